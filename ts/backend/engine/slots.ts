// Shares a context's threads among its jobs.
//
// A task cannot be interrupted, and may run for hours. So a job that has waited a moment with no task running gets a
// thread of its own, beyond the limit, and the operating system shares the cores.

/** In milliseconds. A burst of short jobs clears sooner, and so starts no threads. */
const MOST_WAIT = 50
/** How many threads beyond the limit there may be for small tasks. Large ones, which need memory, may double it. */
const MOST_EXTRA = 16

interface Waiter {
  readonly job: object
  readonly isSmall: boolean
  readonly admit: () => void
}

export class TaskSlots {
  readonly #threads: number
  readonly #running = new Map<object, number>()
  readonly #waiting = new Set<Waiter>()
  readonly #starved = new WeakSet<object>()
  #total = 0

  constructor(threads: number) {
    this.#threads = threads
  }

  async use<T>(job: { readonly signal: AbortSignal }, isSmall: boolean, work: () => Promise<T>): Promise<T> {
    job.signal.throwIfAborted()
    if (this.#mayStart(job, isSmall)) this.#count(job, 1)
    else await this.#wait(job, isSmall)
    try {
      return await work()
    } finally {
      this.#count(job, -1)
      this.#admit()
    }
  }

  #mayStart(job: object, isSmall: boolean): boolean {
    if (this.#total < this.#threads) return true
    const limit = 2 * this.#threads + (isSmall ? MOST_EXTRA : 0)
    return this.#starved.has(job) && !this.#running.has(job) && this.#total < limit
  }

  #count(job: object, change: number): void {
    const count = (this.#running.get(job) ?? 0) + change
    if (count === 0) this.#running.delete(job)
    else this.#running.set(job, count)
    this.#total += change
  }

  /** The jobs with the fewest running tasks go first, and among them the one that has waited longest. */
  #admit(): void {
    for (;;) {
      let next: Waiter | undefined
      for (const waiter of this.#waiting) {
        const isAhead = !next || (this.#running.get(waiter.job) ?? 0) < (this.#running.get(next.job) ?? 0)
        if (isAhead && this.#mayStart(waiter.job, waiter.isSmall)) next = waiter
      }
      if (!next) return
      this.#count(next.job, 1)
      next.admit()
    }
  }

  #wait(job: { readonly signal: AbortSignal }, isSmall: boolean): Promise<void> {
    const { signal } = job
    return new Promise((resolve, reject) => {
      const leave = (settle: () => void) => (): void => {
        this.#waiting.delete(waiter)
        clearTimeout(timer)
        signal.removeEventListener('abort', abort)
        settle()
      }
      const waiter = { job, isSmall, admit: leave(resolve) }
      const abort = leave(() => reject(signal.reason))
      const timer = setTimeout(() => {
        this.#starved.add(job)
        this.#admit()
      }, MOST_WAIT)
      this.#waiting.add(waiter)
      signal.addEventListener('abort', abort)
    })
  }
}
