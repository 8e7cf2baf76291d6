// Actions with a deadline. When it passes, the job is stopped and the finished partitions stand for all of them.

import type { Backend, Job } from '../../backend/backend'
import { mergeStats, type StatCounter } from '../../backend/stat-counter'
import { valueMap } from '../../codec'
import { invalid } from '../../common/arguments'
import type { BoundedDouble } from '../../common/types'
import type { Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import { jobOf, type Options, run } from '../jobs'
import { keys } from '../transformations/elementwise'
import { perPartition } from '../transformations/partitions'

export interface Deadline {
  /** In milliseconds. */
  readonly timeout: number
  readonly confidence: number
}

/** The results of the partitions that finished in time, and their share of all the partitions. */
interface Finished<R> {
  readonly results: R[]
  readonly share: number
}

/** `setTimeout` fires at once for anything longer. */
const LONGEST_TIMER = 2 ** 31 - 1

function runUntil<R>(
  call: Call,
  node: Node,
  { timeout, confidence }: Deadline,
  options: Options,
  work: (backend: Backend, job: Job) => Promise<R[]>,
): Promise<Finished<R>> {
  if (typeof timeout !== 'number' || !(timeout >= 0)) throw invalid(call, 'a timeout in milliseconds', timeout)
  if (typeof confidence !== 'number' || !(confidence >= 0 && confidence <= 1)) {
    throw invalid(call, 'a confidence from 0 to 1', confidence)
  }
  return run(call, node, options, async (backend, { signal, observer }) => {
    const { numPartitions } = partitioningOf(node)
    const finished = new Map<number, R>()
    const onPartition = (partition: number, result: unknown): void => void finished.set(partition, result as R)
    const controller = new AbortController()
    const stop = (): void => controller.abort()
    const timer = setTimeout(stop, Math.min(timeout, LONGEST_TIMER))
    signal.addEventListener('abort', stop)
    try {
      return { results: await work(backend, jobOf(call, controller.signal, { onPartition, observer })), share: 1 }
    } catch (error) {
      if (signal.aborted || !controller.signal.aborted) throw error
      return { results: [...finished.values()], share: numPartitions === 0 ? 1 : finished.size / numPartitions }
    } finally {
      clearTimeout(timer)
    }
  })
}

/** The `z` for which a standard normal value lies between `-z` and `z` with the given probability. */
function normalSpread(confidence: number): number {
  if (confidence === 1) return Infinity
  const within = (z: number): number => {
    let series = 0
    for (let term = z, k = 3; term > series * Number.EPSILON; term *= (z * z) / k, k += 2) series += term
    return series * Math.sqrt(2 / Math.PI) * Math.exp((-z * z) / 2)
  }
  let [low, high] = [0, 9]
  while (high - low > 1e-12) {
    const middle = (low + high) / 2
    if (within(middle) < confidence) low = middle
    else high = middle
  }
  return low
}

function exactly(value: number): BoundedDouble {
  return { mean: value, confidence: 1, low: value, high: value }
}

const UNKNOWN: BoundedDouble = { mean: 0, confidence: 0, low: -Infinity, high: Infinity }

/** Makes estimates from a mean and its variance. */
function estimator(confidence: number): (mean: number, variance: number) => BoundedDouble {
  const spread = normalSpread(confidence)
  return (mean, variance) => {
    const margin = spread === Infinity ? Infinity : spread * Math.sqrt(variance)
    return { mean, confidence, low: mean - margin, high: mean + margin }
  }
}

/** Scales counts up, taking each record to have been seen with probability `share`. */
function countEstimator(share: number, confidence: number): (seen: number) => BoundedDouble {
  const estimate = estimator(confidence)
  return (seen) => {
    if (share === 1) return exactly(seen)
    if (seen === 0) return { ...UNKNOWN, low: 0 }
    const scaled = estimate(seen / share, (seen * (1 - share)) / share ** 2)
    return { ...scaled, low: Math.max(seen, scaled.low) }
  }
}

export function count(call: Call, node: Node, deadline: Deadline, options: Options): Promise<BoundedDouble> {
  return runUntil(call, node, deadline, options, (backend, job) => backend.count(node, job)).then(
    ({ results, share }) => countEstimator(share, deadline.confidence)(results.reduce((a, b) => a + b, 0)),
  )
}

function statsUntil(call: Call, node: Node, deadline: Deadline, options: Options): Promise<Finished<StatCounter>> {
  return runUntil(call, node, deadline, options, (backend, job) => backend.stats(node, job))
}

export function sum(call: Call, node: Node, deadline: Deadline, options: Options): Promise<BoundedDouble> {
  return statsUntil(call, node, deadline, options).then(({ results, share }) => {
    const { count, sum, mean, m2 } = mergeStats(results)
    if (share === 1) return exactly(sum)
    if (count === 0) return { ...UNKNOWN }
    const squares = m2 + count * mean * mean
    return estimator(deadline.confidence)(sum / share, (squares * (1 - share)) / share ** 2)
  })
}

export function mean(call: Call, node: Node, deadline: Deadline, options: Options): Promise<BoundedDouble> {
  return statsUntil(call, node, deadline, options).then(({ results, share }) => {
    const { count, mean, m2 } = mergeStats(results)
    if (share === 1) return exactly(mean)
    if (count < 2) return { ...UNKNOWN, mean }
    return estimator(deadline.confidence)(mean, m2 / (count - 1) / count)
  })
}

export function countBy<K>(
  call: Call,
  parent: Node,
  by: 'key' | 'value',
  deadline: Deadline,
  options: Options,
): Promise<Map<K, BoundedDouble>> {
  // Each partition tallies by itself: with a shuffle, none would finish until all had been read.
  const tally = call.internalFunction((_index: number, records: Iterable<unknown>) => {
    const counts = valueMap<unknown, number>()
    for (const record of records) counts.set(record, (counts.get(record) ?? 0) + 1)
    return counts
  })
  const node = perPartition(call, by === 'key' ? keys(call, parent) : parent, tally)
  return runUntil(call, node, deadline, options, (backend, job) => backend.collect(node, job)).then(
    ({ results, share }) => {
      const seen = valueMap<K, number>()
      for (const [key, count] of results.flat() as [K, number][]) seen.set(key, (seen.get(key) ?? 0) + count)
      const estimate = countEstimator(share, deadline.confidence)
      const estimates = valueMap<K, BoundedDouble>()
      for (const [key, count] of seen) estimates.set(key, estimate(count))
      return estimates
    },
  )
}
