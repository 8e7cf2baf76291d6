// Transformations that put pairs in the order of their keys.

import { checkBoolean, checkKeyFunction, checkPartitionCount } from '../../common/arguments'
import type { AnyFunction, Node } from '../../lineage/node'
import { KeyRanges } from '../../lineage/partitioners'
import type { Call } from '../call'
import { hasKeyBetween } from '../key-filters'
import { type LayoutRule, type Partitioning, partitionerOf, under } from '../partitioning'
import { RangePartitioner } from '../range-partitioner'
import { apply, applyOwn, checkedPairs, values } from './elementwise'

function sort(call: Call, parent: Node, ascending: boolean, layout: LayoutRule): Node {
  return call.node({ className: 'ShuffledRDD', operation: { kind: 'sort', ascending }, parents: [parent], layout })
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

export function repartitionAndSortWithinPartitions(call: Call, parent: Node, partitioning: Partitioning): Node {
  const layout = under(partitionerOf(call, partitioning))
  return sort(call, parent, true, () => layout)
}

export function filterByRange(call: Call, parent: Node, lower: unknown, upper: unknown): Node {
  return applyOwn(call, checkedPairs(call, parent), 'filter', hasKeyBetween(lower, upper))
}
