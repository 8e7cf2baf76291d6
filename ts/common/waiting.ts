// Waiting without blocking: for a free thread, for a job's end, for the event loop's turn.

/** The longest that work on the driver keeps the event loop waiting, in milliseconds. */
const TURN = 10

/** A pause for long work on the driver: now and then it lets the event loop turn, and stops a cancelled job. */
export function yielder(signal: AbortSignal): () => Promise<void> | undefined {
  let since = performance.now()
  return () => {
    signal.throwIfAborted()
    if (performance.now() - since < TURN) return undefined
    return new Promise<void>((resolve) => setImmediate(resolve)).then(() => {
      since = performance.now()
      signal.throwIfAborted()
    })
  }
}

/** Settles as `promise` does, or rejects as soon as the signal aborts. */
export function unlessAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    promise.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** Lets so many run at once, and the rest in the order they came. */
export class Slots {
  #free: number
  readonly #waiting = new Set<() => void>()

  constructor(count: number) {
    this.#free = count
  }

  async use<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted()
    if (this.#free > 0) this.#free--
    else await this.#wait(signal)
    try {
      return await work()
    } finally {
      const [next] = this.#waiting
      if (next) next()
      else this.#free++
    }
  }

  #wait(signal: AbortSignal): Promise<void> {
    return new Promise((resolve, reject) => {
      const leave = (settle: () => void) => (): void => {
        this.#waiting.delete(admit)
        signal.removeEventListener('abort', abort)
        settle()
      }
      const admit = leave(resolve)
      const abort = leave(() => reject(signal.reason))
      this.#waiting.add(admit)
      signal.addEventListener('abort', abort)
    })
  }
}

const locks = new WeakMap<object, Map<string, Slots>>()

/** Jobs that need the same thing of an owner take turns, so that the later finds it done. */
export function exclusively<T>(owner: object, thing: string, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  const own = locks.get(owner) ?? new Map<string, Slots>()
  const lock = own.get(thing) ?? new Slots(1)
  locks.set(owner, own.set(thing, lock))
  return lock.use(signal, work)
}

/** Runs work that yields wherever it could pause, without pausing. */
export function finish<T>(work: Generator<void, T>): T {
  for (;;) {
    const next = work.next()
    if (next.done) return next.value
  }
}

export async function finishInSlices<T>(work: Generator<void, T>, pause: () => Promise<void> | undefined): Promise<T> {
  for (;;) {
    const next = work.next()
    if (next.done) return next.value
    await pause()
  }
}
