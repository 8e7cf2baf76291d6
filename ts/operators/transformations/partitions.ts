// Transformations of whole partitions, and of how many there are.

import { checkBoolean, checkPartitionCount } from '../../common/arguments'
import type { Input, Node, TaskFunction } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import { keepPartitioner, losePartitioner, type PartitioningRule } from '../partitioning'
import { seededRandom } from '../random'
import { partitionBy } from './combine'
import { values } from './elementwise'

export function perPartition(
  call: Call,
  parent: Node,
  f: TaskFunction,
  partitioning: PartitioningRule = losePartitioner,
  prepare?: Node['prepare'],
): Node {
  const operation = { kind: 'partitions', f } as const
  return call.node({ className: 'MapPartitionsRDD', operation, parents: [parent], partitioning, prepare })
}

export function preserving(call: Call, preservesPartitioning: boolean): PartitioningRule {
  return checkBoolean(call, 'preservesPartitioning', preservesPartitioning) ? keepPartitioner : losePartitioner
}

export function mapPartitions<T>(
  call: Call,
  parent: Node,
  f: (records: Iterable<T>) => unknown,
  preserves: boolean,
): Node {
  const wrapped = call.userFunction(f, (_index: number, records: Iterable<T>) => f(records))
  return perPartition(call, parent, wrapped, preserving(call, preserves))
}

export function mapPartitionsWithIndex<T>(
  call: Call,
  parent: Node,
  f: (index: number, records: Iterable<T>) => unknown,
  preserves: boolean,
): Node {
  return perPartition(call, parent, call.userFunction(f), preserving(call, preserves))
}

export function glom(call: Call, parent: Node): Node {
  return perPartition(
    call,
    parent,
    call.internalFunction((_index: number, records: Iterable<unknown>) => [[...records]]),
  )
}

export function coalesce(call: Call, parent: Node, count: number, shuffle: boolean): Node {
  checkPartitionCount(call, count)
  if (checkBoolean(call, 'shuffle', shuffle)) return repartition(call, parent, count)

  const inputs = (partition: number): Input[] => {
    const before = partitioningOf(parent).numPartitions
    const edge = (index: number): number => Math.floor((index * before) / Math.min(count, before))
    const start = edge(partition)
    return Array.from({ length: edge(partition + 1) - start }, (_, offset) => [0, start + offset])
  }
  return call.node({
    className: 'CoalescedRDD',
    operation: { kind: 'concat', inputs },
    parents: [parent],
    partitioning: ([{ numPartitions }]) => ({ numPartitions: Math.min(count, numPartitions) }),
  })
}

export function repartition(call: Call, parent: Node, count: number): Node {
  checkPartitionCount(call, count)
  // Each partition starts dealing at a place of its own, or many small ones would all fill the first target.
  const deal = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
    let target = Math.floor(seededRandom(0, index)() * count)
    for (const record of records) {
      yield [target, record]
      target = (target + 1) % count
    }
  })
  return values(call, partitionBy(call, perPartition(call, parent, deal), count))
}
