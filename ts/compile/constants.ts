// Captured arrays, objects, Sets and Maps, which the engine gets a copy of.

import { types } from 'node:util'
import { encodeRecords } from '../codec'
import { hasPrototype } from './intrinsics'
import type { Expr } from './ir'
import { refuse } from './refusal'
import { isObject } from './values'

const MAX_DEPTH = 32
/** Also bounds the walk of a structure whose parts are shared many times over. */
const MAX_VALUES = 20_000_000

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
  const keys = Reflect.ownKeys(object)
  if (Array.isArray(object) && hasPrototype(object, 'Array.prototype')) {
    // Indexes come first, then `length`, then anything that was added.
    if (keys.pop() !== 'length' || keys.length !== object.length) refuse('captures an array with holes or fields')
    return fieldValues(object, keys)
  }
  if (keys.length === 0) {
    if (types.isSet(object) && hasPrototype(object, 'Set.prototype')) return [...object]
    if (types.isMap(object) && hasPrototype(object, 'Map.prototype')) return [...object.keys(), ...object.values()]
  }
  const isPlain = hasPrototype(object, 'Object.prototype') || Object.getPrototypeOf(object) === null
  if (isPlain && !types.isModuleNamespaceObject(object) && !types.isArgumentsObject(object)) {
    return fieldValues(object, keys)
  }
  return refuse('captures an object that is not a plain object, an array, a Set or a Map')
}

/** How many levels of objects there are in `root`, itself included. */
function measure(root: object): number {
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

/** The constants of one compiled function. */
export class Constants {
  /** For each constant, how many levels of objects it has. */
  readonly heights: number[] = []
  private readonly indexes = new Map<object, number>()

  atomFor(object: object): Expr {
    let index = this.indexes.get(object)
    if (index === undefined) {
      index = this.heights.push(measure(object)) - 1
      this.indexes.set(object, index)
    }
    return { kind: 'constant', index }
  }

  encode(): string[] | undefined {
    if (this.indexes.size === 0) return undefined
    return Array.from(this.indexes.keys(), (object) => encodeRecords([object]).toString('base64'))
  }
}
