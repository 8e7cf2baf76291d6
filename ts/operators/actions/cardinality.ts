// Estimates of how many distinct values there are.

import { invalid } from '../../common/arguments'
import type { Aggregator, Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import { type Options, run } from '../jobs'
import { type PartitioningArgument, shuffled } from '../partitioning'
import { combine, onePerKey, sumByKey } from '../transformations/combine'
import { applyInternal, checkedPairs } from '../transformations/elementwise'
import { distinct } from '../transformations/sets'
import { addToSketch, estimateOf, mergeSketches, type Sketch } from './hyperloglog'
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
  return {
    kind: 'zero',
    zero: new Set(),
    update: call.internalFunction((sketch: Sketch, value: unknown) => addToSketch(sketch, value, precision)),
    merge: call.internalFunction((a: Sketch, b: Sketch) => mergeSketches(a, b, precision)),
  }
}

export function countApproxDistinct(call: Call, node: Node, relativeSD: number, options: Options): Promise<number> {
  const precision = precisionFor(call, relativeSD)
  if (precision > MAX_PRECISION) return count(call, distinct(call, node, undefined), options)
  return run(call, node, options, async (backend, job) => {
    const sketches = (await backend.fold(node, job, sketching(call, precision))).flat() as Sketch[]
    return estimateOf(sketches.reduce((a, b) => mergeSketches(a, b, precision), new Set()))
  })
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
  const sketches = combine(call, parent, sketching(call, precision), partitioning)
  return applyInternal(call, sketches, 'mapValues', (sketch: Sketch) => estimateOf(sketch))
}
