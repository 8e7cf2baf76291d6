// What a task's `partitions` functions returned. Reading those runs the user's code, and each may hold a process or a
// connection until it is told to return.

import type { TaskScope } from '../shared/task-scope'
import { readTooLate } from './batches'
import { blame } from './failures'
import type { Label } from './script'

/** Tells an iterator to return. Calling it again gives the same promise. */
type Closer = () => Promise<void>

export class Readers {
  readonly #scope: TaskScope
  readonly #signal: AbortSignal
  /** One for each iterator that has not come to its end, in the order they were opened. */
  readonly #closers = new Set<Closer>()
  #isClosed = false

  constructor(scope: TaskScope, signal: AbortSignal) {
    this.#scope = scope
    this.#signal = signal
  }

  get areOpen(): boolean {
    return this.#closers.size > 0
  }

  *read(label: Label, records: Iterable<unknown>): Generator<unknown> {
    try {
      const iterator = records[Symbol.iterator]()
      const closer = this.#open(label, iterator)
      for (;;) {
        if (this.#isClosed) throw readTooLate()
        this.#signal.throwIfAborted()
        const next = iterator.next()
        if (next.done) break
        yield next.value
      }
      this.#closers.delete(closer)
    } catch (error) {
      throw blame(label, error)
    }
  }

  async *readAsync(label: Label, records: AsyncIterable<unknown>): AsyncGenerator<unknown> {
    const signal = this.#signal
    let closer: Closer | undefined
    // The next record may never come.
    const abandon = (): unknown => closer?.().catch(() => {})
    signal.throwIfAborted()
    signal.addEventListener('abort', abandon)
    try {
      const iterator = this.#scope.run(() => records[Symbol.asyncIterator]())
      closer = this.#open(label, iterator)
      for (;;) {
        const next = await this.#scope.run(() => iterator.next())
        // An iterator that was abandoned ends early, and must not pass for a whole partition.
        signal.throwIfAborted()
        if (next.done) break
        yield next.value
      }
      this.#closers.delete(closer)
    } catch (error) {
      throw blame(label, error)
    } finally {
      signal.removeEventListener('abort', abandon)
    }
  }

  /** Waits for every unfinished iterator to return, the last opened first, and rejects with the first failure. */
  async close(): Promise<void> {
    const failures: unknown[] = []
    for (const closer of [...this.#closers].reverse()) await closer().catch((error: unknown) => failures.push(error))
    this.#closers.clear()
    this.#isClosed = true
    if (failures.length > 0) throw failures[0]
  }

  #open(label: Label, iterator: Iterator<unknown> | AsyncIterator<unknown>): Closer {
    const close = async (): Promise<void> => {
      try {
        await this.#scope.run(() => iterator.return?.())
      } catch (error) {
        throw blame(label, error)
      }
    }
    let closed: Promise<void> | undefined
    const closer: Closer = () => {
      closed ??= close()
      return closed
    }
    this.#closers.add(closer)
    return closer
  }
}
