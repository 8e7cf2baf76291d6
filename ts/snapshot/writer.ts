// Turns live objects into a graph.

import { types } from 'node:util'
import { isValueMap, ValueMap } from '../codec'
import type { Graph, Property, Shell } from './graph'
import { MUTATORS } from './guard'
import { isProvided, sourceOf } from './origin'

/** Decides about what is not data. */
export interface Host<Custom> {
  /** The shell of a function, a symbol, or an object that must not be copied as data. */
  claim(value: object | symbol): Custom | undefined
  /** The shell of an object that cannot be copied; `noun` says what it is. */
  opaque(value: object, noun: string): Custom
  /** Told of the prototype of each kind of instance. */
  prototype(prototype: object): void
  /** Told how many more values are about to be copied. */
  charge(values: number): void
}

const OBJECT = { kind: 'object' } as const
const ARRAY = { kind: 'array' } as const
const MAP = { kind: 'map' } as const
const SET = { kind: 'set' } as const

/** Private fields, as written and as transpilers spell them. A copy of an instance would lack them. */
const PRIVATE_STATE = /(?:^|[\s;{.*])#[\w$]+\s*[=;(}\n]|__privateAdd|_classPrivate|\b_[\w$]*\.(?:set|add)\(this\b/

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null)
}

export function constructorOf(prototype: object): object | undefined {
  if (!Object.hasOwn(prototype, 'constructor')) return undefined
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value
  return typeof owner === 'function' && owner.prototype === prototype ? owner : undefined
}

/** Why an object that inherits from `prototype` is more than its fields, if it is. */
export function obstacleIn(prototype: object): string | undefined {
  for (
    let link = prototype;
    link !== null && link !== Object.prototype && link !== Function.prototype;
    link = Object.getPrototypeOf(link)
  ) {
    if (types.isProxy(link)) return 'a Proxy'
    const owner = constructorOf(link)
    const members = owner
      ? [owner]
      : Reflect.ownKeys(link).map((key) => Object.getOwnPropertyDescriptor(link, key)?.value)
    const isNative = members.some((member) => typeof member === 'function' && isProvided(member))
    if (!isNative && !(owner && PRIVATE_STATE.test(sourceOf(owner)))) continue
    const name = Reflect.get(constructorOf(prototype) ?? {}, 'name') || 'a built-in class'
    return isNative ? `an instance of ${name}` : `an instance of ${name}, which has private fields`
  }
  return undefined
}

export class GraphWriter<Custom> {
  readonly #host: Host<Custom>
  readonly #indices = new Map<unknown, number>()
  readonly #instances = new Map<object | null, Shell<Custom> | string>()
  readonly #shells: Shell<Custom>[] = [ARRAY]
  readonly #spans: number[] = [0, 0]
  readonly #cells: unknown[] = []
  readonly #references: number[] = []
  readonly #properties: Property[] = []

  constructor(host: Host<Custom>) {
    this.#host = host
  }

  /** The number of `value`, which gets a shell but no contents. */
  indexOf(value: object | symbol): number {
    const known = this.#indices.get(value)
    if (known !== undefined) return known
    const custom = this.#host.claim(value)
    const shell = custom === undefined ? this.#shellFor(value as object) : { kind: 'custom' as const, custom }
    this.#indices.set(value, this.#shells.length)
    this.#spans.push(0, 0)
    return this.#shells.push(shell) - 1
  }

  shellOf(value: object | symbol): Shell<Custom> {
    return this.#shells[this.indexOf(value)]
  }

  /** Writes all that a data object holds, and tells `visit` of each object in it. */
  writeAll(object: object, visit: (child: object) => void): void {
    const { kind } = this.shellOf(object)
    const cells: unknown[] = []
    let isRegular = true
    if (kind === 'array') {
      const array = object as unknown[]
      this.#host.charge(array.length)
      for (let i = 0; i < array.length && isRegular; i++) {
        if (i in array) cells.push(array[i])
        else isRegular = false
      }
      isRegular &&= Object.values(array).length === array.length
    } else if (kind === 'object' || kind === 'instance') {
      const keys = Reflect.ownKeys(object)
      this.#host.charge(keys.length)
      for (const key of keys) {
        const descriptor = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor
        isRegular &&= typeof key === 'string' && descriptor.enumerable === true && 'value' in descriptor
        cells.push(key, descriptor.value)
      }
    } else if (kind === 'map' || kind === 'valueMap' || kind === 'set') {
      const collection = object as Map<unknown, unknown>
      this.#host.charge(collection.size)
      for (const [key, value] of collection.entries()) {
        cells.push(key)
        if (kind !== 'set') cells.push(value)
      }
    }
    if (isRegular) {
      this.writeCells(object, cells)
      for (const cell of cells) if (isObject(cell)) visit(cell)
    } else {
      for (const key of Reflect.ownKeys(object)) for (const child of this.writeProperty(object, key)) visit(child)
    }
  }

  /** Sets the span of `object`, or with none, the roots. */
  writeCells(object: object | undefined, cells: readonly unknown[]): void {
    const index = object ? this.indexOf(object) : 0
    const start = this.#push(cells)
    this.#spans[2 * index] = start
    this.#spans[2 * index + 1] = start + cells.length
  }

  /** Writes one own property, and gives the objects in it. */
  writeProperty(
    object: object,
    key: PropertyKey,
    form: 'value' | 'inherited' | 'omitted' = 'value',
    descriptor = Object.getOwnPropertyDescriptor(object, key) as PropertyDescriptor,
  ): object[] {
    const isData = 'value' in descriptor
    const contents = form === 'omitted' ? [] : isData ? [descriptor.value] : [descriptor.get, descriptor.set]
    this.#properties.push({
      owner: this.indexOf(object),
      at: this.#push([key, ...contents]),
      form: isData || form === 'omitted' ? form : 'accessor',
      enumerable: descriptor.enumerable === true,
    })
    return contents.filter(isObject)
  }

  writePrototype(object: object, prototype: object | null): void {
    this.#properties.push({
      owner: this.indexOf(object),
      at: this.#push([prototype]),
      form: 'prototype',
      enumerable: false,
    })
  }

  finish(): Graph<Custom> {
    return {
      shells: this.#shells,
      spans: Uint32Array.from(this.#spans),
      cells: this.#cells,
      references: Uint32Array.from(this.#references),
      properties: this.#properties,
    }
  }

  #push(cells: readonly unknown[]): number {
    // Numbering an object may write cells of its own, which must not land among these.
    for (const cell of cells) if (isObject(cell) || typeof cell === 'symbol') this.indexOf(cell)
    const start = this.#cells.length
    for (const cell of cells) {
      if (isObject(cell) || typeof cell === 'symbol') {
        this.#references.push(this.#cells.length)
        this.#cells.push(this.#indices.get(cell))
      } else {
        if (typeof cell === 'string' && cell.length > 256) this.#host.charge(cell.length >> 6)
        this.#cells.push(cell)
      }
    }
    return start
  }

  #shellFor(object: object): Shell<Custom> {
    const shell = this.#dataShell(object)
    return typeof shell === 'string' ? { kind: 'custom', custom: this.#host.opaque(object, shell) } : shell
  }

  /** A shell, or a noun for what has none. */
  #dataShell(object: object): Shell<Custom> | string {
    if (types.isProxy(object)) return 'a Proxy'
    const prototype: object | null = Object.getPrototypeOf(object)
    if (prototype === Object.prototype) return types.isArgumentsObject(object) ? 'an `arguments` object' : OBJECT
    if (prototype === Array.prototype && Array.isArray(object)) return ARRAY
    if (prototype === null && types.isExternal(object)) return 'a native handle'
    if (isValueMap(object) && (prototype === Map.prototype || prototype === ValueMap.prototype)) {
      return { kind: 'valueMap', looksPlain: prototype === Map.prototype }
    }
    const builtin = this.#builtinShell(object, prototype)
    if (builtin) return builtin
    let shell = this.#instances.get(prototype)
    if (!shell) {
      shell = (prototype && obstacleIn(prototype)) ?? undefined
      if (!shell && prototype) this.#host.prototype(prototype)
      shell ??= { kind: 'instance', prototype: prototype && this.indexOf(prototype) }
      this.#instances.set(prototype, shell)
    }
    return shell
  }

  #builtinShell(object: object, prototype: object | null): Shell<Custom> | string | undefined {
    for (const [type, guards] of MUTATORS) {
      if (prototype !== type.prototype) continue
      // A broadcast's copy has guards of its own, which are no content.
      const isGuard = (key: PropertyKey): boolean => Object.isFrozen(object) && guards.includes(key as string)
      if (!Reflect.ownKeys(object).every(isGuard)) return `a ${type.name} with fields of its own`
      if (object instanceof Date) return { kind: 'leaf', value: new Date(object) }
      return type === Map ? MAP : SET
    }
    if (prototype === RegExp.prototype && object instanceof RegExp) {
      return { kind: 'leaf', value: new RegExp(object), lastIndex: object.lastIndex }
    }
    if (prototype === ArrayBuffer.prototype && object instanceof ArrayBuffer) {
      this.#host.charge(object.byteLength >> 6)
      return { kind: 'bytes', bytes: object.slice(0) }
    }
    if (!ArrayBuffer.isView(object)) return undefined
    if (types.isSharedArrayBuffer(object.buffer)) return 'shared memory'
    const type = object.constructor.name
    if (prototype !== Reflect.get(globalThis, type)?.prototype) return undefined
    const length = types.isTypedArray(object) ? object.length : object.byteLength
    return { kind: 'view', type, of: this.indexOf(object.buffer), start: object.byteOffset, length }
  }
}
