// What a job's functions captured when its action was called.
//
// Stages are compiled and serialized later, and by then the caller may have moved on. So the action notes each variable,
// and the contents of the data that the code can reach. Nothing is copied unless it then changes: only an object that
// differs from its note, and whatever leads to it, is rebuilt as it was.

import { types } from 'node:util'
import type { AnyNode } from 'acorn'
import type { Contents } from '../snapshot/contents'
import { isNodeExport } from '../snapshot/origin'
import { isObject } from '../snapshot/writer'
import { type ParsedFunction, parseFunction } from './parse'
import { readAllLive, readLive, readThrough, type Surroundings } from './scopes'
import { callOf, isWritten, literalKey } from './uses'

// Most functions capture no object, and need none of these.
const data = (): typeof import('../snapshot/contents') => require('../snapshot/contents')
const methods = (): typeof import('./methods') => require('./methods')
const accumulators = (): typeof import('../shared/accumulator') => require('../shared/accumulator')

/** As many as a closure may hold. What lies past them is read when its stage starts. */
const MOST_VALUES = 2_000_000
const MOST_HELPERS = 200

interface Noted extends Surroundings {
  readonly names: readonly string[]
  /** The data among the user's own globals, such as a REPL's `var`. */
  readonly globals: Map<string, unknown>
}

function ownValue(holder: object, key: string): unknown {
  return Object.getOwnPropertyDescriptor(holder, key)?.value
}

function readVariables(fn: object, names: readonly string[]): Noted | undefined {
  return withGlobals(readLive(fn, names), names)
}

function withGlobals(surroundings: Surroundings | undefined, names: readonly string[]): Noted | undefined {
  if (!surroundings) return undefined
  const globals = new Map<string, unknown>()
  for (const name of names) {
    const own = surroundings.captures.has(name) ? undefined : Object.getOwnPropertyDescriptor(surroundings.global, name)
    if (own?.enumerable && 'value' in own && typeof own.value !== 'function' && name !== 'global')
      globals.set(name, own.value)
  }
  return { ...surroundings, names, globals }
}

function valuesOf({ captures, globals }: Noted): Map<string, unknown> {
  return globals.size === 0 ? captures : new Map([...captures, ...globals])
}

export class Captures {
  /** Whether a function may add to an accumulator, and so shows how often it runs. */
  hasAccumulator = false
  readonly #variables = new Map<object, Noted>()
  readonly #contents = new Map<object, Contents>()
  /** The objects whose members have all been noted too, and the functions that have been looked at. */
  readonly #searched = new Set<object>()
  #values = 0
  #helpers = 0

  /** `roots` are functions, and partitioners. */
  constructor(roots: readonly object[]) {
    this.#noteFunctions(roots.filter((root) => typeof root === 'function'))
    for (const root of roots) this.#noteAll(root)
  }

  /** Whether the function reads any variable from around it. */
  hasState(fn: object): boolean {
    const noted = this.#variables.get(fn)
    return noted === undefined || valuesOf(noted).size > 0
  }

  /** Runs `work`, which compiles or serializes functions, so that it reads the variables as they were. */
  during<T>(work: () => T): T {
    let copies: ReadonlyMap<unknown, unknown> | undefined
    return readThrough((fn, names) => {
      const noted = this.#variables.get(fn as object)
      // Parts of a class name the class, which its whole text does not.
      const known = noted && (names.every((name) => noted.names.includes(name)) ? noted : readLive(fn, names))
      if (!noted || !known || valuesOf(noted).size === 0) return known
      copies ??= this.#contents.size > 0 ? data().rebuild(this.#contents) : new Map()
      const captures = new Map(known.captures)
      for (const [name, value] of valuesOf(noted)) {
        const old = copies.get(value) ?? value
        if (noted.captures.has(name) || !Object.is(old, ownValue(noted.global, name))) captures.set(name, old)
      }
      return { ...known, captures }
    }, work)
  }

  /** Whether calling these functions themselves would now see anything other than what was noted. */
  haveChanged(functions: readonly object[]): boolean {
    if (!functions.some((fn) => this.#variables.has(fn) && this.hasState(fn))) return false
    for (const [object, contents] of this.#contents) if (!data().haveSameContents(object, contents)) return true
    for (const [fn, noted] of this.#variables) if (changesIn(fn, noted).size > 0) return true
    return false
  }

  /** For a stage that may write to what it captures. Calling the result makes later stages see what changed meanwhile. */
  watchWrites(): () => void {
    const variables = [...this.#variables].map(([fn, noted]) => [fn, noted, readVariables(fn, noted.names)] as const)
    const contents = [...this.#contents].map(
      ([object, noted]) => [object, data().contentsOf(object, Infinity) ?? noted] as const,
    )
    return () => {
      for (const [object, before] of contents)
        if (!data().haveSameContents(object, before)) this.#contents.delete(object)
      for (const [fn, { captures, globals }, before] of variables) {
        for (const [name, value] of before ? changesIn(fn, before) : [])
          (globals.has(name) ? globals : captures).set(name, value)
      }
    }
  }

  #noteFunctions(functions: readonly object[]): void {
    for (const fn of functions) this.#searched.add(fn)
    const parsed = functions.map(parseFunction)
    const surroundings = readAllLive(functions.map((fn, at) => [fn, parsed[at]?.freeNames ?? []]))
    for (const [at, own] of parsed.entries()) {
      const noted = own && withGlobals(surroundings[at], own.freeNames)
      if (!own || !noted) continue
      this.#variables.set(functions[at], noted)
      for (const [name, value] of valuesOf(noted)) {
        for (const use of isObject(value) ? (own.links.free.get(name)?.uses ?? []) : []) this.#noteUse(own, use, value)
      }
    }
  }

  #noteHelper(fn: object): void {
    if (this.#searched.has(fn) || types.isProxy(fn) || this.#helpers >= MOST_HELPERS) return
    if (isNodeExport(fn) || ownValue(fn, 'name') === 'require') return
    this.#helpers++
    this.#noteFunctions([fn])
    this.#noteMethods(ownValue(fn, 'prototype'))
  }

  #noteMethods(prototype: unknown): void {
    if (!isObject(prototype) || prototype === Object.prototype || this.#searched.has(prototype)) return
    this.#searched.add(prototype)
    for (const { value, get } of Object.values(Object.getOwnPropertyDescriptors(prototype))) {
      if (typeof (get ?? value) === 'function') this.#noteHelper(get ?? value)
    }
    this.#noteMethods(Object.getPrototypeOf(prototype))
  }

  /** Follows `a.b.c` by name, so that nothing else in a module or a large object is searched. */
  #noteUse(parsed: ParsedFunction, node: AnyNode, value: unknown): void {
    if (!isObject(value) || types.isProxy(value)) return
    const { parents } = parsed.links
    const member = parents.get(node)
    const key = member?.type === 'MemberExpression' && member.object === node ? literalKey(member) : undefined
    if (!member || key === undefined) return void this.#noteAll(value)
    // Such a function runs on the driver, on the object itself.
    if (isWritten(parents, member)) return
    const own = Object.getOwnPropertyDescriptor(value, key)
    const isMethod = callOf(parents, member) !== undefined && (!own || parseFunction(own.value)?.usesThis === true)
    if (!own && isMethod && methods().effectOf(key, []) === 'writes' && !(value instanceof accumulators().Accumulator))
      return
    if (!own || isMethod) this.#noteAll(value)
    else if (typeof value !== 'function') this.#note(value)
    if (own?.get) this.#noteHelper(own.get)
    else this.#noteUse(parsed, member, own?.value)
  }

  #note(object: object): Contents | undefined {
    const known = this.#contents.get(object)
    if (known) return known
    const contents = data().contentsOf(object, MOST_VALUES - this.#values)
    if (!contents) return undefined
    this.#values += 4 + (contents instanceof Uint8Array ? contents.length >> 6 : contents.length)
    this.#contents.set(object, contents)
    return contents
  }

  #noteAll(root: object): void {
    if (typeof root === 'function') return void this.#noteHelper(root)
    const [{ Accumulator }, pending] = [accumulators(), [root]]
    for (let object = pending.pop(); object; object = pending.pop()) {
      if (typeof object === 'function') this.#noteHelper(object)
      if (typeof object === 'function' || types.isProxy(object) || this.#searched.has(object)) continue
      this.hasAccumulator ||= object instanceof Accumulator
      const contents = this.#note(object)
      if (!contents || contents instanceof Uint8Array) continue
      this.#searched.add(object)
      if (!(Symbol.iterator in object)) this.#noteMethods(Object.getPrototypeOf(object))
      for (const member of contents) if (isObject(member)) pending.push(member)
    }
  }
}

/** The present values of the variables that differ from their notes. */
function changesIn(fn: object, noted: Noted): Map<string, unknown> {
  const before = valuesOf(noted)
  const now = before.size > 0 ? readVariables(fn, noted.names) : undefined
  return new Map([...(now ? valuesOf(now) : [])].filter(([name, value]) => !Object.is(value, before.get(name))))
}
