// What the driver tells the Node processes of a cluster, and what they answer. Spark carries it without looking inside.

import type { FoldSpec } from '../../compile/fold-spec'
import type { FileFormat } from '../../lineage/node'
import type { Bucketing, SinkSpec, SourceSpec, TaskResult } from '../../native/specs'
import type { TaskBinary } from '../../runtime/messages'
import type { AccumulatorUpdates } from '../../shared/task-scope'

/** What the tasks of one pipeline share. */
export interface PipelinePlan {
  /** The compiled steps as JSON, if there are any. */
  readonly steps: string | undefined
  readonly isOnlyCounted: boolean
  readonly sourceFold: FoldSpec | undefined
  readonly sinkFold: FoldSpec | undefined
  readonly binary: TaskBinary
}

/** Sent to each process once, in V8's serialisation. */
export interface StagePlan {
  readonly id: number
  readonly pipelines: readonly PipelinePlan[]
  /** The blob that holds each broadcast. */
  readonly broadcasts: ReadonlyMap<number, number>
  /** A store's settings may be long, so tasks name a format by its place here. */
  readonly formats: readonly FileFormat[]
  /** Those of the sink's range partitioner. */
  readonly bounds: Uint8Array | undefined
  readonly limit: number | undefined
  /** The driver's, so that dates read the same wherever a function runs. */
  readonly timeZone: string
}

/** How a task takes in one partition of a parent, which is a block unless it has a bucketing. */
export interface InputPlan {
  readonly bucketing?: Bucketing | undefined
  /** Present if the shuffle's pairs are to be sorted. */
  readonly ascending?: boolean | undefined
}

/** A source or a sink. Its blocks and shuffles are numbers of inputs, and its folds and bounds are the stage's. */
export type Unbound<Spec> = Spec extends { readonly format: FileFormat }
  ? Omit<Spec, 'format'> & { readonly format: number }
  : Spec

/** Sent as JSON. Its other fields are those of a `Task`. */
export interface TaskPlan {
  readonly position: number
  readonly pipeline: number
  readonly inputs: readonly InputPlan[]
  readonly sources: readonly Unbound<SourceSpec>[]
  readonly several: readonly (readonly Unbound<SourceSpec>[])[] | undefined
  readonly indexes: readonly number[]
  readonly sink: Unbound<SinkSpec>
}

/** In V8's serialisation. */
export interface Report {
  readonly stage: number
  readonly position: number
  readonly outcome: Omit<TaskResult, 'output'>
  readonly updates: AccumulatorUpdates
  readonly spilled: number
  /** Where a file sink wrote. */
  readonly written: string | undefined
}

/** Attempts may overlap, so each writes a file of its own. An object in S3 appears whole or not at all, and needs none. */
export function attemptsDirectory(target: string): string | undefined {
  return /^s3a?:/.test(target) ? undefined : `${target.slice(0, target.lastIndexOf('/'))}/_attempts`
}
