// Records as bytes, in the encoding of crates/value/src/tag.rs.
//
// As with `structuredClone`, a plain object keeps its enumerable fields with string names, and an array, a date or a
// collection keeps its contents but no field that was added to it.

import { Decoder } from './decoder'
import { Encoder } from './encoder'

export { classIdOf, registerClass, sealClasses, UnknownClass } from './classes'
export { isValueMap, ValueMap, valueMap } from './value-map'
export { Decoder, Encoder }

export function encodeRecords(values: Iterable<unknown>): Buffer {
  const encoder = new Encoder()
  for (const value of values) encoder.write(value)
  return encoder.take()
}

export function decodeRecords(bytes: Uint8Array): unknown[] {
  const decoder = new Decoder(bytes)
  const records: unknown[] = []
  while (!decoder.done) records.push(decoder.read())
  return records
}

/** Absent while in use: a getter on one value may copy another. */
let idle: Encoder | undefined

/** A deep copy, as `value` would come out of a shuffle. Refuses what a shuffle would. */
export function copyOf<T>(value: T): T {
  if (value === null || (typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol')) {
    return value
  }
  const encoder = idle ?? new Encoder()
  idle = undefined
  encoder.write(value)
  const copy = new Decoder(encoder.take()).read() as T
  idle = encoder
  return copy
}
