// What a backend tells whoever watches its jobs. Unwatched, none of this is worked out.

export type Place = 'native' | 'worker' | 'driver'

export interface FunctionReport {
  readonly operation: string
  readonly site: string
  readonly source: string
  readonly place: Place
  /** Why it is not native, and why not on a worker either. */
  readonly reason: string | undefined
}

export interface StageReport {
  /** Of the RDD that it computes. */
  readonly rdd: number
  /** The method that its records go to, and where that was called. */
  readonly operation: string
  readonly site: string
  /** The RDDs that it starts from. One that an earlier stage wrote for lists that stage's RDD among its parents. */
  readonly reads: readonly {
    readonly rdd: number
    readonly method: string
    readonly site: string
    readonly isCached: boolean
    readonly parents: readonly number[]
  }[]
  /** The user's own functions, in the order they run. */
  readonly functions: readonly FunctionReport[]
  /** The bytes that each task is to read; an estimate after a shuffle. A large partition may be several tasks. */
  readonly tasks: readonly { readonly partition: number; readonly bytes: number }[]
}

export interface TaskReport {
  readonly recordsIn: number
  readonly recordsOut: number
  /** What it wrote to a shuffle, a cache or a result. */
  readonly bytesOut: number
  /** Input records that fell back to JavaScript. */
  readonly fellBack: number
  /** Malformed records that were left out. */
  readonly dropped?: number
  /** Those that fell back, by the place in the stage's `functions` of the one that could not take them. */
  readonly causes?: ReadonlyMap<number, number>
}

export interface StageObserver {
  /** Again for each new attempt. */
  taskStarted(task: number, place: Place): void
  taskFinished(task: number, report: TaskReport): void
  /** After `replanned`, the same work starts again as a new stage. */
  ended(how: 'succeeded' | 'failed' | 'replanned'): void
}

export interface JobObserver {
  stageStarted(stage: StageReport): StageObserver
}

export interface StorageReport {
  /** Bytes of shuffled and cached data in memory now, and all that were ever spilled. */
  readonly resident: number
  readonly spilled: number
  readonly cached: readonly {
    readonly rdd: number
    readonly partitions: number
    readonly inMemory: number
    readonly onDisk: number
  }[]
}
