// Captured arrays, objects, Sets and Maps, which the engine gets a copy of.

import { types } from 'node:util'
import { parseFunction } from '../closure/parse'
import { encodeRecords, isValueMap, ValueMap } from '../codec'
import { hasPrototype } from './intrinsics'
import type { Leaf } from './leaves'
import { isObject } from './literals'
import { refuse, refuseWhole } from './refusal'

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

/** Whether it is an instance of a class of the user's that extends no built-in one, and so is its fields. */
function isPlainInstance(object: object): boolean {
  let prototype = Object.getPrototypeOf(object)
  for (; prototype && prototype !== Object.prototype; prototype = Object.getPrototypeOf(prototype)) {
    const owner = parseFunction(Reflect.getOwnPropertyDescriptor(prototype, 'constructor')?.value)
    if (!owner || owner.links.hasPrivateNames) return false
  }
  return prototype !== null
}

/** What bytecode takes that the vectorised evaluator does not: instances, and regular expressions, of which it is told. */
type OnRegex = (regex: RegExp) => unknown

/** What `object` holds, provided that a copy of it would behave just as it does. `afford` is told how much that is. */
function contentsOf(object: object, afford: (count: number) => void, onRegex: OnRegex | undefined): unknown[] {
  if (types.isProxy(object)) refuse('captures a proxy')
  if (typeof object === 'function') refuse('uses a function as a value', 'call it by its name, or use a `switch`')
  if (ArrayBuffer.isView(object)) refuse('captures a typed array or a Buffer', 'capture a plain array')
  if (isCollection(object) && looksUpAsUsual(object)) {
    afford(Reflect.get(types.isSet(object) ? Set.prototype : Map.prototype, 'size', object))
    if (types.isSet(object)) return [...Set.prototype.values.call(object)]
    return Array.from(Map.prototype.keys.call(object)).concat(Array.from(Map.prototype.values.call(object)))
  }
  if (Array.isArray(object)) afford(object.length)
  const keys = Reflect.ownKeys(object)
  if (Array.isArray(object) && hasPrototype(object, 'Array.prototype')) {
    // Indexes come first, then `length`, then anything that was added.
    if (keys.pop() !== 'length' || keys.length !== object.length) refuse('captures an array with holes or fields')
    return fieldValues(object, keys)
  }
  if (types.isDate(object) && hasPrototype(object, 'Date.prototype') && keys.length === 0) return []
  if (types.isRegExp(object) && onRegex) {
    onRegex(object)
    return []
  }
  afford(keys.length)
  const isPlain = hasPrototype(object, 'Object.prototype') || Object.getPrototypeOf(object) === null
  if (
    (isPlain || (onRegex && isPlainInstance(object))) &&
    !types.isModuleNamespaceObject(object) &&
    !types.isArgumentsObject(object)
  ) {
    return fieldValues(object, keys)
  }
  return refuse('captures an object that is not plain data')
}

interface Size {
  /** How many levels of objects there are, the root included. */
  readonly height: number
  readonly values: number
}

function refuseSize(most: number): never {
  return refuseWhole(
    most < MAX_VALUES
      ? 'captures a table that takes longer to copy than its input takes to read'
      : `captures more than ${MAX_VALUES} values`,
  )
}

/** Refuses what is not plain data, or holds more than `most` values. */
export function measure(root: object, most = MAX_VALUES, onRegex?: OnRegex): Size {
  let values = 0
  const afford = (count: number): void => {
    values += count
    if (values > most) refuseSize(most)
  }
  const heightOf = (object: object, depth: number): number => {
    if (depth > MAX_DEPTH) refuse('captures data that is circular or nested too deeply')
    let below = 0
    for (const value of contentsOf(object, afford, onRegex)) {
      if (typeof value === 'symbol') refuse('captures a symbol')
      if (isObject(value)) below = Math.max(below, heightOf(value, depth + 1))
    }
    return below + 1
  }
  return { height: heightOf(root, 1), values }
}

/** Whether a function is among the items, or in a field of one. */
export function holdsCode(items: readonly unknown[]): boolean {
  const valuesOf = (item: unknown): unknown[] =>
    isObject(item) && !types.isProxy(item) && !ArrayBuffer.isView(item)
      ? Object.values(Object.getOwnPropertyDescriptors(item)).map(({ value }) => value)
      : []
  return valuesOf(items).some((item) => [item, ...valuesOf(item)].some((value) => typeof value === 'function'))
}

interface Copy extends Size {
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
  private readonly most: number

  constructor(
    mostValues: number,
    private readonly onRegex?: OnRegex,
  ) {
    this.most = Math.min(mostValues, MAX_VALUES)
  }

  /** For each constant, how many levels of objects it has. */
  get heights(): number[] {
    return Array.from(this.constants.values(), ({ copy }) => copy.height)
  }

  atomFor(object: object): Leaf {
    let constant = this.constants.get(object)
    if (!constant) {
      let holdsRegex = false
      const onRegex =
        this.onRegex &&
        ((regex: RegExp): void => {
          holdsRegex = true
          this.onRegex?.(regex)
        })
      constant = { index: this.constants.size, copy: lasting.get(object) ?? measure(object, this.most, onRegex) }
      if (constant.copy.values > this.most) refuseSize(this.most)
      this.constants.set(object, constant)
      // Each function must be told of the regular expressions itself.
      if (lasting.has(object) && !holdsRegex) lasting.set(object, constant.copy)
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
