// Carries what a worker threw to the driver. `structuredClone` would lose an error's class and its fields.

import { PairddError, shown } from '../common/errors'
import { prototypeOfClass } from './classes'
import { classIdOf, decodeRecords, encodeRecords } from './index'

type Field = readonly [name: string, value: Thrown, enumerable: boolean]

export type Thrown =
  | { readonly kind: 'data'; readonly encoded: Uint8Array }
  | { readonly kind: 'list'; readonly items: readonly Thrown[] }
  /** `errorClass` is a shipped class's id, or the name of a class that every thread has. */
  | { readonly kind: 'error'; readonly errorClass: number | string; readonly fields: readonly Field[] }

const MOST_DEPTH = 8

function sharedClass(name: string): { prototype: object } | undefined {
  if (name === 'PairddError') return PairddError
  if (name === 'AssertionError') return (require('node:assert') as typeof import('node:assert')).AssertionError
  return name.endsWith('Error') || name === 'DOMException' ? Reflect.get(globalThis, name) : undefined
}

/** The nearest class of the error that the driver also knows. One declared inside a lambda is not among them. */
function nearestClass(error: Error): number | string {
  for (let prototype = Object.getPrototypeOf(error); prototype; prototype = Object.getPrototypeOf(prototype)) {
    const name = String(prototype.constructor?.name)
    if (sharedClass(name)?.prototype === prototype) return name
    try {
      return classIdOf(prototype)
    } catch {
      // Not shipped: try its parent.
    }
  }
  return 'Error'
}

function asData(value: unknown): Thrown {
  try {
    return { kind: 'data', encoded: Uint8Array.from(encodeRecords([value])) }
  } catch {
    return asData(shown(value))
  }
}

export function packThrown(value: unknown, depth = 0): Thrown {
  if (depth > MOST_DEPTH) return asData(shown(value))
  if (Array.isArray(value) && value.some((item) => item instanceof Error)) {
    return { kind: 'list', items: value.map((item) => packThrown(item, depth + 1)) }
  }
  if (!(value instanceof Error)) return asData(value)
  const inherited = ['name', 'message', 'code'].filter((name) => name in value)
  const fields = [...new Set([...Object.getOwnPropertyNames(value), ...inherited])].map(
    (name): Field => [
      name,
      packThrown(Reflect.get(value, name), depth + 1),
      Object.prototype.propertyIsEnumerable.call(value, name),
    ],
  )
  return { kind: 'error', errorClass: nearestClass(value), fields }
}

export function unpackThrown(thrown: Thrown): unknown {
  if (thrown.kind === 'data') return decodeRecords(thrown.encoded)[0]
  if (thrown.kind === 'list') return thrown.items.map(unpackThrown)
  const { errorClass, fields } = thrown
  const prototype =
    typeof errorClass === 'number' ? prototypeOfClass(errorClass) : (sharedClass(errorClass) ?? Error).prototype
  const error = Object.setPrototypeOf(new Error(), prototype)
  for (const [name, value, enumerable] of fields) {
    Object.defineProperty(error, name, { value: unpackThrown(value), enumerable, writable: true, configurable: true })
  }
  return error
}

/** The message alone, for a thread that may not know the error's class. */
export function messageIn(thrown: Thrown): string {
  const message = thrown.kind === 'error' ? thrown.fields.find(([name]) => name === 'message') : undefined
  return message ? String(unpackThrown(message[1])) : 'A task failed'
}
