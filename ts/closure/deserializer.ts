// A stage's functions as plain data, and how a worker turns that back into functions.

import { forgetClasses, registerClass } from '../codec/classes'
import { type AccumulatorKind, remoteAccumulator } from '../shared/accumulator'
import { remoteBroadcast } from '../shared/broadcast'
import { build, type Graph } from '../snapshot/graph'
import { hooks, lock, restore, takeNotedViolation, violate, type Watched } from '../snapshot/guard'
import { type BuiltinPath, resolveBuiltin } from './builtins'
import { HOOKS } from './code'

/** Without `text`, one that the stage is not seen to call: it is there only to hold its members or its prototype. */
export interface FunctionShell {
  readonly kind: 'function'
  text?: string
  /** The variables that its cells fill. A method that uses `super` has what that refers to in one more cell. */
  names?: readonly string[]
}

export interface BroadcastShell {
  readonly kind: 'broadcast'
  readonly id: number
  /** Whether code that might write to its arrays can get at them. */
  exposed: boolean
}

export type CodeShell =
  | FunctionShell
  | BroadcastShell
  | { readonly kind: 'prototype'; readonly of: number }
  | { readonly kind: 'builtin'; readonly path: BuiltinPath }
  | { readonly kind: 'symbol'; readonly name: string; readonly isRegistered: boolean }
  | {
      readonly kind: 'accumulator'
      readonly id: number
      readonly name: string | undefined
      readonly type: AccumulatorKind
      readonly rule: number | undefined
    }

/** Survives `structuredClone`. */
export interface Parcel {
  readonly graph: Graph<CodeShell>
  /** The broadcasts that a worker must have received before it unpacks this. */
  readonly broadcasts: readonly number[]
  /** The arrays and bytes that are not known to be only read. */
  readonly exposed: readonly number[]
  readonly classes: readonly (readonly [id: number, prototype: number])[]
}

interface Unpacked {
  readonly values: unknown[]
  readonly objects: readonly unknown[]
  readonly watched: readonly Watched[]
}

type Fill = (cells: unknown[]) => void

const unpacked = new WeakMap<Parcel, Unpacked>()
let current: Unpacked | undefined

/** The values that were shipped. Call it before each task: only the first call for a parcel does any real work. */
export function unpack(parcel: Parcel): unknown[] {
  let stage = unpacked.get(parcel)
  if (!stage) {
    current = undefined
    stage = rebuild(parcel)
    unpacked.set(parcel, stage)
  } else if (stage !== current) {
    adoptClasses(parcel, stage.objects)
  }
  current = stage
  return stage.values
}

/** Why the task that just ran must be redone on the driver, if it must. */
export function takeViolation(): string | undefined {
  const changedBytes = current !== undefined && restore(current.watched)
  return takeNotedViolation() ?? (changedBytes ? 'writes to a typed array that it captured' : undefined)
}

/** Each stage has its own copy of a class, with the variables as they were for that stage. */
function adoptClasses({ classes }: Parcel, objects: readonly unknown[]): void {
  forgetClasses()
  for (const [id, prototype] of classes) registerClass(id, objects[prototype] as object)
}

function onWrite(): never {
  violate('writes to a Map, Set or Date that it captured')
}

function rebuild(parcel: Parcel): Unpacked {
  const fills = new Map<CodeShell, Fill>()
  const { objects, roots, expose } = build(parcel.graph, {
    create(shell, earlier) {
      const [value, fill] = create(shell, earlier)
      if (fill) fills.set(shell, fill)
      return value
    },
    allocated: (all) => adoptClasses(parcel, all),
    fill: (shell, cells) => fills.get(shell)?.(cells),
    onWrite,
  })
  parcel.graph.shells.forEach((shell, i) => {
    const kind = shell.kind === 'custom' && shell.custom.kind
    if (kind === 'function' || kind === 'prototype') lock(objects[i] as object, onWrite)
  })
  const watched = parcel.exposed.map(expose).filter((bytes) => bytes !== undefined)
  return { values: roots, objects, watched }
}

function create(shell: CodeShell, objects: readonly unknown[]): [value: unknown, fill?: Fill] {
  switch (shell.kind) {
    case 'function':
      return createFunction(shell)
    case 'prototype':
      return [Reflect.get(objects[shell.of] as object, 'prototype')]
    case 'builtin':
      return [resolveBuiltin(shell.path) ?? violate(`uses ${shell.path.keys.join('.')}, which a worker lacks`)]
    case 'symbol':
      return [shell.isRegistered ? Symbol.for(shell.name) : Reflect.get(Symbol, shell.name)]
    case 'accumulator':
      return [remoteAccumulator(shell.id, shell.name, shell.type, shell.rule && objects[shell.rule])]
    case 'broadcast':
      return remoteBroadcast(shell.id, shell.exposed)
  }
}

function createFunction({ text, names = [] }: FunctionShell): [value: unknown, fill?: Fill] {
  if (text === undefined) {
    return [
      function uncalled() {
        violate('calls a function without naming it')
      },
    ]
  }
  // V8 caches what it compiles by text, so a job in a loop is compiled once.
  const declarations = names.length > 0 ? `var ${names};` : ''
  const body = `'use strict'; ${declarations} return [${text}, (${HOOKS}) => { [${names}] = ${HOOKS} }]`
  const [made, assign] = new Function(HOOKS, body)(hooks) as [{ method: unknown }, Fill]
  if (typeof made === 'function') return [made, assign]
  const fill: Fill = (cells) => {
    assign(cells)
    if (cells.length > names.length) Object.setPrototypeOf(made, cells[names.length] as object | null)
  }
  return [made.method, fill]
}
