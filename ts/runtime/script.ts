// The JavaScript in a stage, as plain data that can go to a worker. Functions travel beside it, in a list of values.

import type { Step } from '../lineage/node'
import type { SourceSpec, TaskSpec } from '../native/specs'

/** Who to blame: a public method, and the file and line of its call. */
export interface Label {
  readonly operation: string
  readonly site: string
}

export interface Callee {
  readonly label: Label
  /** Its place among the values; -1 for a step with no function. */
  readonly value: number
}

export interface Op extends Callee {
  readonly kind: Step['kind'] | 'partitions'
}

/** An aggregator. With neither `create` nor `zero`, a key's first value is its state. */
export interface FoldScript {
  readonly create?: Callee | undefined
  readonly zero?: number | undefined
  readonly update: Callee
  readonly merge: Callee
}

export interface Script {
  /** The steps that the engine runs. Their functions are here for the records that fall back. */
  readonly compiled: readonly Op[]
  /** The steps after those. */
  readonly interpreted: readonly Op[]
  /** What becomes of their records: they go to the engine's sink, are only counted, or are folded by `sinkFold`. */
  readonly output: 'sink' | 'count' | 'fold'
  readonly sourceFold?: FoldScript | undefined
  readonly sinkFold?: FoldScript | undefined
  /** A user's partitioner object. */
  readonly partitioner?: Callee | undefined
  /** Whether a step reads from a server, and so needs a moment to take its leave when it is cancelled. */
  readonly isConnected: boolean
  readonly source: Label
  readonly sink: Label
}

export interface Task {
  readonly spec: TaskSpec
  /** The partition's number at each `partitions` step. */
  readonly indexes: readonly number[]
  /** If present, the first step is a `partitions` step that reads these in place of the spec's sources. */
  readonly inputs?: readonly (readonly SourceSpec[])[] | undefined
  /** Whether the task must stop if its sink's fold meets a value that the engine cannot fold. */
  readonly foldsOnlyNumbers?: boolean
}

/** A copy that can leave the driver, where a label is whatever has its two fields, functions included. */
export function plainScript(script: Script): Script {
  const trim = (_: string, value: Record<string, unknown>): unknown =>
    value?.operation === undefined ? value : { operation: value.operation, site: value.site }
  return JSON.parse(JSON.stringify(script, trim))
}

/** Whether JavaScript has to drive the task, and not only answer the engine's requests. */
export function isInterpreted({ interpreted, output }: Script): boolean {
  return interpreted.length > 0 || output === 'fold'
}

export function mayAwait({ interpreted }: Script): boolean {
  return interpreted.some(({ kind }) => kind === 'partitions' || kind === 'foreach')
}
