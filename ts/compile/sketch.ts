// The aggregator that estimates how many distinct values there are. Only the engine can run it.

import type { Aggregator, AnyFunction } from '../lineage/node'

const precisions = new WeakMap<AnyFunction, number>()

/** Stands for the functions of a HyperLogLog sketch with 2 ** `precision` registers. Its final state is the estimate. */
export function sketchFunction(precision: number): AnyFunction {
  const fn = (): never => {
    throw new Error('A sketch is folded in the engine')
  }
  precisions.set(fn, precision)
  return fn
}

export function sketchPrecisionOf({ merge }: Aggregator): number | undefined {
  return precisions.get(merge.fn)
}
