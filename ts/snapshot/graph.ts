// Objects of any shape, cycles included, as flat lists that `structuredClone` copies quickly and at any depth.
//
//   const shared = [7]; roots = [{ a: shared }, shared]
//
//   shells      array    object    array        one for each object; the first holds the roots
//   cells       1 2      'a' 2     7            each object's contents, found through `spans`
//   references  0 1      3                      the cells that hold an object's number and not a value

import { ValueMap, valueMap } from '../codec'
import { type Guard, lock, type Watched } from './guard'

/** An object before it has contents. One that names another by number comes after it. */
export type Shell<Custom> =
  | { readonly kind: 'object' | 'array' | 'map' | 'set' }
  | { readonly kind: 'instance'; readonly prototype: number | null }
  | { readonly kind: 'valueMap'; readonly looksPlain: boolean }
  | { readonly kind: 'leaf'; readonly value: Date | RegExp; readonly lastIndex?: number }
  | { readonly kind: 'bytes'; readonly bytes: ArrayBuffer }
  | {
      readonly kind: 'view'
      readonly type: string
      readonly of: number
      readonly start: number
      readonly length: number
    }
  | { readonly kind: 'custom'; readonly custom: Custom }

/** What an object's span cannot say. Its cells begin at `at`. */
export interface Property {
  readonly owner: number
  readonly at: number
  /** The cells are: key and value; the same, on a prototype; key, getter and setter; key; the prototype. */
  readonly form: 'value' | 'inherited' | 'accessor' | 'omitted' | 'prototype'
  readonly enumerable: boolean
}

export interface Graph<Custom> {
  readonly shells: readonly Shell<Custom>[]
  /** Two for each object: where its cells start and end. */
  readonly spans: Uint32Array
  readonly cells: readonly unknown[]
  readonly references: Uint32Array
  readonly properties: readonly Property[]
}

/** Rebuilds what is not data. */
export interface Builder<Custom> {
  create(custom: Custom, objects: readonly unknown[]): unknown
  /** Called once every object exists, before any has contents. */
  allocated?(objects: readonly unknown[]): void
  fill?(custom: Custom, cells: unknown[]): void
  /** What stands for a new array or object wherever it is referred to. */
  readonly wrap?: ((object: object) => object) | undefined
  /** Thrown by a write that freezing does not stop. */
  readonly onWrite: () => never
  /** Told of a use of a member that was left out. */
  readonly guard?: Guard
}

/** A graph's objects, all locked except the arrays, which V8 reads several times more slowly once frozen. */
export interface Built {
  readonly objects: readonly unknown[]
  readonly roots: unknown[]
  /** Locks the array with this number, or gives the bytes to watch. Call it if unknown code may get the object. */
  expose(index: number): Watched | undefined
}

type Fields = Record<PropertyKey, unknown>
type ViewType = new (buffer: ArrayBuffer, start: number, length: number) => object

export function build<Custom>(graph: Graph<Custom>, builder: Builder<Custom>): Built {
  const { shells, spans } = graph
  const targets: unknown[] = []
  const objects = builder.wrap ? [] : targets
  for (const shell of shells) {
    const target = shell.kind === 'custom' ? builder.create(shell.custom, objects) : allocate(shell, objects)
    targets.push(target)
    const isWrapped = shell.kind === 'object' || shell.kind === 'array' || shell.kind === 'instance'
    if (builder.wrap) objects.push(isWrapped ? builder.wrap(target as object) : target)
  }
  builder.allocated?.(objects)
  const cells = graph.cells.slice()
  for (const at of graph.references) cells[at] = objects[cells[at] as number]

  shells.forEach((shell, i) => {
    if (shell.kind === 'custom') builder.fill?.(shell.custom, cells.slice(spans[2 * i], spans[2 * i + 1]))
    else if (shell.kind !== 'valueMap') fill(shell.kind, targets[i], cells, spans[2 * i], spans[2 * i + 1])
  })
  for (const property of graph.properties) define(targets[property.owner] as object, property, cells, builder.guard)
  // These compare keys by value, so their keys must be complete.
  shells.forEach(({ kind }, i) => {
    if (kind === 'valueMap') fill('map', targets[i], cells, spans[2 * i], spans[2 * i + 1])
  })
  shells.forEach(({ kind }, i) => {
    if (kind !== 'custom' && kind !== 'array') lock(targets[i] as object, builder.onWrite)
  })

  const expose = (index: number): Watched | undefined => {
    const shell = shells[index]
    if (shell.kind === 'array') Object.freeze(targets[index])
    return shell.kind === 'bytes' ? [targets[index] as ArrayBuffer, shell.bytes] : undefined
  }
  return { objects, roots: [...(targets[0] as unknown[])], expose }
}

function allocate(shell: Exclude<Shell<never>, { kind: 'custom' }>, objects: readonly unknown[]): object {
  switch (shell.kind) {
    case 'object':
      return {}
    case 'array':
      return []
    case 'map':
      return new Map()
    case 'set':
      return new Set()
    case 'instance':
      return Object.create(shell.prototype === null ? null : (objects[shell.prototype] as object))
    case 'valueMap':
      return shell.looksPlain ? valueMap() : new ValueMap()
    case 'leaf':
      if (shell.value instanceof Date) return new Date(shell.value)
      return Object.assign(new RegExp(shell.value), { lastIndex: shell.lastIndex })
    case 'bytes':
      return shell.bytes.slice(0)
    case 'view': {
      const bytes = objects[shell.of] as ArrayBuffer
      if (shell.type === 'Buffer') return Buffer.from(bytes, shell.start, shell.length)
      return new (Reflect.get(globalThis, shell.type) as ViewType)(bytes, shell.start, shell.length)
    }
  }
}

function fill(kind: Shell<never>['kind'], target: unknown, cells: unknown[], start: number, end: number): void {
  if (kind === 'array') for (let i = start; i < end; i++) (target as unknown[]).push(cells[i])
  else if (kind === 'set') for (let i = start; i < end; i++) (target as Set<unknown>).add(cells[i])
  else if (kind === 'map')
    for (let i = start; i < end; i += 2) (target as Map<unknown, unknown>).set(cells[i], cells[i + 1])
  else for (let i = start; i < end; i += 2) setField(target as Fields, cells[i] as string, cells[i + 1])
}

function setField(target: Fields, key: string, value: unknown): void {
  // Assigning would run an inherited setter.
  if (key in target) Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true })
  else target[key] = value
}

function define(owner: object, { at, form, enumerable }: Property, cells: unknown[], guard?: Guard): void {
  if (form === 'prototype') {
    Object.setPrototypeOf(owner, cells[at] as object | null)
    return
  }
  const key = cells[at] as PropertyKey
  const value = cells[at + 1]
  let descriptor: PropertyDescriptor = { value }
  if (form === 'accessor') {
    descriptor = { get: value as () => unknown, set: cells[at + 2] as (value: unknown) => void }
  } else if (form === 'omitted') {
    const trip = (): unknown => guard?.violate(`uses \`${String(key)}\` without naming it`)
    descriptor = { get: trip, set: trip }
  } else if (form === 'inherited') {
    // As data on a frozen prototype, it would keep instances from setting a field of that name.
    descriptor = {
      get: () => value,
      set(own: unknown) {
        Object.defineProperty(this, key, { value: own, writable: true, enumerable: true, configurable: true })
      },
    }
  }
  Object.defineProperty(owner, key, { ...descriptor, enumerable })
}
