// Watches one context's jobs, for the progress bar, the web page and `sc.status()`.

import { inspect } from 'node:util'
import type { JobObserver, StorageReport } from '../common/observer'
import type { Settings } from '../common/settings'
import type { Node } from '../lineage/node'
import { History } from './history'
import { type JobLabel, JobRecord, type JobSummary } from './job-record'
import { redactorFor } from './redact'
import type { Surroundings } from './stage-record'
import type { AccumulatorStatus, CachedStatus, JobStatus, Status } from './status'

const MOST_ACCUMULATORS = 200
const PREVIEW = { depth: 2, maxArrayLength: 10, breakLength: Infinity, compact: true, customInspect: false }

/** What the monitor reads of its context. */
export interface Watched {
  readonly settings: Settings
  readonly persisted: ReadonlyMap<number, WeakRef<Node>>
  /** How many tasks can run at once. A cluster's number changes as executors come and go. */
  threads(): number
  /** Absent before the first job and after `stop()`. */
  storage(): StorageReport | undefined
}

export interface WatchedJob {
  readonly observer: JobObserver
  /** Is given what the action rejects with, if it does. */
  end(...thrown: [error?: unknown]): void
}

export interface WatchedAccumulator {
  readonly id: number
  readonly name: string | undefined
  readonly value: unknown
}

/** The status without any job's stages. */
export type Overview = Omit<Status, 'jobs'> & { readonly jobs: readonly JobSummary[] }

export class Monitor {
  readonly #watched: Watched
  readonly #surroundings: Surroundings
  readonly #bar: typeof import('./progress-bar') | undefined
  readonly #history = new History()
  /** Held weakly, since a total may be large. */
  readonly #accumulators: WeakRef<WatchedAccumulator>[] = []
  #isRecording = false
  #jobCount = 0
  #spilled = 0

  constructor(watched: Watched, showsProgress: boolean) {
    this.#watched = watched
    this.#bar = showsProgress ? require('./progress-bar') : undefined
    this.#surroundings = {
      get threads() {
        return watched.threads()
      },
      redact: redactorFor(watched.settings.conf),
      now: () => performance.now(),
      spilled: () => {
        if (this.#isRecording) this.#storage()
        return this.#spilled
      },
    }
  }

  /** Until this is called it keeps nothing, so that a terminal makes no difference to `sc.status()`. */
  record(): this {
    this.#isRecording = true
    return this
  }

  startJob(label: JobLabel): WatchedJob {
    const history = this.#isRecording ? this.#history : undefined
    const job = new JobRecord(history ? ++this.#jobCount : 0, label, this.#surroundings)
    history?.add(job)
    this.#bar?.showProgress(job)
    return {
      observer: job,
      end: (...thrown) => {
        job.end(...thrown)
        history?.ended(job)
        this.#bar?.endProgress(job)
      },
    }
  }

  watch(accumulator: WatchedAccumulator): void {
    if (!this.#isRecording || accumulator.name === undefined) return
    if (this.#accumulators.push(new WeakRef(accumulator)) > MOST_ACCUMULATORS) this.#accumulators.shift()
  }

  status(): Status {
    return { ...this.#holdings(), jobs: this.#history.all().map((job) => job.status()) }
  }

  overview(): Overview {
    return { ...this.#holdings(), jobs: this.#history.all().map((job) => job.summary()) }
  }

  job(id: number): JobStatus | undefined {
    return this.#history.get(id)?.status()
  }

  #storage(): StorageReport | undefined {
    const storage = this.#watched.storage()
    this.#spilled = storage?.spilled ?? this.#spilled
    return storage
  }

  #holdings(): Omit<Status, 'jobs'> {
    const { appName, master, memory } = this.#watched.settings
    const { resident = 0, cached = [] } = this.#storage() ?? {}
    return {
      appName: this.#surroundings.redact(appName),
      master,
      threads: this.#watched.threads(),
      memory: { budgetBytes: memory, residentBytes: resident, spilledBytes: this.#spilled },
      cached: cached.flatMap((held) => this.#cached(held) ?? []),
      accumulators: this.#accumulators.flatMap((reference) => this.#accumulator(reference.deref()) ?? []),
      omittedJobs: this.#history.omitted,
    }
  }

  #cached({ rdd, partitions, inMemory, onDisk }: StorageReport['cached'][number]): CachedStatus | undefined {
    const { redact } = this.#surroundings
    const node = this.#watched.persisted.get(rdd)?.deref()
    if (!node) return undefined
    return {
      rdd,
      name: node.name === undefined ? null : redact(node.name),
      operation: node.method,
      site: redact(node.site),
      level: String(node.persistence),
      partitions,
      memoryBytes: inMemory,
      diskBytes: onDisk,
    }
  }

  #accumulator(accumulator: WatchedAccumulator | undefined): AccumulatorStatus | undefined {
    if (!accumulator) return undefined
    const { redact } = this.#surroundings
    const { id, name = '', value } = accumulator
    return {
      id,
      name: redact(name),
      value: Number.isFinite(value) ? (value as number) : redact(inspect(value, PREVIEW)),
    }
  }
}
