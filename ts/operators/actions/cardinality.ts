// Estimates of how many distinct values there are.

import { invalid } from '../../common/arguments'
import { sketchFunction } from '../../compile/sketch'
import type { Aggregator, Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import type { Options } from '../jobs'
import { type PartitioningArgument, shuffled } from '../partitioning'
import { combine, onePerKey, sumByKey } from '../transformations/combine'
import { applyInternal, checkedPairs } from '../transformations/elementwise'
import { distinct } from '../transformations/sets'
import { collect } from './collect'
import { count } from './reduce'

const LEAST_ERROR = 0.000017
/** A finer sketch takes over a megabyte, outside the budget. The engine then counts exactly, and can spill. */
const MAX_PRECISION = 20

function precisionFor(call: Call, relativeSD: number): number {
  if (typeof relativeSD !== 'number' || !(relativeSD > LEAST_ERROR)) {
    throw invalid(call, `a relative error above ${LEAST_ERROR}`, relativeSD)
  }
  return Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeSD)))
}

function sketching(call: Call, precision: number): Aggregator {
  const sketch = call.internalFunction(sketchFunction(precision))
  return { kind: 'create', create: sketch, update: sketch, merge: sketch }
}

export function countApproxDistinct(call: Call, node: Node, relativeSD: number, options: Options): Promise<number> {
  const precision = precisionFor(call, relativeSD)
  if (precision > MAX_PRECISION) return count(call, distinct(call, node, undefined), options)
  const pairs = applyInternal(call, node, 'map', (record: unknown) => [0, record])
  const estimates = combine(call, pairs, sketching(call, precision), shuffled(call, 1))
  return collect<[0, number]>(call, estimates, options).then((totals) => totals[0]?.[1] ?? 0)
}

export function countApproxDistinctByKey(
  call: Call,
  parent: Node,
  relativeSD: number,
  requested: PartitioningArgument,
): Node {
  const precision = precisionFor(call, relativeSD)
  const partitioning = shuffled(call, requested)
  if (precision > MAX_PRECISION) {
    const unique = distinct(call, checkedPairs(call, parent), undefined)
    return sumByKey(call, onePerKey(call, unique), () => partitioning([partitioningOf(parent)]))
  }
  return combine(call, parent, sketching(call, precision), partitioning)
}
