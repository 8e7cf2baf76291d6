// Rebuilds a value from the kind and payload of an opaque one. `flatten.ts` is the way there.

import { PairddError } from '../common/errors'
import { prototypeOfClass } from './classes'
import { errorWith } from './flatten'
import { Kind, TYPED_ARRAYS } from './tags'
import { valueMap } from './value-map'

type Fields = Record<string, unknown>

export function damaged(what: string): PairddError {
  return new PairddError('MALFORMED_INPUT', `Encoded records are damaged, or from a newer version of pairdd: ${what}.`)
}

/** The value whose payload is `bytes` from `start` to `end`. It shares no memory with `bytes`. */
export function restoreRaw(kind: number, bytes: Buffer, start: number, end: number): unknown {
  switch (kind) {
    case Kind.Utf16:
      return bytes.toString('utf16le', start, end)
    case Kind.BigInt: {
      const magnitude = BigInt(`0x0${bytes.toString('hex', start + 1, end)}`)
      return bytes[start] === 1 ? -magnitude : magnitude
    }
    case Kind.Date:
      return new Date(bytes.readDoubleLE(start))
    case Kind.Buffer:
      return Buffer.from(bytes.subarray(start, end))
    case Kind.SharedArrayBuffer: {
      const shared = new SharedArrayBuffer(end - start)
      bytes.copy(new Uint8Array(shared), 0, start, end)
      return shared
    }
  }
  const { buffer } = new Uint8Array(bytes.subarray(start, end))
  if (kind === Kind.ArrayBuffer) return buffer
  if (kind === Kind.DataView) return new DataView(buffer)
  const TypedArray: Uint8ArrayConstructor | undefined = Reflect.get(globalThis, TYPED_ARRAYS[kind - Kind.TypedArray])
  if (TypedArray === undefined) throw damaged(`unknown kind ${kind}`)
  return new TypedArray(buffer)
}

export function restoreNested(kind: number, payload: unknown): unknown {
  switch (kind) {
    case Kind.Set:
      return new Set(payload as unknown[])
    case Kind.Map:
      return new Map(payload as [unknown, unknown][])
    case Kind.ValueMap:
      return valueMap(payload as [unknown, unknown][])
    case Kind.BareObject:
      return Object.setPrototypeOf(payload, null)
    case Kind.Instance: {
      const [id, fields, base] = payload as [number, Fields, object?]
      const prototype = prototypeOfClass(id)
      return withFields(base === undefined ? Object.create(prototype) : Object.setPrototypeOf(base, prototype), fields)
    }
    case Kind.RegExp: {
      const [source, flags, lastIndex] = payload as [string, string, number]
      return Object.assign(new RegExp(source, flags), { lastIndex })
    }
    case Kind.Error: {
      const [name, hidden, fields] = payload as [string, Fields, Fields]
      const prototype: unknown = Reflect.get(globalThis, name)?.prototype
      return withFields(errorWith(prototype instanceof Error ? prototype : Error.prototype, hidden), fields)
    }
    case Kind.LooseArray: {
      const [length, fields] = payload as [number, Fields]
      return withFields(new Array(length), fields)
    }
    case Kind.LooseObject:
      return Object.fromEntries(payload as [string, unknown][])
    default:
      throw damaged(`unknown kind ${kind}`)
  }
}

/** Gives `target` the fields as its own, without running a setter that it inherits. */
function withFields(target: object, fields: Fields): object {
  for (const name of Object.keys(fields)) {
    if (name in target) defineField(target, name, fields[name])
    else (target as Fields)[name] = fields[name]
  }
  return target
}

export function defineField(target: object, name: string, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, enumerable: true, configurable: true })
}
