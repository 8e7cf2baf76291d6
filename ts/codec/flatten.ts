// Turns a value that has no tag of its own into the kind and payload of an opaque one. `restore.ts` is the way back.

import { types } from 'node:util'
import { ancestryOf } from './ancestry'
import { classIdOf, classNameOf } from './classes'
import { Refusal } from './refusal'
import { BY_VALUE, Kind, TYPED_ARRAYS } from './tags'

export interface Opaque {
  kind: Kind
  /** A `Uint8Array` for a kind below `FirstNested`. */
  payload: unknown
  /** How many levels of the payload only wrap the contents, and so do not count towards the limit on nesting. */
  wrappers: number
}

type Fields = Record<string, unknown>

const ERROR_CLASS = /^(Eval|Range|Reference|Syntax|Type|URI|Aggregate)?Error$/
const HIDDEN_ERROR_FIELDS = ['stack', 'message', 'cause', 'errors', 'name']

export function flattenBigInt(value: bigint): Opaque {
  const digits = value === 0n ? '' : (value < 0n ? -value : value).toString(16)
  return raw(Kind.BigInt, Buffer.from(`${value < 0n ? '01' : '00'}${digits.length % 2 ? '0' : ''}${digits}`, 'hex'))
}

export function flattenIllFormedText(text: string): Opaque {
  return raw(Kind.Utf16, Buffer.from(text, 'utf16le'))
}

export function flattenLooseArray(array: unknown[]): Opaque {
  return { kind: Kind.LooseArray, payload: [array.length, fieldsOf(array)], wrappers: 1 }
}

export function flattenLooseObject(object: object): Opaque {
  return { kind: Kind.LooseObject, payload: Object.entries(object), wrappers: 1 }
}

/** Gives `undefined` for a plain object or array from another realm, which is to be written as any other. */
export function flatten(value: object): Opaque | undefined {
  const prototype: object | null = Object.getPrototypeOf(value)
  if (prototype === null) {
    return Array.isArray(value) ? undefined : { kind: Kind.BareObject, payload: fieldsOf(value), wrappers: 0 }
  }
  if (BY_VALUE in value && types.isMap(value)) return { kind: Kind.ValueMap, payload: entriesOf(value), wrappers: 1 }
  const { builtin, derived, hasPrivateMembers } = ancestryOf(prototype)
  if (hasPrivateMembers) throw refuseInstance(prototype, 'it has #private members')
  if (derived) return flattenInstance(value, prototype, builtin)
  if (builtin === 'Object' || builtin === 'Array') return undefined
  const opaque = flattenBuiltin(value, builtin)
  if (opaque === undefined) throw refuseInstance(prototype, 'its state is internal to the runtime')
  return opaque
}

function flattenBuiltin(value: object, builtin: string): Opaque | undefined {
  if (ArrayBuffer.isView(value)) {
    const bytes = value instanceof Uint8Array ? value : new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    if (builtin === 'Buffer') return raw(Kind.Buffer, bytes)
    if (builtin === 'DataView') return raw(Kind.DataView, bytes)
    const position = TYPED_ARRAYS.indexOf(builtin)
    return position < 0 ? undefined : raw(Kind.TypedArray + position, bytes)
  }
  if (types.isDate(value)) return flattenDate(value)
  if (types.isMap(value)) return { kind: Kind.Map, payload: entriesOf(value), wrappers: 1 }
  if (types.isSet(value)) return { kind: Kind.Set, payload: membersOf(value), wrappers: 0 }
  if (types.isRegExp(value)) {
    return { kind: Kind.RegExp, payload: [value.source, value.flags, value.lastIndex], wrappers: 0 }
  }
  if (types.isArrayBuffer(value)) return raw(Kind.ArrayBuffer, new Uint8Array(value))
  if (types.isSharedArrayBuffer(value)) return raw(Kind.SharedArrayBuffer, new Uint8Array(value))
  if (ERROR_CLASS.test(builtin) && types.isNativeError(value)) {
    return { kind: Kind.Error, payload: [builtin, hiddenErrorFields(value), fieldsOf(value)], wrappers: 1 }
  }
  return undefined
}

const dateBytes = Buffer.alloc(8)
const NAN_BYTES = Uint8Array.of(0, 0, 0, 0, 0, 0, 0xf8, 0x7f)

/** The payload is valid until the next date is flattened. */
function flattenDate(date: Date): Opaque {
  const time = Date.prototype.getTime.call(date)
  dateBytes.writeDoubleLE(time)
  return raw(Kind.Date, Number.isNaN(time) ? NAN_BYTES : dateBytes)
}

function flattenInstance(value: object, prototype: object, builtin: string): Opaque {
  const base = builtin === 'Object' ? undefined : asBuiltin(value, prototype, builtin)
  const fields = fieldsOf(value)
  // The runtime hangs bookkeeping of its own on errors, and their usual hidden fields are in `base`.
  if (!(base instanceof Error)) {
    const hidden = Reflect.ownKeys(value).find(
      (key) => typeof key === 'symbol' || !(Object.hasOwn(fields, key) || (key === 'length' && Array.isArray(value))),
    )
    if (hidden !== undefined) {
      const why = typeof hidden === 'symbol' ? 'is named by a symbol' : 'is not enumerable'
      throw refuseInstance(prototype, `its field ${String(hidden)} ${why}`)
    }
  }
  const id = classIdOf(prototype)
  return { kind: Kind.Instance, payload: base === undefined ? [id, fields] : [id, fields, base], wrappers: 1 }
}

/** A plain built-in with the internal state of `value`, and none of its fields. */
function asBuiltin(value: object, prototype: object, builtin: string): object {
  if (Array.isArray(value)) return new Array(value.length)
  if (types.isMap(value)) return new Map(entriesOf(value))
  if (types.isSet(value)) return new Set(membersOf(value))
  if (types.isDate(value)) return new Date(value)
  if (types.isNativeError(value)) return errorWith(Error.prototype, hiddenErrorFields(value))
  throw refuseInstance(prototype, `it extends ${builtin}, whose state is internal to the runtime`)
}

/** An error whose own fields are exactly `hidden`, none of them enumerable. */
export function errorWith(prototype: object, hidden: Fields): Error {
  const error = new Error()
  delete error.stack
  for (const [name, value] of Object.entries(hidden)) {
    Object.defineProperty(error, name, { value, writable: true, configurable: true })
  }
  return Object.setPrototypeOf(error, prototype)
}

function hiddenErrorFields(error: Error): Fields {
  const names = HIDDEN_ERROR_FIELDS.filter((name) => Object.getOwnPropertyDescriptor(error, name)?.enumerable === false)
  return Object.fromEntries(names.map((name) => [name, Reflect.get(error, name)]))
}

function fieldsOf(value: object): Fields {
  return Object.fromEntries(Object.entries(value))
}

function entriesOf(map: object): [unknown, unknown][] {
  return [...Map.prototype.entries.call(map)]
}

function membersOf(set: object): unknown[] {
  return [...Set.prototype.values.call(set)]
}

function raw(kind: Kind, payload: Uint8Array): Opaque {
  return { kind, payload, wrappers: 0 }
}

function refuseInstance(prototype: object, why: string): Refusal {
  return new Refusal(
    'NOT_SERIALIZABLE',
    `an instance of ${classNameOf(prototype)}, because ${why}`,
    'Map it to plain data first.',
  )
}

/** Rewrites the path of a refusal from within a payload, so that it leads through `value` as the user knows it. */
export function insideOpaque(error: unknown, value: unknown, { kind, wrappers }: Opaque): unknown {
  if (!(error instanceof Refusal) || typeof value !== 'object' || value === null) return error
  const { steps } = error
  let text = ''
  if (kind === Kind.Set) {
    text = '.values()'
  } else if (kind === Kind.Map || kind === Kind.ValueMap || kind === Kind.LooseObject) {
    const [entry, side] = steps.splice(0, 2)
    if (side !== undefined) text = `${side.text === '[0]' ? '.keys()' : '.values()'}${entry.text}`
  } else {
    steps.splice(0, wrappers)
  }
  steps.unshift({ container: value, text })
  return error
}
