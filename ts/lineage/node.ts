// The lineage: what an RDD is, as plain data plus functions. Operators build nodes; a backend runs them.

import type { AnyFunction, Partitioner } from '../common/types'
import type { FileFormat, JoinKind, Split } from '../native/specs'
import type { Predicate } from './predicate'

export type { AnyFunction, FileFormat, JoinKind, Partitioner, Split }

/** A function that a task calls, with what errors and `explain()` say about it. */
export interface TaskFunction {
  readonly fn: AnyFunction
  /** The public method that was given it, such as `map`. */
  readonly operation: string
  /** The file and line of that call. */
  readonly site: string
  /** The user's own function: `fn` itself, the one that `fn` wraps, or absent when pairdd wrote all of `fn`. */
  readonly userFunction: AnyFunction | undefined
  /** Whether a few records may be a lot of work for it, as for the reader of a database. */
  readonly mayRunLong?: boolean
}

/** How a node's records are spread. */
export interface Partitioning {
  readonly numPartitions: number
  readonly partitioner?: Partitioner | undefined
}

/** How values are folded. Each form starts anew for each key in each input partition. */
export type Aggregator =
  | { readonly kind: 'reduce'; readonly merge: TaskFunction }
  | { readonly kind: 'zero'; readonly zero: unknown; readonly update: TaskFunction; readonly merge: TaskFunction }
  | {
      readonly kind: 'create'
      readonly create: TaskFunction
      readonly update: TaskFunction
      readonly merge: TaskFunction
    }

/** A record-by-record step. `foreach` awaits what its function returns and gives no records. */
export type Step =
  | {
      readonly kind: 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'foreach'
      readonly f: TaskFunction
    }
  | { readonly kind: 'keys' | 'values' }

/** One partition of one parent. */
export type Input = readonly [parent: number, partition: number]

/** What Spark's side is told of a Hadoop InputFormat or OutputFormat. `Hadoop.java` reads the names. */
export type HadoopSpec = Readonly<Record<string, string>>

export type Operation =
  /** Sliced as Spark's `parallelize` does. Encoded when a job first needs it. */
  | { readonly kind: 'collection'; readonly records: readonly unknown[] }
  | { readonly kind: 'range'; readonly start: number; readonly step: number; readonly length: number }
  /** `splits` lists the files on its first call, and gives the splits of each partition. */
  | {
      readonly kind: 'files'
      readonly format: FileFormat
      readonly splits: () => readonly (readonly Split[])[]
      /** False only if no record of the split can pass the filter. */
      readonly mayMatch?: (split: Split, filter: Predicate) => boolean
    }
  /** Read by Spark, whatever the master. */
  | { readonly kind: 'hadoop'; readonly spec: HadoopSpec }
  | { readonly kind: 'step'; readonly step: Step }
  /**
   * Calls `f(index, ...partitions)`, which gives an iterable, an async iterable or a promise of either. By default it
   * gets the same partition of each parent. With several inputs, each can be iterated more than once.
   */
  | { readonly kind: 'partitions'; readonly f: TaskFunction; readonly inputs?: (partition: number) => readonly Input[] }
  /** Each partition is its inputs end to end: union, coalesce and pruning. */
  | { readonly kind: 'concat'; readonly inputs: (partition: number) => readonly Input[] }
  // The rest place pairs by the node's partitioner. A parent already under an equal one keeps its partitions.
  | { readonly kind: 'partitionBy' }
  | { readonly kind: 'combine'; readonly aggregator: Aggregator }
  /** `[key, values]` for one parent, `[key, [values, values, ...]]` for several. */
  | { readonly kind: 'group' }
  /** `[key, [left, right]]`; `subtract` gives the left pairs that have no match. */
  | { readonly kind: 'join'; readonly join: JoinKind }
  /** A stable sort by key within each partition. */
  | { readonly kind: 'sort'; readonly ascending: boolean }

/** Where a persisted partition may stay. */
export interface Persistence {
  readonly useMemory: boolean
  readonly useDisk: boolean
}

export interface Node {
  readonly id: number
  /** Spark's name for this kind of RDD, such as `MapPartitionsRDD`. */
  readonly className: string
  /** The public method that made it, and the file and line of that call. */
  readonly method: string
  readonly site: string
  /** The user's own partitioners among that method's arguments. */
  readonly partitioners: readonly Partitioner[]
  /** These two change only when a checkpoint cuts the lineage. */
  operation: Operation
  parents: readonly Node[]
  /** Asked once, and only when needed, since it may list files. Read it through `partitioningOf`. */
  readonly partitioning: (parents: readonly Partitioning[]) => Partitioning
  /** Finds the partitioning without blocking, where that takes a server's answer. An action awaits it before all else. */
  readonly list?: (() => Promise<void>) | undefined
  /** Runs before any job that computes this node, for what needs a job of its own first, such as `zipWithIndex`. */
  readonly prepare?: ((signal: AbortSignal) => Promise<void>) | undefined
  name?: string | undefined
  persistence?: Persistence | undefined
}
