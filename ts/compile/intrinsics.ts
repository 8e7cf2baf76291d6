// Whether the built-ins are still the language's own. They are compared with those of a fresh realm, so a patch is
// seen whenever it was made.

import { types } from 'node:util'
import { builtins } from './builtins'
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
  String,
  Date,
  'Date.prototype': Date.prototype,
  'Function.prototype': Function.prototype,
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
  'SetIterator.prototype': Object.getPrototypeOf(new Set().values()) as object,
  'MapIterator.prototype': Object.getPrototypeOf(new Map().values()) as object,
  'Generator.prototype': Object.getPrototypeOf(function* () {}).prototype as object,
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
const verified = new Map<Holder, Map<Key, unknown>>()

function isIntact(holder: Holder, key: Key): boolean {
  const { ours, fresh, sourceOf } = realms()
  const actual = peek(ours[holder], key)
  if (typeof actual === 'function' && verified.get(holder)?.get(key) === actual) return true
  const expected = peek(fresh[holder], key)
  if (typeof expected === 'object') return typeof actual === 'object'
  if (typeof actual !== 'function' || typeof expected !== 'function') return Object.is(actual, expected)
  if (sourceOf.call(actual) !== sourceOf.call(expected)) return false
  // Two built-ins may read alike, such as `isNaN` and `Number.isNaN`.
  const isBorrowed = (Object.keys(ours) as Holder[]).some(
    (other) => peek(ours[other], key) === actual && peek(fresh[other], key) !== expected,
  )
  if (!isBorrowed) verified.set(holder, (verified.get(holder) ?? new Map()).set(key, actual))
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
  // Operators turn a date into a number through these.
  requireIntact('Date.prototype', Symbol.toPrimitive)
  requireIntact('Date.prototype', 'valueOf')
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

const OTHER_PROTOTYPES = ['Date.prototype', 'Set.prototype', 'Map.prototype', 'Function.prototype'] as const
const MAKES_ARRAYS = new Set(['map', 'filter', 'flatMap', 'flat', 'slice', 'splice', 'concat'])

/** A method of any built-in class, and the hooks that it consults. */
export function requireMethod(name: string): void {
  requireInherited(name)
  for (const holder of OTHER_PROTOTYPES) requireIntact(holder, name)
  if (name === 'match' || name === 'matchAll' || name === 'search') requireInherited(Symbol[name])
  if (name === 'split') requireInherited(Symbol.split)
  if (name === 'replace' || name === 'replaceAll') requireInherited(Symbol.replace)
  if (MAKES_ARRAYS.has(name)) {
    requireIntact('Array.prototype', 'constructor')
    requireIntact('Array.prototype', Symbol.isConcatSpreadable)
    requireIntact('Array', Symbol.species)
  }
}

export function requireIteration(): void {
  for (const type of ['Array', 'String', 'Set', 'Map'] as const) {
    requireIntact(`${type}.prototype`, Symbol.iterator)
    requireIntact(`${type}Iterator.prototype`, 'next')
    requireIntact(`${type}Iterator.prototype`, 'return')
  }
}

export function requireGenerators(): void {
  requireAllIntact('Generator.prototype')
}

export function requireRegexes(): void {
  requireAllIntact('RegExp.prototype')
  requireIntact('RegExp', Symbol.species)
}

/** The functions that the compiler expands itself, and so are not in the engine's registry. */
const EXPANDED = new Set(['RegExp', 'Object.defineProperty', 'Array.from'])

/** What else must be as the language made it, for a built-in to do what the engine does. */
function requireHooksOf(name: string): void {
  if (name === 'JSON.stringify') requireIntact('Array.prototype', 'toJSON')
  if (name === 'Set') requireIntact('Set.prototype', 'add')
  if (name === 'Map') requireIntact('Map.prototype', 'set')
}

const FUNCTION_HOLDERS = ['globalThis', 'Math', 'JSON', 'Number', 'Object', 'Array', 'String', 'Date'] as const

/** Which built-in this is, such as `Math.abs` or `Date`. It goes by identity, so an alias is recognised and a namesake is not. */
export function identify(fn: object): string | undefined {
  const { ours } = realms()
  const key = peek(fn, 'name')
  if (typeof key !== 'string') return undefined
  // A fresh realm has neither of these, so they are known by the module that they come from.
  if (key === 'URL' || key === 'URLSearchParams')
    return fn === (require('node:url') as typeof import('node:url'))[key] ? key : undefined
  const holder = FUNCTION_HOLDERS.find((holder) => peek(ours[holder], key) === fn && isIntact(holder, key))
  const name = holder === 'globalThis' ? key : `${holder}.${key}`
  if (!holder || !(EXPANDED.has(name) || builtins().has(name) || builtins().has(`new ${name}`))) return undefined
  requireHooksOf(name)
  return name
}

export function hasPrototype(value: object, holder: Holder): boolean {
  return Object.getPrototypeOf(value) === realms().ours[holder]
}

export function isStandardGlobal(name: string): boolean {
  return Object.hasOwn(realms().fresh.globalThis, name) || name === 'URL' || name === 'URLSearchParams'
}
