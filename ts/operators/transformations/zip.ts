// Transformations that pair records by their position.

import { invalid } from '../../common/arguments'
import { PairddError } from '../../common/errors'
import type { Node, TaskFunction } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import { nodeOf } from '../../session/handles'
import type { Call } from '../call'
import { jobOf } from '../jobs'
import { losePartitioner, type PartitioningRule } from '../partitioning'
import { perPartition, preserving } from './partitions'

function zipped(call: Call, parents: readonly Node[], f: TaskFunction, rule: PartitioningRule): Node {
  const partitioning: PartitioningRule = (partitionings) => {
    const counts = partitionings.map(({ numPartitions }) => numPartitions)
    if (counts.every((count) => count === counts[0])) return rule(partitionings)
    throw new PairddError(
      'UNEQUAL_PARTITIONS',
      `${call.method} at ${call.site} needs RDDs with the same number of partitions, not ${counts.join(' and ')}`,
    )
  }
  return call.node({ className: 'ZippedPartitionsRDD', operation: { kind: 'partitions', f }, parents, partitioning })
}

export function zip(call: Call, left: Node, other: unknown): Node {
  const { site } = call
  const f = call.internalFunction(function* (index: number, lefts: Iterable<unknown>, rights: Iterable<unknown>) {
    const unequal = (): PairddError =>
      new PairddError(
        'UNEQUAL_PARTITIONS',
        `zip at ${site} needs the same number of records on each side, and in partition ${index} they differ`,
      )
    const partners = rights[Symbol.iterator]()
    for (const record of lefts) {
      const partner = partners.next()
      if (partner.done) throw unequal()
      yield [record, partner.value]
    }
    if (!partners.next().done) throw unequal()
  })
  return zipped(call, [left, nodeOf(call, other)], f, losePartitioner)
}

/** `args` is one to three RDDs, perhaps `preservesPartitioning`, and the function. */
export function zipPartitions(call: Call, first: Node, args: readonly unknown[]): Node {
  const f = args.at(-1) as (...partitions: Iterable<unknown>[]) => unknown
  const wrapped = call.userFunction(f, (_index: number, ...partitions: Iterable<unknown>[]) => f(...partitions))
  const flag = args.at(-2)
  const others = args.slice(0, typeof flag === 'boolean' ? -2 : -1)
  if (others.length < 1 || others.length > 3) throw invalid(call, 'one to three other RDDs', others.length)
  const parents = [first, ...others.map((other) => nodeOf(call, other))]
  return zipped(call, parents, wrapped, preserving(call, flag === true))
}

export function zipWithIndex(call: Call, parent: Node): Node {
  let starts: readonly number[] = []
  const prepare = async (signal: AbortSignal): Promise<void> => {
    if (starts.length > 0) return
    // Nothing comes after the last partition, so it need not be counted.
    const partitions = Array.from({ length: partitioningOf(parent).numPartitions - 1 }, (_, index) => index)
    const counts = partitions.length
      ? await call.session.backend.count(parent, jobOf(call, signal, { partitions }))
      : []
    const sums = [0]
    for (const count of counts) sums.push(sums[sums.length - 1] + count)
    starts = sums
  }
  const f = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
    let position = starts[index]
    for (const record of records) yield [record, position++]
  })
  return perPartition(call, parent, f, losePartitioner, prepare)
}

export function zipWithUniqueId(call: Call, parent: Node): Node {
  let stride = 0
  const prepare = async (): Promise<void> => {
    stride = partitioningOf(parent).numPartitions
  }
  const f = call.internalFunction(function* (index: number, records: Iterable<unknown>) {
    let position = 0
    for (const record of records) yield [record, position++ * stride + index]
  })
  return perPartition(call, parent, f, losePartitioner, prepare)
}
