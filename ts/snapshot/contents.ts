// Notes what an object holds, one level deep, so that a change can be found and the object rebuilt as it was.

import { types } from 'node:util'
import { isValueMap, valueMap } from '../codec'
import { isObject, obstacleIn } from './writer'

/** Items; keys and values in turn; or bytes. */
export type Contents = readonly unknown[] | Uint8Array

type Kind = 'array' | 'map' | 'set' | 'date' | 'bytes' | 'fields'

/** In place of a getter's value, which is not asked for. */
const COMPUTED = Symbol('computed')

const plainClasses = new WeakMap<object, boolean>()

function kindOf(object: object): Kind | undefined {
  const prototype: object | null = Object.getPrototypeOf(object)
  if (prototype === Object.prototype || prototype === null) return 'fields'
  if (prototype === Array.prototype) return 'array'
  if (prototype === Map.prototype || isValueMap(object)) return 'map'
  if (prototype === Set.prototype) return 'set'
  if (prototype === Date.prototype) return 'date'
  if (types.isTypedArray(object)) return 'bytes'
  if (!plainClasses.has(prototype)) plainClasses.set(prototype, obstacleIn(prototype) === undefined)
  return plainClasses.get(prototype) ? 'fields' : undefined
}

function bytesOf(view: object): Buffer {
  const { buffer, byteOffset, byteLength } = view as Uint8Array
  return Buffer.from(buffer, byteOffset, byteLength)
}

function fieldsOf(object: object, most: number): unknown[] | undefined {
  const keys = Object.keys(object)
  if (2 * keys.length > most) return undefined
  const fields: unknown[] = []
  for (const key of keys) {
    const field = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor
    fields.push(key, 'value' in field ? field.value : COMPUTED)
  }
  return fields
}

function entriesOf(map: Map<unknown, unknown>): unknown[] {
  const entries: unknown[] = []
  map.forEach((value, key) => void entries.push(key, value))
  return entries
}

/** Nothing for an object that is more than data, or that holds over `most` values. Bytes count 64 to the value. */
export function contentsOf(object: object, most: number): Contents | undefined {
  try {
    switch (kindOf(object)) {
      case 'array':
        return (object as unknown[]).length > most ? undefined : (object as unknown[]).slice()
      case 'map':
        return (object as Map<unknown, unknown>).size > most ? undefined : entriesOf(object as Map<unknown, unknown>)
      case 'set':
        return (object as Set<unknown>).size > most ? undefined : [...(object as Set<unknown>)]
      case 'date':
        return [(object as Date).getTime()]
      case 'bytes':
        return (object as Uint8Array).byteLength / 64 > most ? undefined : new Uint8Array(bytesOf(object))
      case 'fields':
        return fieldsOf(object, most)
      case undefined:
        return undefined
    }
  } catch {
    // A module's export that has no value yet, or memory that has been transferred.
    return undefined
  }
}

export function haveSameContents(object: object, noted: Contents): boolean {
  if (noted instanceof Uint8Array)
    return (object as Uint8Array).byteLength === noted.length && (noted.length === 0 || bytesOf(object).equals(noted))
  const now = Array.isArray(object) ? object : contentsOf(object, Infinity)
  if (now?.length !== noted.length) return false
  for (let at = 0; at < noted.length; at++) if (!Object.is(now[at], noted[at])) return false
  return true
}

/** A copy as it was of each object that has changed, or that holds one which has. */
export function rebuild(notes: ReadonlyMap<object, Contents>): Map<unknown, object> {
  const stale = new Set<object>()
  for (const [object, contents] of notes) if (!haveSameContents(object, contents)) stale.add(object)
  const copies = new Map<unknown, object>()
  if (stale.size === 0) return copies

  const holders = new Map<unknown, object[]>([...notes.keys()].map((object) => [object, []]))
  for (const [object, contents] of notes) {
    if (Array.isArray(contents)) for (const member of contents) if (isObject(member)) holders.get(member)?.push(object)
  }
  for (const object of stale) for (const holder of holders.get(object) ?? []) stale.add(holder)
  for (const object of stale) copies.set(object, emptyCopy(object, notes.get(object) as Contents))
  // A map that compares keys by value needs them whole, so maps are filled last.
  for (const object of [...stale].sort((a, b) => Number(a instanceof Map) - Number(b instanceof Map))) {
    const contents = notes.get(object)
    if (Array.isArray(contents))
      fill(
        copies.get(object) as object,
        object,
        contents.map((member) => copies.get(member) ?? member),
      )
  }
  return copies
}

function emptyCopy(object: object, contents: Contents): object {
  if (contents instanceof Uint8Array) {
    const { buffer } = contents.slice()
    return Buffer.isBuffer(object) ? Buffer.from(buffer) : Reflect.construct(object.constructor, [buffer])
  }
  if (object instanceof Map) return isValueMap(object) ? valueMap() : new Map()
  if (object instanceof Set) return new Set()
  if (object instanceof Date) return new Date(contents[0] as number)
  return Array.isArray(object) ? new Array(contents.length) : Object.create(Object.getPrototypeOf(object))
}

function fill(copy: object, original: object, contents: readonly unknown[]): void {
  if (Array.isArray(copy)) contents.forEach((item, at) => void Reflect.set(copy, at, item))
  else if (copy instanceof Set) for (const item of contents) copy.add(item)
  else if (copy instanceof Map) for (let at = 0; at < contents.length; at += 2) copy.set(contents[at], contents[at + 1])
  else if (!(copy instanceof Date)) {
    const present: Record<PropertyKey, PropertyDescriptor> = Object.getOwnPropertyDescriptors(original)
    for (let at = 0; at < contents.length; at += 2) {
      const [key, value] = [contents[at] as string, contents[at + 1]]
      const field = value === COMPUTED ? present[key] : { value, writable: true, enumerable: true, configurable: true }
      if (field) Object.defineProperty(copy, key, field)
    }
    for (const key of Reflect.ownKeys(present)) {
      if (typeof key === 'symbol' || !present[key].enumerable) Object.defineProperty(copy, key, present[key])
    }
  }
}
