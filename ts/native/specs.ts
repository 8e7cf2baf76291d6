// What the engine is told and what it answers, as JSON. `crates/core/src/task` holds the other side.

export type JoinKind = 'inner' | 'left' | 'right' | 'full' | 'subtract'

/** A part of a file. The engine makes these and reads them back; other fields are its own. */
export interface Split {
  readonly path: string
  readonly start: number
  readonly end: number
  /** Whether any cut of `start..end` gives two valid splits. */
  readonly divisible: boolean
}

/** Settings for the engine's reader or writer of one file format. */
export interface FileFormat {
  readonly kind: string
}

/** One of the engine's objects. Any thread of the process may use it. */
export type Id = number

/** One of the equal parts in which a partition is read. */
export type Morsel = readonly [index: number, count: number]

export interface AggregatorSpec {
  /** Absent when the functions run as JavaScript. */
  readonly fold: Id | undefined
  readonly isReduce: boolean
  /** Whether every value must be folded before the shuffle, even if keys rarely repeat. */
  readonly alwaysFolds?: boolean | undefined
}

interface ShuffleRead {
  readonly partition: number
  readonly morsel: Morsel
}

export type SourceSpec =
  | {
      readonly kind: 'range'
      readonly start: number
      readonly step: number
      readonly from: number
      readonly to: number
    }
  | { readonly kind: 'block'; readonly block: Id }
  | { readonly kind: 'file'; readonly format: FileFormat; readonly split: Split }
  | { readonly kind: 'shuffled'; readonly shuffle: Id; readonly partition: number }
  | (ShuffleRead & { readonly kind: 'combined'; readonly shuffle: Id; readonly aggregator: AggregatorSpec })
  | (ShuffleRead & { readonly kind: 'grouped'; readonly shuffles: readonly Id[]; readonly maxGroupBytes: number })
  | (ShuffleRead & { readonly kind: 'joined'; readonly shuffles: readonly Id[]; readonly join: JoinKind })
  | (ShuffleRead & { readonly kind: 'sorted'; readonly sorted: Id })

export type PartitioningSpec =
  | { readonly kind: 'hash' | 'custom' }
  | { readonly kind: 'range'; readonly bounds: Id; readonly ascending: boolean }
  | { readonly kind: 'stay'; readonly partition: number }

export type SinkSpec =
  | { readonly kind: 'count' | 'block' | 'stats' }
  | { readonly kind: 'fold'; readonly aggregator: AggregatorSpec }
  | { readonly kind: 'top'; readonly count: number; readonly ascending: boolean; readonly keyed: boolean }
  /** At most `count` of the keys, from which to find the bounds of ranges. */
  | { readonly kind: 'sample'; readonly count: number; readonly input: number }
  | { readonly kind: 'file'; readonly format: FileFormat; readonly path: string }
  | {
      readonly kind: 'shuffle'
      readonly partitioning: PartitioningSpec
      readonly partitions: number
      readonly byKey: boolean
      /** Tells the stage's tasks apart. */
      readonly input: number
      readonly aggregator: AggregatorSpec | undefined
    }
  | {
      readonly kind: 'sort'
      /** Absent for a sort of the whole. */
      readonly partitioning: PartitioningSpec | undefined
      readonly partitions: number
      readonly ascending: boolean
    }

export interface TaskSpec {
  readonly job: Id
  /** Read one after another. */
  readonly sources: readonly SourceSpec[]
  /** The compiled steps. */
  readonly program?: Id | undefined
  readonly sink: SinkSpec
  /** The most records to give the sink. */
  readonly limit?: number | undefined
}

/** How many records a task has read, and how many of them its compiled steps handed to JavaScript. */
export interface InputMetrics {
  readonly recordsIn: number
  /** By the compiled step that could not take them; empty if none did. */
  readonly fellBack: readonly number[]
  /** How many values the source's compiled fold left to JavaScript. */
  readonly sourceFellBack?: number
  /** What compiled steps added to accumulators. JSON has no infinite number, so each sum is text. */
  readonly accumulated?: readonly (readonly [id: number, sum: string, count: number])[]
  /** How many malformed records its readers left out, and their first warning of each kind. */
  readonly dropped: number
  readonly warnings: readonly { readonly kind: string; readonly message: string }[]
}

/** What a task left behind. Its job owns `output`. */
export interface TaskResult extends InputMetrics {
  /** How many values the sink's compiled fold left to JavaScript. */
  readonly sinkFellBack?: number
  readonly output: Id
  readonly bytes: number
  readonly records: number
}

/** How the writers of a shuffle spread their keys. */
export interface Bucketing {
  readonly partitions: number
  readonly byKey: boolean
}

export interface CommitSpec {
  readonly job: Id
  /** In input order. */
  readonly outputs: readonly Id[]
  readonly partitions: number
  readonly order:
    | { readonly kind: 'arrival' | 'byKey' | 'sortedWithin' }
    | { readonly kind: 'sorted'; readonly bounds: readonly number[] | undefined }
}

export interface Committed {
  readonly output: Id
  readonly bytes: number
  /** Where a sort of the whole cut its partitions, if it was not told. */
  readonly bounds: readonly number[] | null
}

/** What the engine asks of JavaScript. `crates/core/src/host.rs` describes each. */
export enum Request {
  Steps,
  Update,
  Merge,
  Emit,
  Partition,
}

/** Gives the reply's bytes or, after a failure, the row that caused it (-1 if unknown). It must not throw. */
export type HostCallback = (
  request: Request,
  table: number,
  ids: Uint8Array,
  records: Uint8Array,
) => Uint8Array | number

/** A file and a line in it, counted from 1. */
export type Location = readonly [file: string, line: number]
