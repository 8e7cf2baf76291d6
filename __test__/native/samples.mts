// One of each spec, with every field. The type checker holds them to ts/native, and specs.test.ts to the engine.

import type * as Generated from '../../dist/binding.js'
import type { Binding, BlockReceiver, TaskInput, TaskOutput } from '../../dist/native/addon.js'
import type * as Specs from '../../dist/native/specs.js'

type Complete<T> = { [Field in keyof T]-?: T[Field] }
type OneOfEach<Spec extends { kind: string }> = {
  [Kind in Spec['kind']]: Omit<Complete<Spec & { kind: Kind }>, 'kind'>
}

const aggregator: Complete<Specs.AggregatorSpec> = { fold: 1, isReduce: true, alwaysFolds: false }
const read = { partition: 0, morsel: [0, 1] } as const
const format = { kind: 'object' }
const partitioning = { kind: 'hash' } as const

export const SOURCES: OneOfEach<Specs.SourceSpec> = {
  range: { start: 0, step: 1, from: 0, to: 1 },
  block: { block: 1 },
  file: { format, split: undefined as never },
  shuffled: { shuffle: 1, partition: 0 },
  combined: { ...read, shuffle: 1, aggregator },
  grouped: { ...read, shuffles: [1], maxGroupBytes: 1 },
  joined: { ...read, shuffles: [1, 1], join: 'inner' },
  sorted: { ...read, sorted: 1 },
}

export const SINKS: OneOfEach<Specs.SinkSpec> = {
  count: {},
  block: {},
  stats: {},
  fold: { aggregator },
  top: { count: 1, ascending: true, keyed: true },
  sample: { count: 1, input: 0 },
  file: { format, path: '' },
  shuffle: { partitioning, partitions: 1, byKey: true, input: 0, aggregator },
  sort: { partitioning, partitions: 1, ascending: true },
}

export const PARTITIONINGS: OneOfEach<Specs.PartitioningSpec> = {
  hash: {},
  custom: {},
  range: { bounds: 1, ascending: true },
  stay: { partition: 0 },
}

export const ORDERS: OneOfEach<Specs.CommitSpec['order']> = {
  arrival: {},
  byKey: {},
  sortedWithin: {},
  sorted: { bounds: [] },
}
export const JOINS: Record<Specs.JoinKind, true> = { inner: true, left: true, right: true, full: true, subtract: true }
export const AGGREGATOR = aggregator
export const TASK: Complete<Specs.TaskSpec> = { job: 1, sources: [], program: 1, sink: { kind: 'count' }, limit: 1 }
export const COMMIT: Complete<Specs.CommitSpec> = { job: 1, outputs: [], partitions: 1, order: { kind: 'arrival' } }
export const COMMITTED: Record<keyof Specs.Committed, true> = { output: true, bytes: true, bounds: true }
export const TASK_RESULT: Record<keyof Specs.TaskResult, true> = {
  ...{ output: true, bytes: true, records: true, recordsIn: true },
  ...{ fellBack: true, dropped: true, warnings: true, accumulated: true, sourceFellBack: true, sinkFellBack: true },
}

// The addon's hand-written interface against the declarations that N-API generates from the Rust.

type ParametersOf<F> = F extends (...args: infer P) => unknown
  ? P
  : F extends new (
        ...args: infer P
      ) => unknown
    ? P
    : never
/** The members that only one side has, or whose parameters differ. */
type Differences<Ours, Theirs> =
  | Exclude<keyof Theirs, keyof Ours>
  | {
      [Name in keyof Ours]: Name extends keyof Theirs
        ? ParametersOf<Ours[Name]> extends ParametersOf<Theirs[Name]>
          ? never
          : Name
        : Name
    }[keyof Ours]
type None<_Names extends never> = true

export type Checks = [
  None<Differences<Binding, Omit<typeof Generated, 'default'>>>,
  None<Differences<TaskInput, Generated.TaskInput>>,
  None<Differences<TaskOutput, Generated.TaskOutput>>,
  None<Differences<BlockReceiver, Generated.BlockReceiver>>,
]
