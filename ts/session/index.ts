// The state behind a SparkContext: its backend, its running jobs and what it has been asked to keep.

import { fstatSync } from 'node:fs'
import type { Attachment, Backend } from '../backend/backend'
import type { Application } from '../cluster/driver/application'
import { PairddError } from '../common/errors'
import type { JobObserver } from '../common/observer'
import type { Settings } from '../common/settings'
import type { Node } from '../lineage/node'
import type { Monitor, WatchedAccumulator } from '../monitor'
import type { PageServer } from '../monitor/ui/server'

/** Cuts a node's lineage, in a job that `signal` stops. */
export type Checkpointer = (signal: AbortSignal) => Promise<void>

/** A job that has started and not yet ended. */
export interface RunningJob {
  readonly signal: AbortSignal
  /** Forgets the job, so that nothing cancels it any more. Is given what the action rejects with, if it does. */
  end(...thrown: [error?: unknown]): void
}

/** The call of an action. */
interface Action {
  readonly method: string
  readonly site: string
}

function isOnTerminal(): boolean {
  // Merely reading `process.stderr` takes milliseconds when it is a pipe.
  return fstatSync(2).isCharacterDevice() && process.stderr.isTTY === true && process.env.TERM !== 'dumb'
}

function stopped(): PairddError {
  return new PairddError('CONTEXT_STOPPED', 'This SparkContext has been stopped. Create a new one')
}

export class Session {
  readonly settings: Settings
  /** The group and description that the next job gets. */
  jobGroup: string | undefined
  jobDescription: string | undefined
  checkpointDirectory: string | undefined
  /** Whether an action may have a node to `list`. */
  hasListings = false
  /** What tasks on other machines need, by name. A cluster's next job sends those that are new. */
  readonly attachments = new Map<string, Attachment>()
  /** The nodes that are marked for a checkpoint which has not been made yet. */
  readonly checkpointers = new Map<Node, Checkpointer>()
  /** Held weakly, as in Spark: an RDD that nothing can reach need not be kept. */
  readonly persisted = new Map<number, WeakRef<Node>>()

  readonly #jobs = new Set<{ group: string | undefined; cancel: (by: string) => void }>()
  readonly #observers = new WeakMap<AbortSignal, JobObserver>()
  readonly #showsProgress: boolean
  readonly #page: PageServer | undefined
  #monitor: Monitor | undefined
  #backend: Backend | undefined
  #spark: Application | undefined
  #stopping: Promise<void> | undefined

  constructor(settings: Settings) {
    this.settings = settings
    this.#showsProgress = settings.showsProgress && isOnTerminal()
    if (settings.page) {
      const { PageServer } = require('../monitor/ui/server') as typeof import('../monitor/ui/server')
      this.#page = new PageServer(this.monitor.record(), settings.page)
    }
  }

  get defaultParallelism(): number {
    const { parallelism, isCluster, threads } = this.settings
    return parallelism ?? (isCluster ? this.spark.parallelism.now() : threads)
  }

  get defaultMinPartitions(): number {
    // A cluster counts as two cores at least, so it need not be asked.
    return Math.min(this.clusterSize ? 2 : this.defaultParallelism, 2)
  }

  /** Present if `defaultParallelism` is the cluster's to say. It finds that out without blocking. */
  get clusterSize(): (() => Promise<void>) | undefined {
    const { parallelism, isCluster } = this.settings
    return isCluster && parallelism === undefined ? () => this.spark.parallelism.learn() : undefined
  }

  get conf(): Readonly<Record<string, string>> {
    return this.settings.conf
  }

  get isStopped(): boolean {
    return this.#stopping !== undefined
  }

  get backend(): Backend {
    this.checkRunning()
    this.#backend ??= this.settings.isCluster
      ? new (require('../cluster/driver') as typeof import('../cluster/driver')).SparkBackend(this.settings, this.spark)
      : new (require('../local') as typeof import('../local')).LocalBackend(this.settings, () => this.spark)
    return this.#backend
  }

  /** The Spark application: on the cluster, or on this machine for Hadoop's formats. It starts when first asked something. */
  get spark(): Application {
    if (!this.#spark) {
      this.checkRunning()
      const { Application } = require('../cluster/driver/application') as typeof import('../cluster/driver/application')
      this.#spark = new Application(this.settings, this.attachments)
    }
    return this.#spark
  }

  /** Made only when something watches: the page, the progress bar or `status()`. */
  get monitor(): Monitor {
    if (!this.#monitor) {
      const { Monitor } = require('../monitor') as typeof import('../monitor')
      const storage = () => (this.isStopped ? undefined : this.#backend?.storage())
      const { settings, persisted } = this
      const threads = () => (settings.isCluster && this.#spark?.cores) || settings.threads
      this.#monitor = new Monitor({ settings, persisted, threads, storage }, this.#showsProgress)
    }
    return this.#monitor
  }

  get pageUrl(): Promise<string | undefined> {
    return (!this.isStopped && this.#page?.url) || Promise.resolve(undefined)
  }

  /** Who is to be told of the stages of the running job that has this signal. */
  observerOf(signal: AbortSignal): JobObserver | undefined {
    return this.#observers.get(signal)
  }

  watch<A extends WatchedAccumulator>(accumulator: A): A {
    this.#monitor?.watch(accumulator)
    return accumulator
  }

  checkRunning(): void {
    if (this.isStopped) throw stopped()
  }

  /** Registers a job. When it is cancelled or cannot start, its signal's reason is the error to reject with. */
  startJob(action: Action, userSignal: AbortSignal | undefined, isStreamed = false): RunningJob {
    if (this.isStopped) return { signal: AbortSignal.abort(stopped()), end: () => {} }
    const controller = new AbortController()
    const description = this.jobDescription === undefined ? '' : ` (${this.jobDescription})`
    const name = (): string => `${action.method} at ${action.site}`
    const cancel = (by: string, options?: { cause: unknown }): void =>
      controller.abort(new PairddError('CANCELLED', `${name()}${description} was cancelled by ${by}`, options))
    const onAbort = (): void => cancel('its signal', { cause: userSignal?.reason })
    const job = { group: this.jobGroup, cancel }
    const watched = (this.#showsProgress ? this.monitor : this.#monitor)?.startJob({
      action: action.method,
      site: action.site,
      group: this.jobGroup,
      description: this.jobDescription,
      isStreamed,
    })

    if (watched) this.#observers.set(controller.signal, watched.observer)
    this.#jobs.add(job)
    if (userSignal?.aborted) onAbort()
    else userSignal?.addEventListener('abort', onAbort)
    return {
      signal: controller.signal,
      end: (...thrown) => {
        if (this.#jobs.delete(job)) watched?.end(...thrown)
        userSignal?.removeEventListener('abort', onAbort)
      },
    }
  }

  /** Cancels the running jobs of one group, or all of them. */
  cancelJobs(by: string, group?: string): void {
    for (const job of [...this.#jobs]) if (group === undefined || job.group === group) job.cancel(by)
  }

  stop(): Promise<void> {
    if (this.#stopping) return this.#stopping
    this.cancelJobs('stop()')
    this.checkpointers.clear()
    this.persisted.clear()
    this.#stopping = Promise.all([this.#backend?.stop(), this.#spark?.stop(), this.#page?.stop()]).then(() => {})
    return this.#stopping
  }
}
