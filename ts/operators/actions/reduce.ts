// Actions that boil all the records down to one value. Tasks fold partitions, and the driver merges them in order.

import { copyOf } from '../../codec'
import { checkInteger } from '../../common/arguments'
import type { Aggregator, AnyFunction, Node } from '../../lineage/node'
import type { Call } from '../call'
import { type Options, run } from '../jobs'
import { fromZero, onePerKey, onePerRecord, reduceByKey, sumByKey } from '../transformations/combine'
import { collectAsMap, noRecords } from './collect'

export function count(call: Call, node: Node, options: Options): Promise<number> {
  return run(call, node, options, async (backend, job) => (await backend.count(node, job)).reduce((a, b) => a + b, 0))
}

export function reduce<T>(call: Call, node: Node, f: AnyFunction, options: Options): Promise<T> {
  const aggregator: Aggregator = { kind: 'reduce', merge: call.synchronous(f) }
  return run(call, node, options, async (backend, job) => {
    const results = (await backend.fold(node, job, aggregator)).flat()
    if (results.length === 0) throw noRecords(call)
    return results.reduce(backend.merger(job, aggregator.merge)) as T
  })
}

export function aggregate<U>(
  call: Call,
  node: Node,
  zero: unknown,
  update: AnyFunction,
  merge: AnyFunction,
  options: Options,
): Promise<U> {
  const aggregator = fromZero(call, zero, update, merge)
  return run(call, node, options, async (backend, job) => {
    const results = await backend.fold(node, job, aggregator)
    const add = backend.merger(job, aggregator.merge)
    let total = copyOf(aggregator.zero)
    for (const result of results) {
      total = add(total, result.length > 0 ? result[0] : copyOf(aggregator.zero))
    }
    return total as U
  })
}

/** The driver merges every partition's result, so a tree's depth is checked and then plays no part. */
export function withDepth(call: Call, depth: number): Call {
  checkInteger(call, 'depth', depth, 1)
  return call
}

export function countByValue<T>(call: Call, node: Node, options: Options): Promise<Map<T, number>> {
  return collectAsMap(call, sumByKey(call, onePerRecord(call, node)), options)
}

export function countByKey<K>(call: Call, node: Node, options: Options): Promise<Map<K, number>> {
  return collectAsMap(call, sumByKey(call, onePerKey(call, node)), options)
}

export function reduceByKeyLocally<K, V>(call: Call, node: Node, f: AnyFunction, options: Options): Promise<Map<K, V>> {
  return collectAsMap(call, reduceByKey(call, node, f), options)
}
