// Captured arrays, objects, Sets and Maps, which the engine gets a copy of.

import { types } from 'node:util'
import { encodeRecords, isValueMap, ValueMap } from '../codec'
import { hasPrototype } from './intrinsics'
import type { Expr } from './ir'
import { refuse } from './refusal'
import { isObject } from './values'

type Collection = Set<unknown> | Map<unknown, unknown>

const MAX_DEPTH = 32
/** Also bounds the walk of a structure whose parts are shared many times over. */
const MAX_VALUES = 20_000_000

export function isCollection(value: unknown): value is Collection {
  return types.isSet(value) || types.isMap(value)
}

/** A broadcast's collections have their own methods for writing, and `collectAsMap`'s for keys that are objects. */
function looksUpAsUsual(collection: Collection): boolean {
  const isStandard = types.isSet(collection)
    ? hasPrototype(collection, 'Set.prototype')
    : hasPrototype(collection, 'Map.prototype') || Object.getPrototypeOf(collection) === ValueMap.prototype
  const isUsual = (name: 'get' | 'has'): boolean => {
    const own = Reflect.getOwnPropertyDescriptor(collection, name)
    return !own || own.value === ValueMap.prototype[name]
  }
  return isStandard && isUsual('get') && isUsual('has')
}

/** The engine looks up only primitive keys, for which a Map that compares by value is like any other. */
function forLookup(object: object): object {
  return isValueMap(object) ? new Map(Map.prototype.entries.call(object)) : object
}

function fieldValues(object: object, keys: readonly (string | symbol)[]): unknown[] {
  return keys.map((key) => {
    const descriptor = Reflect.getOwnPropertyDescriptor(object, key) as PropertyDescriptor
    if (!('value' in descriptor)) refuse('captures data with a getter')
    if (typeof key === 'symbol' || !descriptor.enumerable) refuse('captures data with a hidden field')
    return descriptor.value
  })
}

/** What `object` holds, provided that a copy of it would behave just as it does. */
function contentsOf(object: object): unknown[] {
  if (types.isProxy(object)) refuse('captures a proxy')
  if (typeof object === 'function') refuse('uses a function as a value')
  if (isCollection(object) && looksUpAsUsual(object)) {
    if (types.isSet(object)) return [...Set.prototype.values.call(object)]
    return Array.from(Map.prototype.keys.call(object)).concat(Array.from(Map.prototype.values.call(object)))
  }
  const keys = Reflect.ownKeys(object)
  if (Array.isArray(object) && hasPrototype(object, 'Array.prototype')) {
    // Indexes come first, then `length`, then anything that was added.
    if (keys.pop() !== 'length' || keys.length !== object.length) refuse('captures an array with holes or fields')
    return fieldValues(object, keys)
  }
  const isPlain = hasPrototype(object, 'Object.prototype') || Object.getPrototypeOf(object) === null
  if (isPlain && !types.isModuleNamespaceObject(object) && !types.isArgumentsObject(object)) {
    return fieldValues(object, keys)
  }
  return refuse('captures an object that is not a plain object, an array, a Set or a Map')
}

/** How many levels of objects there are in `root`, itself included. Refuses what is not plain data. */
export function measure(root: object): number {
  let count = 0
  const heightOf = (object: object, depth: number): number => {
    if (depth > MAX_DEPTH) refuse('captures data that is circular or nested too deeply')
    const contents = contentsOf(object)
    count += contents.length
    if (count > MAX_VALUES) refuse(`captures more than ${MAX_VALUES} values`)
    let below = 0
    for (const value of contents) {
      if (typeof value === 'symbol') refuse('captures a symbol')
      if (isObject(value)) below = Math.max(below, heightOf(value, depth + 1))
    }
    return below + 1
  }
  return heightOf(root, 1)
}

interface Copy {
  readonly height: number
  encoded?: string
}

/** The parts of broadcasts. They never change, so each is measured and encoded once for all jobs. */
const lasting = new WeakMap<object, Copy | undefined>()

export function isLasting(object: object): boolean {
  return lasting.has(object)
}

export function markLasting(value: unknown): void {
  if (typeof value === 'object' && value !== null && !lasting.has(value)) lasting.set(value, undefined)
}

/** The constants of one compiled function. */
export class Constants {
  private readonly constants = new Map<object, { readonly index: number; readonly copy: Copy }>()

  /** For each constant, how many levels of objects it has. */
  get heights(): number[] {
    return Array.from(this.constants.values(), ({ copy }) => copy.height)
  }

  atomFor(object: object): Expr {
    let constant = this.constants.get(object)
    if (!constant) {
      constant = { index: this.constants.size, copy: lasting.get(object) ?? { height: measure(object) } }
      this.constants.set(object, constant)
      if (lasting.has(object)) lasting.set(object, constant.copy)
    }
    return { kind: 'constant', index: constant.index }
  }

  encode(): string[] | undefined {
    if (this.constants.size === 0) return undefined
    return Array.from(this.constants, ([object, { copy }]) => {
      copy.encoded ??= encodeRecords([forLookup(object)]).toString('base64')
      return copy.encoded
    })
  }
}
