// Where a task's records go, as the engine is told it.

import type { CommitSpec, Id, PartitioningSpec, SinkSpec } from '../native/specs'
import { aggregatorOf, type Exchange, type Sink } from '../planner/stage-graph'
import { LONGEST_ARRAY } from './engine/results'

/** What differs between the tasks of a stage, and the engine's ids for what they share. */
export interface SinkBinding {
  readonly partition: number
  /** Tells the stage's tasks apart. */
  readonly task: number
  /** Absent when the fold runs as JavaScript. */
  readonly fold: Id | undefined
  readonly alwaysFolds?: boolean | undefined
  /** Those of a range partitioner. */
  readonly bounds: Id | undefined
}

export function sinkSpec(sink: Sink, binding: SinkBinding): SinkSpec {
  const { partition, task, fold, alwaysFolds } = binding
  const folding = aggregatorOf(sink)
  const aggregator = folding && { fold, isReduce: folding.kind === 'reduce', alwaysFolds }
  switch (sink.kind) {
    case 'blocks':
    case 'take':
      return { kind: 'block' }
    case 'count':
    case 'stream':
      return { kind: 'count' }
    case 'stats':
      return { kind: 'stats' }
    case 'fold':
      // JavaScript folds by itself what the engine cannot, and stores only the state.
      return aggregator && fold !== undefined ? { kind: 'fold', aggregator } : { kind: 'block' }
    case 'top':
      return { kind: 'top', count: Math.min(sink.count, 2 ** 40), ascending: sink.ascending, keyed: sink.keyed }
    case 'sample':
      return { kind: 'sample', count: sink.count, input: partition }
    case 'file':
      return { kind: 'file', format: sink.format, path: sink.pathOf(partition) }
    case 'shuffle': {
      const { order, partitioner, partitioning } = sink.exchange
      const partitions = partitioner.numPartitions
      const spec = partitioningSpec(sink.exchange, binding)
      if (order === 'arrival' || order === 'byKey') {
        return { kind: 'shuffle', partitioning: spec, partitions, byKey: order === 'byKey', input: task, aggregator }
      }
      const ascending = order === 'ascending'
      return { kind: 'sort', partitioning: partitioning === 'totalOrder' ? undefined : spec, partitions, ascending }
    }
  }
}

function partitioningSpec({ partitioning, ranges }: Exchange, { partition, bounds }: SinkBinding): PartitioningSpec {
  switch (partitioning) {
    case 'inPlace':
      return { kind: 'stay', partition }
    case 'range':
    case 'totalOrder':
      return { kind: 'range', bounds: bounds as Id, ascending: ranges?.ascending === true }
    case 'hash':
    case 'custom':
      return { kind: partitioning }
  }
}

/** The bounds that a sink's tasks place their keys by. They must be known by now. */
export function boundsOf(sink: Sink): Uint8Array | undefined {
  return sink.kind === 'shuffle' && sink.exchange.partitioning === 'range' ? sink.exchange.ranges?.bounds : undefined
}

/** The most records that one task gives its sink. */
export function limitOf(sink: Sink): number | undefined {
  return sink.kind === 'take' || sink.kind === 'blocks' ? sink.limit && Math.min(sink.limit, LONGEST_ARRAY) : undefined
}

export function commitOrder({ partitioning, ranges, order }: Exchange): CommitSpec['order'] {
  if (order === 'arrival' || order === 'byKey') return { kind: order }
  return partitioning === 'totalOrder'
    ? { kind: 'sorted', bounds: ranges?.bounds && [...ranges.bounds] }
    : { kind: 'sortedWithin' }
}
