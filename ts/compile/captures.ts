// Reads what a function captured, without running any of the user's code.

import { types } from 'node:util'
import { PROCESS_FACTS } from '../closure/builtins'
import { type ParsedFunction, parseFunction } from '../closure/parse'
import { readCaptures } from '../closure/scopes'
import { knownClasses } from '../codec/classes'
import { Broadcast } from '../shared/broadcast'
import { isCollection, isLasting, markLasting } from './constants'
import { hasPrototype, isStandardGlobal, requireIntact, requireRegexes } from './intrinsics'
import { quote, refuse, refuseWhole } from './refusal'

/** The variables around each function, which are costly to read, and so are read once for a step or a fold. */
export class Captures {
  private readonly read = new Map<object, Map<string, unknown> | undefined>()

  /** `mostValues` bounds the size of the tables that are worth copying to the engine. */
  constructor(readonly mostValues: number) {}

  /** What a name that `fn` does not declare stands for. A global is then read as a property of `globalThis`. */
  lookUp(fn: object, parsed: ParsedFunction, name: string): Captured {
    if (!this.read.has(fn)) this.read.set(fn, readCaptures(fn, parsed.freeNames))
    const captures = this.read.get(fn)
    if (!captures) refuse(`uses ${quote(name)}, and the variables around it cannot be read`)
    if (!captures.has(name)) {
      if (!(name in globalThis)) refuse(`uses ${quote(name)}, which is not defined`)
      return { isGlobal: true, mayChange: !isStandardGlobal(name) }
    }
    const value = captures.get(name)
    // The inspector shows a variable whose declaration has not run yet as undefined.
    if (value === undefined) refuse(`captures ${quote(name)}, which is undefined or not yet declared`, 'use `null`')
    return { isGlobal: false, value, mayChange: true }
  }
}

export interface Captured {
  readonly isGlobal: boolean
  readonly value?: unknown
  /** Whether it is the user's, and not the language's. */
  readonly mayChange: boolean
}

/** The syntax of a function that is to be inlined. `text` is how its call was written. */
export function sourceToInline(fn: object, text: string): ParsedFunction {
  const parsed = parseFunction(fn)
  if (!parsed) refuse(text ? `calls ${quote(text)}` : 'is a built-in or bound function that does not compile')
  let root = fn
  while (typeof Object.getPrototypeOf(root) === 'function' && root !== Function.prototype)
    root = Object.getPrototypeOf(root)
  const isOurs = root === Function.prototype || Object.getPrototypeOf(Object.getPrototypeOf(fn)) === Function.prototype
  return isOurs ? parsed : refuse('comes from another realm')
}

export interface Property {
  readonly holder: object
  readonly descriptor: PropertyDescriptor
}

/** A property, inherited or not. */
export function findProperty(object: object, name: string | symbol): Property | undefined {
  for (let holder: object | null = object; holder; holder = Object.getPrototypeOf(holder)) {
    if (types.isProxy(holder)) refuse('captures a proxy')
    const descriptor = Reflect.getOwnPropertyDescriptor(holder, name)
    if (descriptor) return { holder, descriptor }
  }
  return undefined
}

const broadcastValue = Reflect.getOwnPropertyDescriptor(Broadcast.prototype, 'value')?.get

/** A getter is never run: it is compiled like any helper, which is how a bundler's namespace gives up its exports. */
export function capturedMember(object: object, name: string): { value: unknown } | { getter: () => unknown } {
  if (object === process && PROCESS_FACTS.includes(name)) refuse(`reads ${quote(`process.${name}`)}`)
  // Node loads these on first use, through a getter of its own.
  if (object === globalThis && (name === 'URL' || name === 'URLSearchParams')) return { value: globalThis[name] }
  const { get, value } = findProperty(object, name)?.descriptor ?? {}
  if (!get) {
    if (isLasting(object) && Object.hasOwn(object, name)) markLasting(value)
    return { value }
  }
  if (get === broadcastValue) {
    const contents = get.call(object)
    markLasting(contents)
    return { value: contents }
  }
  if (name === 'size' && isCollection(object)) {
    const [holder, prototype] = types.isSet(object)
      ? (['Set.prototype', Set.prototype] as const)
      : (['Map.prototype', Map.prototype] as const)
    requireIntact(holder, name)
    if (get === findProperty(prototype, name)?.descriptor.get) return { value: get.call(object) }
  }
  return { getter: get }
}

/** Whether `object[name]` is a function to be looked up and inlined, and not a method of some kind of data. */
export function holdsFunctions(object: object, name: string): boolean {
  if (name === 'hasOwnProperty' && !types.isProxy(object) && hasPrototype(object, 'Object.prototype')) return false
  return !(Array.isArray(object) || types.isRegExp(object) || types.isDate(object) || isCollection(object))
}

export const LAST_INDEX = 'depends on the `lastIndex` of a regular expression'

/** A captured regular expression, provided that a new one with its source and flags would do the same. */
export function capturedRegex(regex: RegExp): { readonly source: string; readonly flags: string } {
  requireRegexes()
  if (!hasPrototype(regex, 'RegExp.prototype') || Reflect.ownKeys(regex).length !== 1) {
    refuse('captures a regular expression that has been altered')
  }
  // Matching a global one sets `lastIndex` to 0, which only then goes unseen.
  const { value: lastIndex, writable } = Reflect.getOwnPropertyDescriptor(regex, 'lastIndex') as PropertyDescriptor
  if (lastIndex !== 0 || (regex.global && !writable)) refuseWhole(LAST_INDEX, 'drop the `g` flag')
  return { source: regex.source, flags: regex.flags }
}

/** A class declared in a function is a new one at each call. Only the latest are likely to be in records. */
const MAX_CLASSES_SEARCHED = 64

/** The prototypes of the classes that a record may be an instance of, latest first. */
export function recordClasses(): object[] {
  return knownClasses().slice(-MAX_CLASSES_SEARCHED).reverse()
}

/** The getter or method of that name which a class gives its instances, unless it is one that the language gives. */
export function classMember(prototype: object, name: string, kind: 'get' | 'value'): Property | undefined {
  const property = findProperty(prototype, name)
  return property && parseFunction(property.descriptor[kind]) ? property : undefined
}
