// A stage as the planner hands it to a scheduler: what each partition reads, and what becomes of the records.

import type { AggregatorSpec, Id, Outcome, SinkSpec, SourceSpec } from '../native/specs'
import type { Ending } from './placement'
import type { Route } from './route'

/** A block or a shuffle, with its size. */
export interface Held {
  readonly output: Id
  readonly bytes: number
}

/** The blocks of each of some partitions. */
export type Blocks = readonly (readonly Held[])[]

/** What one partition's task reads. */
export interface Supply {
  readonly sources: readonly SourceSpec[]
  /** In place of `sources`, for a function of several partitions. */
  readonly inputs?: readonly (readonly SourceSpec[])[] | undefined
  /** A rough measure of the work. */
  readonly bytes: number
}

export interface Part {
  readonly rdd: number
  readonly partition: number
  readonly route: Route
  readonly supply: Supply
}

/** What a stage does with its records. */
export interface Target extends Ending {
  /** Asked once for each task. */
  sink(partition: number, aggregator: AggregatorSpec | undefined): SinkSpec
  /** Whether a partition must be one task. */
  readonly isWhole?: boolean
  /** Whether running on the driver is as intended, and no cause for a warning. */
  readonly isQuiet?: boolean
  readonly limit?: number | undefined
  /** Told of each task, and at `position` in the stage's partitions of each that is complete. */
  onTask?(outcome: Outcome): void
  onPartition?(position: number, outcomes: readonly Outcome[]): void
}

export function totalBytes(held: readonly { readonly bytes: number }[]): number {
  return held.reduce((sum, { bytes }) => sum + bytes, 0)
}
