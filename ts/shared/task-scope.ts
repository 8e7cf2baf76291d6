// Tells shared variables which task is using them, so that what a task adds counts only if the task succeeds.

import type { AsyncLocalStorage } from 'node:async_hooks'
import { type ErrorCode, PairddError } from '../common/errors'
import { isFailedWrite } from '../snapshot/guard'
import { WeakRegistry } from './weak-registry'

/** What one task added to one accumulator. */
export type Update = readonly [id: number, partial: unknown]

/** Survives `structuredClone`. */
export interface AccumulatorUpdates {
  readonly updates: readonly Update[]
  /** Set if the task misused a shared variable in a way that showed only once it had ended. */
  readonly failure?: { readonly code: ErrorCode; readonly message: string }
}

/** What a shared variable keeps for one task. */
export interface TaskState {
  /** Added to V8's message for a write to a frozen object, which does not say why the object is frozen. */
  readonly writeAdvice?: string
  finish(): Update | undefined
}

/** Merges a task's partial result into an accumulator on the driver. */
export type Receiver = (partial: unknown) => void

export const receivers: WeakRegistry<Receiver> = new WeakRegistry()

let running: TaskScope | undefined
/** Following awaits slows every promise in the process, so it is on only while some task needs it. */
let storage: AsyncLocalStorage<TaskScope> | undefined
let asyncScopes = 0

export class TaskScope {
  readonly #mayBeAsync: boolean
  #states: Map<object, TaskState> | undefined
  #isFinished = false

  constructor(mayBeAsync: boolean) {
    this.#mayBeAsync = mayBeAsync
    if (mayBeAsync) asyncScopes++
  }

  get isFinished(): boolean {
    return this.#isFinished
  }

  /** Runs a part of the task. With `mayBeAsync`, whatever `body` starts is part of the task too. */
  run<T>(body: () => T): T {
    const outer = running
    running = this
    try {
      if (!this.#mayBeAsync || this.#isFinished) return body()
      storage ??= new (require('node:async_hooks') as typeof import('node:async_hooks')).AsyncLocalStorage()
      return storage.run(this, body)
    } catch (error) {
      if (error instanceof Error && (isFailedWrite(error.cause) || isFailedWrite(error))) this.#advise(error)
      throw error
    } finally {
      running = outer
    }
  }

  #advise(error: Error): void {
    for (const { writeAdvice } of this.#states?.values() ?? []) {
      if (writeAdvice && !error.message.includes(writeAdvice)) error.message += `\n  ${writeAdvice}`
    }
  }

  /** The state of `variable` in this task, made on first use. */
  stateOf<State extends TaskState>(variable: object, create: () => State): State {
    this.#states ??= new Map()
    const state = (this.#states.get(variable) as State | undefined) ?? create()
    this.#states.set(variable, state)
    return state
  }

  /** Ends the task, whether it succeeded or not, and gives what it added. */
  finish(): AccumulatorUpdates {
    if (this.#mayBeAsync && !this.#isFinished && --asyncScopes === 0) storage?.disable()
    this.#isFinished = true
    const updates: Update[] = []
    let failure: AccumulatorUpdates['failure']
    for (const state of this.#states?.values() ?? []) {
      try {
        const update = state.finish()
        if (update) updates.push(update)
      } catch (error) {
        failure ??= {
          code: error instanceof PairddError ? error.code : 'NOT_SERIALIZABLE',
          message: (error as Error).message,
        }
      }
    }
    this.#states = undefined
    return failure ? { updates, failure } : { updates }
  }
}

export function currentScope(): TaskScope | undefined {
  if (running !== undefined || asyncScopes === 0) return running
  const scope = storage?.getStore()
  return scope?.isFinished ? undefined : scope
}

export function inTask(): boolean {
  return currentScope() !== undefined
}

/** Applies what a successful task added. Throws if the task's job must fail after all. */
export function commitUpdates({ updates, failure }: AccumulatorUpdates): void {
  if (failure) throw new PairddError(failure.code, failure.message)
  for (const [id, partial] of updates) receivers.get(id)?.(partial)
}
