// Actions that fetch records, or run a function on them.

import { valueMap } from '../../codec'
import { checkInteger, checkIterable, checkKeyFunction, invalid } from '../../common/arguments'
import { PairddError, shown } from '../../common/errors'
import { yielder } from '../../common/waiting'
import { withAncestors } from '../../lineage/ancestors'
import type { AnyFunction, Node } from '../../lineage/node'
import { rangesOf } from '../../lineage/partitioners'
import { partitioningOf } from '../../lineage/partitioning'
import { blame } from '../../runtime/failures'
import type { Call } from '../call'
import { jobOf, type Options, run } from '../jobs'
import { hasKey } from '../key-filters'
import { apply, applyInternal, checkedPairs, values } from '../transformations/elementwise'
import { perPartition } from '../transformations/partitions'

/** V8's limit. */
const MAX_MAP_SIZE = 2 ** 24

export function noRecords(call: Call): PairddError {
  return new PairddError('EMPTY_RDD', `${call.method} at ${call.site} needs at least one record, and the RDD is empty`)
}

function concatenated<T>(partitions: unknown[][]): T[] {
  // `concat` copies whole arrays at once, but only so many can be arguments.
  if (partitions.length <= 10_000) return ([] as unknown[]).concat(...partitions) as T[]
  return partitions.flat() as T[]
}

export function collect<T>(call: Call, node: Node, options: Options): Promise<T[]> {
  return run(call, node, options, async (backend, job) => concatenated<T>(await backend.collect(node, job)))
}

export function collectAsMap<K, V>(call: Call, node: Node, options: Options): Promise<Map<K, V>> {
  return run(call, node, options, async (backend, job) => {
    const pause = yielder(job.signal)
    const map = valueMap<K, V>()
    let seen = 0
    for (const partition of await backend.collect(node, job)) {
      for (const pair of partition) {
        if (!Array.isArray(pair) || pair.length !== 2) {
          const message = `${call.method} at ${call.site} needs [key, value] pairs, not ${shown(pair)}`
          throw new PairddError('NOT_A_PAIR', message)
        }
        if (map.size === MAX_MAP_SIZE && !map.has(pair[0])) {
          const message = `${call.method} at ${call.site} has more than the ${MAX_MAP_SIZE} keys that a Map can hold`
          throw new PairddError('TOO_LARGE', `${message}. Keep them in an RDD, and stream or save that`)
        }
        map.set(pair[0], pair[1])
        // Filling a Map of millions takes seconds.
        if (++seen % 65_536 === 0) await pause()
      }
    }
    return map
  })
}

export function take<T>(call: Call, node: Node, n: number, options: Options): Promise<T[]> {
  checkInteger(call, 'the number of records', n, 0)
  return run(call, node, options, (backend, job) => backend.take(node, job, n) as Promise<T[]>)
}

export function first<T>(call: Call, node: Node, options: Options): Promise<T> {
  return take<T>(call, node, 1, options).then((records) => only(call, records))
}

export function isEmpty(call: Call, node: Node, options: Options): Promise<boolean> {
  return take(call, node, 1, options).then((records) => records.length === 0)
}

export function only<T>(call: Call, records: readonly T[]): T {
  if (records.length === 0) throw noRecords(call)
  return records[0]
}

/** The first `n` records in sorted order. With no key function, the options may stand in its place. */
export function ordered<T>(
  call: Call,
  parent: Node,
  n: number,
  ascending: boolean,
  key: AnyFunction | Options,
  options: Options,
): Promise<T[]> {
  checkInteger(call, 'the number of records', n, 0)
  if (typeof key === 'object' && options === undefined) return ordered(call, parent, n, ascending, undefined, key)
  const node = key === undefined ? parent : apply(call, parent, 'keyBy', checkKeyFunction(call, key as AnyFunction))
  return run(call, node, options, async (backend, job) =>
    n === 0 ? [] : ((await backend.top(node, job, n, ascending, key !== undefined)) as T[]),
  )
}

export function extreme<T>(
  call: Call,
  node: Node,
  ascending: boolean,
  key: AnyFunction | Options,
  options: Options,
): Promise<T> {
  return ordered<T>(call, node, 1, ascending, key, options).then((records) => only(call, records))
}

export function lookup<V>(call: Call, parent: Node, key: unknown, options: Options): Promise<V[]> {
  const node = values(call, applyInternal(call, checkedPairs(call, parent), 'filter', hasKey(key)))
  return run(call, node, options, async (backend, { signal }) => {
    const partitions = partitionsWith(call, parent, key)
    return concatenated<V>(await backend.collect(node, jobOf(call, signal, { partitions })))
  })
}

/** The one partition that can hold `key`, if that is known. */
function partitionsWith(call: Call, node: Node, key: unknown): number[] | undefined {
  const { partitioner, numPartitions } = partitioningOf(node)
  if (!partitioner || numPartitions === 0) return undefined
  const ranges = rangesOf(partitioner)
  if (ranges && !ranges.bounds) return undefined

  let index: number
  try {
    index = partitioner.getPartition(key)
  } catch (error) {
    throw blame(call.userFunction(partitioner.getPartition), error)
  }
  if (Number.isInteger(index) && index >= 0 && index < numPartitions) return [index]
  throw new PairddError(
    'INVALID_ARGUMENT',
    `The partitioner sent the key ${shown(key)} to partition ${shown(index)}, which is not from 0 to ${numPartitions - 1}`,
  )
}

export function drain(call: Call, node: Node, options: Options): Promise<void> {
  return run(call, node, options, async (backend, job) => {
    await backend.count(node, job)
  })
}

export function foreach(call: Call, parent: Node, f: AnyFunction, options: Options): Promise<void> {
  return drain(call, apply(call, parent, 'foreach', f), options)
}

export function foreachPartition<T>(
  call: Call,
  parent: Node,
  f: (records: Iterable<T>) => unknown,
  options: Options,
): Promise<void> {
  const wrapped = call.userFunction(f, async (_index: number, records: Iterable<T>) => {
    await f(records)
    return []
  })
  return drain(call, perPartition(call, parent, wrapped), options)
}

export function runJob<T, U>(
  call: Call,
  parent: Node,
  f: (records: Iterable<T>) => U | PromiseLike<U>,
  chosen: Iterable<number> | undefined,
  options: Options,
): Promise<U[]> {
  const wrapped = call.userFunction(f, async (_index: number, records: Iterable<T>) => [await f(records)])
  const node = perPartition(call, parent, wrapped)
  const asked = chosen === undefined ? undefined : checkIterable(call, 'a list of partitions', chosen)
  const checkAsked = (): void => {
    for (const index of asked ?? []) {
      const { numPartitions } = partitioningOf(node)
      if (index >= numPartitions) throw invalid(call, `partitions below ${numPartitions}`, index)
    }
  }
  for (const index of asked ?? []) checkInteger(call, 'a partition', index, 0)
  // Where a server has to say how many there are, this waits for the job, which asks without blocking.
  if (![...withAncestors(node)].some(({ list }) => list)) checkAsked()
  return run(call, node, options, async (backend, job) => {
    checkAsked()
    if (!asked) return concatenated<U>(await backend.collect(node, job))
    const partitions = [...new Set(asked)]
    const results = await backend.collect(node, jobOf(call, job.signal, { partitions }))
    const byPartition = new Map(partitions.map((partition, at) => [partition, results[at][0] as U]))
    return asked.map((partition) => byPartition.get(partition) as U)
  })
}
