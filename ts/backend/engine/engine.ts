// What one context's jobs share: the Rust engine, its threads and the workers.

import { setMaxListeners } from 'node:events'
import type { Captures } from '../../closure/captures'
import type { JobObserver } from '../../common/observer'
import { addon } from '../../native/addon'
import type { Id } from '../../native/specs'
import type { BackendSettings, Job } from '../backend'
import { ReadWarnings } from './read-warnings'
import { TaskSlots } from './slots'
import type { WorkerPool } from './workers'

/** A context that is dropped without `stop()` still gives back its threads. */
const abandoned = new FinalizationRegistry<Threads>((threads) => void threads.stop())

class Threads {
  readonly id: Id
  workers: WorkerPool | undefined

  constructor({ threads, memory, spillDirectory }: BackendSettings) {
    this.id = addon().createEngine(JSON.stringify({ threads, memory, spillDirectory }))
  }

  async stop(): Promise<void> {
    addon().release(this.id)
    await this.workers?.stop()
  }
}

export class Engine {
  readonly settings: BackendSettings
  /** One for each thread. Tasks in the engine and on workers take them alike. */
  readonly slots: TaskSlots
  /** The texts of the warnings about its input that it has given. */
  readonly warned = new Set<string>()
  readonly #threads: Threads

  constructor(settings: BackendSettings) {
    this.settings = settings
    this.slots = new TaskSlots(settings.threads)
    this.#threads = new Threads(settings)
    abandoned.register(this, this.#threads)
  }

  get id(): Id {
    return this.#threads.id
  }

  get workers(): WorkerPool {
    this.#threads.workers ??= new (require('./workers') as typeof import('./workers')).WorkerPool()
    return this.#threads.workers
  }

  stop(): Promise<void> {
    return this.#threads.stop()
  }
}

/** A job that another starts, to prepare a node, comes with the other's signal and counts as part of it. */
const bySignal = new WeakMap<AbortSignal, EngineJob>()

/** One job in the engine. Whatever its tasks make goes when it ends. */
export class EngineJob {
  readonly engine: Engine
  readonly id: Id
  readonly observer: JobObserver | undefined
  readonly captures: Captures | undefined
  readonly warnings = new ReadWarnings()
  readonly #controller = new AbortController()
  readonly #outer: AbortSignal
  readonly #onAbort = (): void => this.end(this.#outer.reason)

  constructor(engine: Engine, { signal, observer, captures }: Pick<Job, 'signal' | 'observer' | 'captures'>) {
    signal.throwIfAborted()
    this.engine = engine
    this.id = addon().createJob(engine.id)
    this.observer = observer ?? bySignal.get(signal)?.observer
    this.captures = captures ?? bySignal.get(signal)?.captures
    bySignal.set(this.signal, this)
    this.#outer = signal
    signal.addEventListener('abort', this.#onAbort)
    // Each running task listens.
    setMaxListeners(0, this.signal)
  }

  /** Aborts when the job is cancelled or one of its tasks fails. The reason is the job's error. */
  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** Ends the job. Its warnings have been heard by the time that the result settles. */
  finish(): Promise<void> | undefined {
    this.end()
    return this.warnings.emit(this.engine.warned) ? new Promise((resolve) => process.nextTick(resolve)) : undefined
  }

  /** Stops the job's tasks. Only the first reason counts. */
  end(reason: unknown = 'the job has ended'): void {
    this.#outer.removeEventListener('abort', this.#onAbort)
    this.#controller.abort(reason)
    addon().release(this.id)
  }
}
