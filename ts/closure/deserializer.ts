// A stage's functions as plain data, and how a worker, or the driver, turns that back into guarded copies of them.

import { forgetClasses, registerClass } from '../codec/classes'
import { type AccumulatorKind, remoteAccumulator } from '../shared/accumulator'
import { remoteBroadcast } from '../shared/broadcast'
import { build, type Graph } from '../snapshot/graph'
import { Guard, lock, restore, type Watched, workerGuard } from '../snapshot/guard'
import type { DriverReason } from '../snapshot/refusal'
import { type BuiltinPath, resolveBuiltin } from './builtins'
import { HOOKS } from './code'
import { quickSplit } from './quick-split'
import type { Traits } from './traits'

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
export interface SerializedClosure {
  readonly graph: Graph<CodeShell>
  /** The broadcasts that a worker must have received before it unpacks this. */
  readonly broadcasts: readonly number[]
  /** The arrays and bytes that are not known to be only read. */
  readonly exposed: readonly number[]
  readonly classes: readonly (readonly [id: number, prototype: number])[]
  /** The regular expressions that may carry `lastIndex` from one record to the next. */
  readonly regexes: readonly number[]
  readonly traits: Traits
}

/** Frozen copies of a closure's values. */
export interface Deserialized {
  readonly values: unknown[]
  readonly objects: readonly unknown[]
  /** Why the task that just ran must be redone with the originals, if it must. It undoes that task's writes. */
  takeViolation(): DriverReason | undefined
}

type Fill = (cells: unknown[]) => void

const unpacked = new WeakMap<SerializedClosure, Deserialized>()
let current: Deserialized | undefined

/** On a worker, the values that were shipped. Call it before each task: only the first call does any real work. */
export function unpack(closure: SerializedClosure): unknown[] {
  let stage = unpacked.get(closure)
  if (!stage) {
    current = undefined
    stage = deserialize(closure)
    unpacked.set(closure, stage)
  } else if (stage !== current) {
    adoptClasses(closure, stage.objects)
  }
  current = stage
  return stage.values
}

/** That of the worker's last task. */
export function takeViolation(): DriverReason | undefined {
  return current ? current.takeViolation() : workerGuard.take()
}

/** Each stage has its own copy of a class, with the variables as they were for that stage. */
function adoptClasses({ classes }: SerializedClosure, objects: readonly unknown[]): void {
  forgetClasses()
  for (const [id, prototype] of classes) registerClass(id, objects[prototype] as object)
}

/** The driver gives its own `sharedVariables`, and goes on reading records with its own classes. */
export function deserialize(
  closure: SerializedClosure,
  sharedVariables?: ReadonlyMap<CodeShell, object>,
): Deserialized {
  const guard = sharedVariables ? new Guard() : workerGuard
  const onWrite = (): never => guard.violate('writes to a Map, Set or Date that it captured', 'write')
  const hooks = { ...guard.hooks, split: quickSplit }
  const fills = new Map<CodeShell, Fill>()
  const { objects, roots, expose } = build(closure.graph, {
    create(shell, earlier) {
      const [value, fill] = sharedVariables?.has(shell)
        ? [sharedVariables.get(shell)]
        : create(shell, earlier, guard, hooks)
      if (fill) fills.set(shell, fill)
      return value
    },
    allocated: (all) => sharedVariables || adoptClasses(closure, all),
    fill: (shell, cells) => fills.get(shell)?.(cells),
    onWrite,
    guard,
  })
  closure.graph.shells.forEach((shell, i) => {
    const kind = shell.kind === 'custom' && shell.custom.kind
    if (kind === 'function' || kind === 'prototype') lock(objects[i] as object, onWrite)
  })
  const watched = closure.exposed.map(expose).filter((bytes) => bytes !== undefined)
  const regexes = closure.regexes.map((at) => objects[at] as RegExp).map((regex) => [regex, regex.lastIndex] as const)
  const takeViolation = (): DriverReason | undefined => {
    const unseen = undoUnseenWrites(watched, regexes)
    return guard.take() ?? (unseen === undefined ? undefined : { kind: 'write', reason: unseen })
  }
  return { values: roots, objects, takeViolation }
}

/** A task that leaves `lastIndex` as it found it passes nothing on, so tasks may run side by side. */
function undoUnseenWrites(
  watched: readonly Watched[],
  regexes: readonly (readonly [RegExp, number])[],
): string | undefined {
  let reason = restore(watched) ? 'writes to a typed array that it captured' : undefined
  for (const [regex, lastIndex] of regexes) {
    if (regex.lastIndex !== lastIndex)
      reason ??= `writes to the lastIndex of ${regex}, which the next record starts from`
    regex.lastIndex = lastIndex
  }
  return reason
}

function create(
  shell: CodeShell,
  objects: readonly unknown[],
  guard: Guard,
  hooks: object,
): [value: unknown, fill?: Fill] {
  switch (shell.kind) {
    case 'function':
      return createFunction(shell, guard, hooks)
    case 'prototype':
      return [Reflect.get(objects[shell.of] as object, 'prototype')]
    case 'builtin':
      return [resolveBuiltin(shell.path) ?? guard.violate(`uses ${shell.path.keys.join('.')}, which a worker lacks`)]
    case 'symbol':
      return [shell.isRegistered ? Symbol.for(shell.name) : Reflect.get(Symbol, shell.name)]
    case 'accumulator':
      return [remoteAccumulator(shell.id, shell.name, shell.type, shell.rule && objects[shell.rule])]
    case 'broadcast':
      return remoteBroadcast(shell.id, shell.exposed)
  }
}

function createFunction(
  { text, names = [] }: FunctionShell,
  guard: Guard,
  hooks: object,
): [value: unknown, fill?: Fill] {
  if (text === undefined) {
    return [
      function uncalled() {
        guard.violate('calls a function without naming it')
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
