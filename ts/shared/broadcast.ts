// Read-only values that reach each worker once.

import { PairddError } from '../common/errors'
import type { Graph } from '../snapshot/graph'
import type { ReadOnlyCopy, Snapshot } from './broadcast-value'
import { currentScope, type TaskScope, type TaskState } from './task-scope'
import { WeakRegistry } from './weak-registry'

interface Reading extends TaskState {
  readonly value: unknown
}

/** A worker's way to a broadcast. */
class Remote {
  constructor(
    readonly id: number,
    readonly copy: () => ReadOnlyCopy,
  ) {}
}

const listeners = new Set<(id: number) => void>()
const registry = new WeakRegistry<Broadcast<unknown>>(announceDrop)
const snapshots = new WeakMap<object, Snapshot>()
/** On a worker. Data with no functions or classes in it is rebuilt once, and shared by all stages. */
const received = new Map<number, { readonly graph: Graph<number>; shared?: ReadOnlyCopy }>()
let nextId = 0

/** Loaded by the first broadcast, as most programs have none. */
function copying(): typeof import('./broadcast-value') {
  return require('./broadcast-value')
}

/** @internal */
export function announceDrop(id: number): void {
  for (const listener of listeners) listener(id)
}

function destroyed(id: number): PairddError {
  return new PairddError('BROADCAST_DESTROYED', `Broadcast ${id} was used after it was destroyed`)
}

/** V8 tells a stack trace which function a frame is in only if that function is sloppy. */
function isCalledFromSloppyCode(callee: () => unknown): boolean {
  const { prepareStackTrace, stackTraceLimit } = Error
  try {
    Error.stackTraceLimit = 1
    Error.prepareStackTrace = (_error, [frame]) => frame?.getFunction() !== undefined
    const trace: { stack?: unknown } = {}
    Error.captureStackTrace(trace, callee)
    return trace.stack === true
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit })
  }
}

/**
 * A read-only copy of a value, taken when it is broadcast and sent to each worker once.
 * @example
 * const prices = sc.broadcast(new Map([['tea', 3], ['jam', 5]]))
 * await sc.parallelize(['jam', 'tea']).map((item) => prices.value.get(item)).collect() // [5, 3]
 */
export class Broadcast<T> {
  readonly id: number
  readonly #remote: Remote | undefined
  #copy: ReadOnlyCopy | undefined
  #loudCopy: ReadOnlyCopy | undefined
  /** The last task to read it, and what that task got, so that its later reads need no lookup. */
  #scope: TaskScope | null = null
  #value: unknown

  /** @internal */
  constructor(value: T) {
    if (value instanceof Remote) {
      this.id = value.id
      this.#remote = value
      return
    }
    snapshots.set(this, copying().takeSnapshot(value))
    this.id = nextId++
    registry.add(this.id, this)
  }

  /** The value. Writing to it is an error. */
  get value(): T {
    const scope = currentScope()
    if (scope === this.#scope) return this.#value as T
    return (scope ? this.#enter(scope) : this.#copyFor(false).value) as T
  }

  /** Frees the workers' copies. A later job that needs the value sends it again. */
  unpersist(): void {
    this.#checkOnDriver('unpersist')
    announceDrop(this.id)
  }

  /** Frees every copy, for good. */
  destroy(): void {
    this.#checkOnDriver('destroy')
    snapshots.delete(this)
    this.#copy = undefined
    this.#loudCopy = undefined
    this.#leave()
    announceDrop(this.id)
  }

  #checkOnDriver(method: string): void {
    if (!this.#remote && !currentScope()) return
    throw new PairddError('NOT_ALLOWED_IN_TASK', `A task can only read a broadcast; call ${method} on the driver`)
  }

  #copyFor(isLoud: boolean): ReadOnlyCopy {
    if (this.#remote) {
      this.#copy ??= this.#remote.copy()
      return this.#copy
    }
    const { graph, foreign } = contentsOf(this)
    if (isLoud) {
      this.#loudCopy ??= new (copying().ReadOnlyCopy)(graph, foreign, true).expose()
      return this.#loudCopy
    }
    this.#copy ??= new (copying().ReadOnlyCopy)(graph, foreign).expose()
    return this.#copy
  }

  #enter(scope: TaskScope): unknown {
    if (!this.#remote) contentsOf(this)
    const reading = scope.stateOf(this, (): Reading => {
      const copy = this.#copyFor(!this.#remote && isCalledFromSloppyCode(readValue))
      const finish = (): undefined => {
        this.#leave()
        copy.checkBytes()
      }
      return { value: copy.value, writeAdvice: copying().READ_ONLY, finish }
    })
    this.#scope = scope
    this.#value = reading.value
    return reading.value
  }

  #leave(): void {
    this.#scope = null
    this.#value = undefined
  }
}

const readValue = Object.getOwnPropertyDescriptor(Broadcast.prototype, 'value')?.get as () => unknown

/** @internal */
export function contentsOf(broadcast: Broadcast<unknown>): Snapshot {
  const snapshot = snapshots.get(broadcast)
  if (!snapshot) throw destroyed(broadcast.id)
  return snapshot
}

/** @internal Calls `listener` when the workers should drop a broadcast. Gives a function that stops that. */
export function onBroadcastDropped(listener: (id: number) => void): () => void {
  listeners.add(listener)
  return () => listeners.delete(listener)
}

/** @internal What to send a worker, once, before it unpacks a closure that needs this broadcast. */
export function serializedBroadcast(id: number): unknown {
  const broadcast = registry.get(id)
  if (!broadcast) throw destroyed(id)
  return contentsOf(broadcast).graph
}

/** @internal */
export function receiveBroadcast(id: number, data: unknown): void {
  received.set(id, { graph: data as Graph<number> })
}

/** @internal */
export function dropBroadcast(id: number): void {
  received.delete(id)
}

/** @internal A worker's broadcast for one stage, and a function that gives it that stage's copy of the foreign values. */
export function remoteBroadcast(id: number, isExposed: boolean): [Broadcast<unknown>, (foreign: unknown[]) => void] {
  const entry = received.get(id)
  if (!entry) throw destroyed(id)
  let foreign: unknown[] = []
  const copy = (): ReadOnlyCopy => {
    const made = entry.shared ?? new (copying().ReadOnlyCopy)(entry.graph, foreign)
    if (foreign.length === 0) entry.shared = made
    return isExposed ? made.expose() : made
  }
  const fill = (values: unknown[]): void => {
    foreign = values
  }
  return [new Broadcast(new Remote(id, copy)), fill]
}
