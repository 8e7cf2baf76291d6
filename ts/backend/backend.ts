// The seam between the API and whatever runs it.

import type { Captures } from '../closure/captures'
import type { JobObserver, StorageReport } from '../common/observer'
import type { BackendSettings } from '../common/settings'
import type { Aggregator, FileFormat, HadoopSpec, Node, TaskFunction } from '../lineage/node'
import type { StatCounter } from './stat-counter'

export type { BackendSettings }

/** Files that each executor gets, under one name in the directory `$PAIRDD_FILES_ROOT`. Paths here are absolute. */
export type Attachment =
  /** A file or a directory, or a URL that Spark can fetch. Its name is the last part of the path. */
  | { readonly kind: 'path'; readonly path: string }
  /** A directory put together from files, each with its relative path inside. */
  | { readonly kind: 'tree'; readonly files: readonly (readonly [inside: string, path: string])[] }

export interface Job {
  /** The action's name and call site, for messages. */
  readonly action: string
  readonly site: string
  /** Aborting it rejects the job with `CANCELLED`. */
  readonly signal: AbortSignal
  readonly observer?: JobObserver | undefined
  /** What its functions captured when the action was called. */
  readonly captures?: Captures | undefined
  /** The partitions to compute, in the order of the results. All of them by default. */
  readonly partitions?: readonly number[] | undefined
  /** Told each partition's result as it arrives, for an action that may settle for part of them. */
  readonly onPartition?: ((partition: number, result: unknown) => void) | undefined
}

/**
 * Unless it says otherwise, a method gives one result for each partition. If the job neither names partitions nor listens
 * for them, the optimiser may move records between those results.
 */
export interface Backend {
  collect(node: Node, job: Job): Promise<unknown[][]>
  /** The first `n` records of all. Partitions are read in rounds, each only as far as needed. */
  take(node: Node, job: Job, n: number): Promise<unknown[]>
  count(node: Node, job: Job): Promise<number[]>
  /** The folded records as an array of one, or of none for an empty partition. The caller merges them. */
  fold(node: Node, job: Job, aggregator: Aggregator): Promise<unknown[][]>
  /** `merge` for the driver to call, with its variables as they were when the action was called. */
  merger(job: Job, merge: TaskFunction): (state: unknown, other: unknown) => unknown
  /** Fails with `NOT_A_NUMBER` on any other record. */
  stats(node: Node, job: Job): Promise<StatCounter[]>
  /** Over all partitions, the first `n` records in sorted order, ties in input order. `keyed`: the values of pairs, by key. */
  top(node: Node, job: Job, n: number, ascending: boolean, keyed: boolean): Promise<unknown[]>
  /** Writes each partition to `target(partition)`. The caller commits the files, or removes them. */
  save(node: Node, job: Job, format: FileFormat, target: (partition: number) => string): Promise<void>
  /** Writes through a Hadoop OutputFormat, which commits for itself. */
  saveWithHadoop(node: Node, job: Job, spec: HadoopSpec): Promise<void>
  /** Batches of records in order, computed only as they are asked for. */
  stream(node: Node, job: Job): AsyncGenerator<unknown[], void>
  /** Computes every partition and holds it, in memory or on disk. The node's parents are then never read again. */
  pin(node: Node, job: Job): Promise<void>
  /** Drops what `node.persistence` has kept. */
  unpersist(node: Node): void
  /** Each stage, and where each function would run. */
  explain(node: Node, captures: Captures | undefined): string
  /** Whether a job can have the node's records without running its parents. */
  isComputed(node: Node): boolean
  storage(): StorageReport
  /** Frees everything. The caller has aborted the running jobs. */
  stop(): Promise<void>
}
