// Transformations that put pairs in the order of their keys.

import { checkBoolean, checkKeyFunction, checkPartitionCount } from '../../common/arguments'
import type { AnyFunction, Node } from '../../lineage/node'
import { KeyRanges } from '../../lineage/partitioners'
import type { Call } from '../call'
import { hasKeyBetween } from '../key-filters'
import { type PartitioningArgument, type PartitioningRule, partitionerOf, under } from '../partitioning'
import { RangePartitioner } from '../range-partitioner'
import { apply, applyInternal, checkedPairs, values } from './elementwise'

function sort(call: Call, parent: Node, ascending: boolean, partitioning: PartitioningRule): Node {
  return call.node({
    className: 'ShuffledRDD',
    operation: { kind: 'sort', ascending },
    parents: [parent],
    partitioning,
  })
}

export function sortByKey(call: Call, parent: Node, ascending: boolean, count: number | undefined): Node {
  checkBoolean(call, 'ascending', ascending)
  if (count !== undefined) checkPartitionCount(call, count)
  // Users see a RangePartitioner, as in Spark, though its own constructor takes an RDD and not a node.
  return sort(call, parent, ascending, ([{ numPartitions }]) =>
    under(Reflect.construct(KeyRanges, [count ?? numPartitions, parent, ascending], RangePartitioner)),
  )
}

export function sortBy(call: Call, parent: Node, f: AnyFunction, ascending: boolean, count: number | undefined): Node {
  return values(call, sortByKey(call, apply(call, parent, 'keyBy', checkKeyFunction(call, f)), ascending, count))
}

export function repartitionAndSortWithinPartitions(call: Call, parent: Node, requested: PartitioningArgument): Node {
  const partitioning = under(partitionerOf(call, requested))
  return sort(call, parent, true, () => partitioning)
}

export function filterByRange(call: Call, parent: Node, lower: unknown, upper: unknown): Node {
  return applyInternal(call, checkedPairs(call, parent), 'filter', hasKeyBetween(lower, upper))
}
