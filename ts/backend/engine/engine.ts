// What one context's jobs share: the Rust engine, its threads and the workers.

import { setMaxListeners } from 'node:events'
import type { JobObserver } from '../../common/observer'
import { Slots } from '../../common/waiting'
import { addon } from '../../native/addon'
import type { Id } from '../../native/specs'
import type { BackendSettings, Job } from '../backend'
import type { WorkerPool } from './workers'

/** A context that is dropped without `stop()` still gives back its threads. */
const abandoned = new FinalizationRegistry<Threads>((threads) => void threads.stop())

class Threads {
  readonly id: Id
  workers: WorkerPool | undefined

  constructor(settings: BackendSettings) {
    this.id = addon().createEngine(JSON.stringify(settings))
  }

  async stop(): Promise<void> {
    addon().release(this.id)
    await this.workers?.stop()
  }
}

export class Engine {
  readonly settings: BackendSettings
  /** One for each thread. Tasks in the engine and on workers take them alike. */
  readonly slots: Slots
  readonly #threads: Threads

  constructor(settings: BackendSettings) {
    this.settings = settings
    this.slots = new Slots(settings.threads)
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

/** A job that another starts, to prepare a node, comes with the other's signal and is watched as part of it. */
const observers = new WeakMap<AbortSignal, JobObserver | undefined>()

/** One job in the engine. Whatever its tasks make goes when it ends. */
export class EngineJob {
  readonly engine: Engine
  readonly id: Id
  readonly observer: JobObserver | undefined
  readonly #controller = new AbortController()
  readonly #outer: AbortSignal
  readonly #onAbort = (): void => this.end(this.#outer.reason)

  constructor(engine: Engine, { signal, observer }: Pick<Job, 'signal' | 'observer'>) {
    signal.throwIfAborted()
    this.engine = engine
    this.id = addon().createJob(engine.id)
    this.observer = observer ?? observers.get(signal)
    observers.set(this.signal, this.observer)
    this.#outer = signal
    signal.addEventListener('abort', this.#onAbort)
    // Each running task listens.
    setMaxListeners(0, this.signal)
  }

  /** Aborts when the job is cancelled or one of its tasks fails. The reason is the job's error. */
  get signal(): AbortSignal {
    return this.#controller.signal
  }

  /** Stops the job's tasks. Only the first reason counts. */
  end(reason: unknown = 'the job has ended'): void {
    this.#outer.removeEventListener('abort', this.#onAbort)
    this.#controller.abort(reason)
    addon().release(this.id)
  }
}
