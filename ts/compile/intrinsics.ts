// Whether the built-ins are still the language's own. They are compared with those of a fresh realm, so a patch is
// seen whenever it was made.

import { types } from 'node:util'
import type { GlobalFunction, MathFunction } from './ir'
import { quote, refuse } from './refusal'

/** Its source is evaluated in the fresh realm too. */
const findHolders = () => ({
  globalThis,
  Math,
  JSON,
  Number,
  Object,
  Array,
  RegExp,
  'Object.prototype': Object.getPrototypeOf({}) as object,
  'Array.prototype': Object.getPrototypeOf([]) as object,
  'String.prototype': Object.getPrototypeOf('') as object,
  'Number.prototype': Object.getPrototypeOf(0) as object,
  'Boolean.prototype': Object.getPrototypeOf(true) as object,
  'RegExp.prototype': Object.getPrototypeOf(/./) as object,
  'Set.prototype': Set.prototype,
  'Map.prototype': Map.prototype,
  'StringIterator.prototype': Object.getPrototypeOf(''[Symbol.iterator]()) as object,
  'ArrayIterator.prototype': Object.getPrototypeOf([][Symbol.iterator]()) as object,
})

export type Holder = keyof ReturnType<typeof findHolders>
type Key = string | symbol

interface Realms {
  readonly ours: Record<Holder, object>
  readonly fresh: Record<Holder, object>
  readonly sourceOf: (this: unknown) => string
}

let found: Realms | undefined

function realms(): Realms {
  if (!found) {
    const vm = require('node:vm') as typeof import('node:vm')
    const code = `[(${findHolders})(), Function.prototype.toString]`
    const [fresh, sourceOf] = vm.runInNewContext(code, Object.create(null))
    found = { ours: findHolders(), fresh, sourceOf }
  }
  return found
}

const ABSENT = Symbol('absent')

/** A property's value or getter, without running anything. */
function peek(object: object, key: Key): unknown {
  const descriptor = types.isProxy(object) ? undefined : Reflect.getOwnPropertyDescriptor(object, key)
  return descriptor ? (descriptor.get ?? descriptor.value) : ABSENT
}

/** The function that last passed at each place. */
const verified = new Map<string, unknown>()

function isIntact(holder: Holder, key: Key): boolean {
  const { ours, fresh, sourceOf } = realms()
  const actual = peek(ours[holder], key)
  const place = `${holder} ${String(key)}`
  if (typeof actual === 'function' && verified.get(place) === actual) return true
  const expected = peek(fresh[holder], key)
  if (typeof expected === 'object') return typeof actual === 'object'
  if (typeof actual !== 'function' || typeof expected !== 'function') return Object.is(actual, expected)
  if (sourceOf.call(actual) !== sourceOf.call(expected)) return false
  // Two built-ins may read alike, such as `isNaN` and `Number.isNaN`.
  const isBorrowed = (Object.keys(ours) as Holder[]).some(
    (other) => peek(ours[other], key) === actual && peek(fresh[other], key) !== expected,
  )
  if (!isBorrowed) verified.set(place, actual)
  return !isBorrowed
}

export function requireIntact(holder: Holder, key: Key): void {
  if (isIntact(holder, key)) return
  const name = typeof key === 'symbol' ? `${holder}[${key.description}]` : `${holder}.${key}`
  refuse(`depends on ${quote(name)}, which has been patched`)
}

function requireAllIntact(holder: Holder): void {
  const { ours, fresh } = realms()
  const keys = Reflect.ownKeys(ours[holder])
  for (const key of keys) requireIntact(holder, key)
  const expected = Reflect.ownKeys(fresh[holder])
  if (expected.length !== keys.length) for (const key of expected) requireIntact(holder, key)
}

const RECORD_PROTOTYPES = ['String.prototype', 'Array.prototype', 'Number.prototype', 'Boolean.prototype'] as const

/** What every compiled function takes for granted. */
export function requireOrdinaryObjects(): void {
  const { ours } = realms()
  requireAllIntact('Object.prototype')
  for (const holder of RECORD_PROTOTYPES) {
    if (Object.getPrototypeOf(ours[holder]) !== ours['Object.prototype']) {
      refuse(`depends on ${quote(holder)}, which has been patched`)
    }
  }
}

/** That a record inherits under `key` only what the language gives it. With no key, under any. */
export function requireInherited(key?: Key): void {
  for (const holder of RECORD_PROTOTYPES) {
    if (key === undefined) requireAllIntact(holder)
    else requireIntact(holder, key)
  }
}

const MAKES_ARRAYS = new Set(['map', 'filter', 'flatMap', 'slice', 'concat'])

/** A method of strings, arrays or numbers, and the hooks that it consults. */
export function requireMethod(name: string): void {
  requireInherited(name)
  if (name === 'split') requireInherited(Symbol.split)
  if (name === 'replace' || name === 'replaceAll') requireInherited(Symbol.replace)
  if (MAKES_ARRAYS.has(name)) {
    requireIntact('Array.prototype', 'constructor')
    requireIntact('Array.prototype', Symbol.isConcatSpreadable)
    requireIntact('Array', Symbol.species)
  }
}

export function requireArrayIteration(): void {
  requireIntact('Array.prototype', Symbol.iterator)
  requireIntact('ArrayIterator.prototype', 'next')
  requireIntact('ArrayIterator.prototype', 'return')
}

export function requireStringIteration(): void {
  requireIntact('String.prototype', Symbol.iterator)
  requireIntact('StringIterator.prototype', 'next')
}

export function requireRegexes(): void {
  requireAllIntact('RegExp.prototype')
  requireIntact('RegExp', Symbol.species)
}

export type KnownFunction = GlobalFunction | MathFunction | 'RegExp' | 'Object.defineProperty'

const KNOWN_FUNCTIONS: readonly KnownFunction[] = [
  ...(['Number', 'String', 'Boolean', 'parseInt', 'parseFloat', 'isNaN', 'isFinite', 'RegExp'] as const),
  ...(['JSON.parse', 'JSON.stringify', 'Array.isArray', 'Object.defineProperty'] as const),
  ...(['Number.isNaN', 'Number.isFinite', 'Number.isInteger', 'Number.isSafeInteger'] as const),
  ...(['Object.keys', 'Object.values', 'Object.entries', 'Object.hasOwn'] as const),
  ...(['Math.abs', 'Math.floor', 'Math.ceil', 'Math.round', 'Math.trunc', 'Math.sign', 'Math.sqrt'] as const),
  ...(['Math.fround', 'Math.clz32', 'Math.min', 'Math.max', 'Math.pow', 'Math.imul'] as const),
]

/** Which built-in this is. It goes by identity, so an alias is recognised and a namesake is not. */
export function identify(fn: object): KnownFunction | undefined {
  const { ours } = realms()
  const key = peek(fn, 'name')
  if (typeof key !== 'string') return undefined
  return KNOWN_FUNCTIONS.find((name) => {
    if (name !== key && !name.endsWith(`.${key}`)) return false
    const holder = name === key ? 'globalThis' : (name.slice(0, -key.length - 1) as Holder)
    return peek(ours[holder], key) === fn && isIntact(holder, key)
  })
}

export function hasPrototype(value: object, holder: Holder): boolean {
  return Object.getPrototypeOf(value) === realms().ours[holder]
}

export function isStandardGlobal(name: string): boolean {
  return Object.hasOwn(realms().fresh.globalThis, name)
}
