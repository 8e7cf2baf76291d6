// A source's partitions, asked for until one answer has come and then kept.

import { PairddError, shown } from '../../common/errors'
import type { TaskFunction } from '../../lineage/node'
import { MAX_PARTITIONS } from '../../lineage/partitioners'
import { blame, named } from '../../runtime/failures'

export class Listing {
  readonly #ask: TaskFunction
  #partitions: readonly unknown[] | undefined
  #pending: Promise<void> | undefined

  constructor(ask: TaskFunction) {
    this.#ask = ask
  }

  /** Lists without blocking. Actions that start together share one request. */
  async fetch(): Promise<void> {
    if (!this.#partitions) await (this.#pending ?? this.#askHere())
  }

  /** Blocks if need be. This thread cannot both block and await, so another one asks. */
  now(): readonly unknown[] {
    if (this.#partitions) return this.#partitions
    const { callBlocking } = require('../../closure/blocking') as typeof import('../../closure/blocking')
    const { fn } = this.#ask
    const answer = this.#blaming(() => callBlocking(async () => partitionsIn(await fn())))
    if ('value' in answer) this.#partitions = answer.value
    // Its failure is for the action that awaits it, if any does.
    else (this.#pending ?? this.#askHere())?.catch(() => {})
    if (this.#partitions) return this.#partitions
    throw new PairddError(
      'NOT_SERIALIZABLE',
      `The partitions of ${named(this.#ask)} are not known yet. Its partitions() is async, and cannot be awaited on ` +
        `another thread because it ${'reason' in answer && answer.reason}. Await an action on the RDD first`,
    )
  }

  /** Gives nothing if the answer came at once. */
  #askHere(): Promise<void> | undefined {
    const keep = (answer: unknown): void => {
      this.#partitions ??= this.#blaming(() => partitionsIn(answer))
    }
    const answer = this.#blaming(this.#ask.fn)
    if (typeof (answer as PromiseLike<unknown> | undefined)?.then !== 'function') return void keep(answer)
    this.#pending = Promise.resolve(answer)
      .then(keep, (error: unknown) => Promise.reject(blame(this.#ask, error)))
      .finally(() => {
        this.#pending = undefined
      })
    return this.#pending
  }

  #blaming<R>(work: () => R): R {
    try {
      return work()
    } catch (error) {
      throw blame(this.#ask, error)
    }
  }
}

/** Exported so that it reaches another thread by name. */
export function partitionsIn(answer: unknown): unknown[] {
  if (typeof answer !== 'object' || answer === null || !(Symbol.iterator in answer)) {
    throw new TypeError(`partitions() must return an array or another iterable, not ${shown(answer)}`)
  }
  const partitions: unknown[] = []
  for (const partition of answer as Iterable<unknown>) {
    if (partitions.push(partition) > MAX_PARTITIONS) {
      throw new RangeError(`partitions() may give at most ${MAX_PARTITIONS} partitions`)
    }
  }
  return partitions
}
