// Transformations that treat RDDs as sets or bags of records.

import { copyOf } from '../../codec'
import type { Input, Node, Partitioning } from '../../lineage/node'
import { HashPartitioner, samePartitioner } from '../../lineage/partitioners'
import { partitioningOf } from '../../lineage/partitioning'
import { nodeOf } from '../../session/handles'
import type { Call } from '../call'
import {
  checkedWidth,
  inPlace,
  losePartitioner,
  type PartitioningArgument,
  type PartitioningRule,
  shuffled,
} from '../partitioning'
import { combine } from './combine'
import { applyInternal, keys } from './elementwise'
import { joinNodes } from './join'

const FEW_RECORDS = 256

/** Turns each record into a key. */
function asKeys(call: Call, parent: Node, partitioning?: PartitioningRule): Node {
  return applyInternal(call, parent, 'map', (record: unknown) => [record, 0], partitioning)
}

function oneOfEachKey(call: Call, parent: Node, partitioning: PartitioningRule): Node {
  return combine(
    call,
    parent,
    { kind: 'reduce', merge: call.internalFunction((a: number, _b: number) => a) },
    partitioning,
  )
}

function ownWidth([own]: readonly Partitioning[]): HashPartitioner {
  return new HashPartitioner(own.numPartitions)
}

export function distinct(call: Call, parent: Node, requested: PartitioningArgument): Node {
  const moved = shuffled(call, requested, ownWidth)
  // Under a partitioner, equal pairs share a partition already.
  const staysPut = (): boolean => {
    const { partitioner, numPartitions } = partitioningOf(parent)
    return partitioner !== undefined && (requested ?? numPartitions) === numPartitions
  }
  const keyed = asKeys(call, parent, (own) => (staysPut() ? inPlace(own[0].numPartitions) : losePartitioner(own)))
  const unique = oneOfEachKey(call, keyed, (own) => (staysPut() ? own[0] : moved(own)))
  return keys(call, unique, (own) => (staysPut() ? partitioningOf(parent) : losePartitioner(own)))
}

export function intersection(call: Call, left: Node, other: unknown, requested: PartitioningArgument): Node {
  const sides = [left, nodeOf(call, other)].map((side) => asKeys(call, side))
  const rule = shuffled(call, requested)
  const partitioning = (): Partitioning => rule(sides.map(partitioningOf))
  // Duplicates go before the join, which would multiply them. It then needs no shuffle of its own.
  const [ours, theirs] = sides.map((side) => oneOfEachKey(call, side, partitioning))
  return keys(call, joinNodes(call, ours, theirs, 'inner', partitioning))
}

export function subtract(call: Call, left: Node, other: unknown, requested: PartitioningArgument): Node {
  const [ours, theirs] = [left, nodeOf(call, other)].map((side) => asKeys(call, side))
  return keys(call, joinNodes(call, ours, theirs, 'subtract', shuffled(call, requested, ownWidth)))
}

export function union(call: Call, parents: readonly Node[]): Node {
  let inputs: (partition: number) => Input[]
  const partitioning: PartitioningRule = (partitionings) => {
    const filled = partitionings.flatMap(({ numPartitions }, parent) => (numPartitions > 0 ? [parent] : []))
    const shared = partitionings[filled[0]]?.partitioner
    if (shared && filled.every((parent) => samePartitioner(shared, partitionings[parent].partitioner))) {
      inputs = (partition) => filled.map((parent) => [parent, partition])
      return partitionings[filled[0]]
    }
    const starts = [0]
    for (const parent of filled) starts.push(starts[starts.length - 1] + partitionings[parent].numPartitions)
    inputs = (partition) => {
      const at = lastAtOrBelow(starts, partition)
      return [[filled[at], partition - starts[at]]]
    }
    return { numPartitions: checkedWidth(call, starts[filled.length]) }
  }
  // Nobody can ask for a partition's inputs before the partitioning has said how many partitions there are.
  const operation = { kind: 'concat', inputs: (partition: number) => inputs(partition) } as const
  return call.node({ className: 'UnionRDD', operation, parents, partitioning })
}

/** The index of the last of some ascending numbers that does not exceed `value`, or -1. */
export function lastAtOrBelow(ascending: readonly number[], value: number): number {
  let low = 0
  let high = ascending.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (ascending[middle] <= value) low = middle + 1
    else high = middle
  }
  return low - 1
}

/** The records, if they are so few that opening their partition again would cost more than reading it. */
function ifFew(records: Iterable<unknown>): unknown[] | undefined {
  const few: unknown[] = []
  for (const record of records) if (few.push(record) > FEW_RECORDS) return undefined
  return few
}

export function cartesian(call: Call, left: Node, other: unknown): Node {
  const right = nodeOf(call, other)
  const f = call.internalFunction(function* (_index: number, lefts: Iterable<unknown>, rights: Iterable<unknown>) {
    const few = ifFew(rights)
    if (few) for (const a of lefts) for (const b of few) yield [a, copyOf(b)]
    else for (const a of lefts) for (const b of rights) yield [a, b]
  })
  const inputs = (partition: number): Input[] => {
    const width = partitioningOf(right).numPartitions
    return [
      [0, Math.floor(partition / width)],
      [1, partition % width],
    ]
  }
  return call.node({
    className: 'CartesianRDD',
    operation: { kind: 'partitions', f, inputs },
    parents: [left, right],
    partitioning: ([a, b]) => ({ numPartitions: checkedWidth(call, a.numPartitions * b.numPartitions) }),
  })
}
