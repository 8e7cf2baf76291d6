// What `sc.status()` gives, and the web page reads as JSON. It is plain data: what is absent is `null`.

import type { ErrorCode } from '../common/errors'
import type { Place } from '../common/observer'

/** A context's recent jobs, and what it holds now. */
export interface Status {
  readonly appName: string
  readonly master: string
  readonly threads: number
  readonly memory: {
    /** `pairdd.memory`. */
    readonly budgetBytes: number
    /** Shuffled and cached data in memory now. */
    readonly residentBytes: number
    /** All that has ever been spilled. */
    readonly spilledBytes: number
  }
  readonly cached: readonly CachedStatus[]
  readonly accumulators: readonly AccumulatorStatus[]
  /** Oldest first. */
  readonly jobs: readonly JobStatus[]
  /** How many old jobs have been dropped. */
  readonly omittedJobs: number
}

export interface CachedStatus {
  readonly rdd: number
  readonly name: string | null
  readonly operation: string
  readonly site: string
  readonly level: string
  /** How many partitions are held now. */
  readonly partitions: number
  readonly memoryBytes: number
  readonly diskBytes: number
}

export interface AccumulatorStatus {
  readonly id: number
  readonly name: string
  /** A finite number as it is, and anything else as a short description. */
  readonly value: number | string
}

/** One call of an action. */
export interface JobStatus {
  readonly id: number
  readonly action: string
  readonly site: string
  readonly group: string | null
  readonly description: string | null
  readonly state: 'running' | 'succeeded' | 'failed' | 'cancelled'
  /** As `Date.now()` gives it. */
  readonly startedAt: number
  readonly durationMs: number
  /** The part of `durationMs` in which no stage ran. */
  readonly outsideStagesMs: number
  /** The message names the record, if one is to blame. */
  readonly failure: { readonly code: ErrorCode | null; readonly message: string } | null
  /** What made it slow, the most costly first. */
  readonly findings: readonly Finding[]
  /** In the order they started. */
  readonly stages: readonly StageStatus[]
  /** How many of its quickest stages have been dropped. */
  readonly omittedStages: number
}

export interface Finding {
  readonly kind:
    | 'driver'
    | 'javascript'
    | 'fallback'
    | 'skew'
    | 'spill'
    | 'fewPartitions'
    | 'manyPartitions'
    | 'replanned'
    | 'outsideStages'
  readonly title: string
  readonly detail: string
  readonly advice: string
  /** The stages that it is true of, slowest first, and the time they took. `detail` describes the first. */
  readonly stages: readonly number[]
  readonly durationMs: number
}

/** The tasks that compute one RDD, up to a shuffle, a cache or the action. */
export interface StageStatus {
  /** From 1 in each job. */
  readonly id: number
  /** The method that its records go to. */
  readonly operation: string
  readonly site: string
  /** After `replanned`, the same work starts again as another stage. */
  readonly state: 'running' | 'succeeded' | 'failed' | 'cancelled' | 'replanned'
  /** The stages of this job whose output it reads. */
  readonly after: readonly number[]
  readonly reads: readonly ReadStatus[]
  readonly functions: readonly FunctionStatus[]
  readonly omittedFunctions: number
  /** From the start of the job. */
  readonly startMs: number
  readonly durationMs: number
  readonly partitions: number
  /** A large partition may be several tasks. */
  readonly totalTasks: number
  readonly finishedTasks: number
  readonly retries: number
  /** The time of all its tasks, by where they ran. */
  readonly taskMs: Readonly<Record<Place, number>>
  /** These five count finished tasks. After a shuffle, `bytesIn` is an estimate. */
  readonly recordsIn: number
  readonly bytesIn: number
  readonly recordsOut: number
  readonly bytesOut: number
  /** Input records that fell back to JavaScript. */
  readonly fellBack: number
  /** Malformed records that its readers left out. */
  readonly dropped: number
  /** What the context spilled while it ran. */
  readonly spilledBytes: number
  /** The median task and the slowest one, once any has finished. */
  readonly skew: { readonly median: TaskStatus; readonly slowest: TaskStatus } | null
  /** All that have started, or of a large stage an even sample, the slowest and the unfinished. */
  readonly tasks: readonly TaskStatus[]
}

export interface ReadStatus {
  readonly rdd: number
  readonly operation: string
  readonly site: string
  readonly isCached: boolean
}

export interface FunctionStatus {
  /** Input records of the stage that this native function was the first to hand back to JavaScript. */
  readonly fellBack: number
  readonly operation: string
  readonly site: string
  readonly source: string
  readonly place: Place
  /** Why it is not native, and why not on a worker either. */
  readonly reason: string | null
}

export interface TaskStatus {
  readonly id: number
  readonly partition: number
  readonly place: Place
  /** Its row in the timeline: 0 for the driver, and from 1 for the other threads. */
  readonly lane: number
  readonly isFinished: boolean
  /** From the start of the stage. */
  readonly startMs: number
  readonly durationMs: number
  readonly recordsIn: number
  readonly recordsOut: number
}
