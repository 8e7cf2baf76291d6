// The state behind a SparkContext: its backend, its running jobs and what it has been asked to keep.

import type { Backend } from './backend/backend'
import { PairddError } from './errors'
import type { Node } from './plan/node'
import type { Settings } from './settings'

/** Cuts a node's lineage, in a job that `signal` stops. */
export type Checkpointer = (signal: AbortSignal) => Promise<void>

/** A job that has started and not yet ended. */
export interface RunningJob {
  readonly signal: AbortSignal
  /** Forgets the job, so that nothing cancels it any more. */
  end(): void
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
  /** The nodes that are marked for a checkpoint which has not been made yet. */
  readonly checkpointers = new Map<Node, Checkpointer>()
  /** Held weakly, as in Spark: an RDD that nothing can reach need not be kept. */
  readonly persisted = new Map<number, WeakRef<Node>>()

  readonly #jobs = new Set<{ group: string | undefined; cancel: (by: string) => void }>()
  #backend: Backend | undefined
  #stopping: Promise<void> | undefined

  constructor(settings: Settings) {
    this.settings = settings
  }

  get defaultParallelism(): number {
    return this.settings.parallelism ?? this.settings.threads
  }

  get defaultMinPartitions(): number {
    return Math.min(this.defaultParallelism, 2)
  }

  get conf(): Readonly<Record<string, string>> {
    return this.settings.conf
  }

  get isStopped(): boolean {
    return this.#stopping !== undefined
  }

  get backend(): Backend {
    this.checkRunning()
    if (!this.#backend) {
      const { LocalBackend } = require('./backend/local') as typeof import('./backend/local')
      this.#backend = new LocalBackend(this.settings)
    }
    return this.#backend
  }

  checkRunning(): void {
    if (this.isStopped) throw stopped()
  }

  /** Registers a job. When it is cancelled or cannot start, its signal's reason is the error to reject with. */
  startJob(name: () => string, userSignal: AbortSignal | undefined): RunningJob {
    if (this.isStopped) return { signal: AbortSignal.abort(stopped()), end: () => {} }
    const controller = new AbortController()
    const description = this.jobDescription === undefined ? '' : ` (${this.jobDescription})`
    const cancel = (by: string, options?: { cause: unknown }): void =>
      controller.abort(new PairddError('CANCELLED', `${name()}${description} was cancelled by ${by}`, options))
    const onAbort = (): void => cancel('its signal', { cause: userSignal?.reason })
    const job = { group: this.jobGroup, cancel }

    this.#jobs.add(job)
    if (userSignal?.aborted) onAbort()
    else userSignal?.addEventListener('abort', onAbort)
    return {
      signal: controller.signal,
      end: () => {
        this.#jobs.delete(job)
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
    this.#stopping = this.#backend?.stop() ?? Promise.resolve()
    return this.#stopping
  }
}
