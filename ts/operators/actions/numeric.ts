// Actions on RDDs of numbers.

import type { Backend, Job } from '../../backend/backend'
import { mergeStats } from '../../backend/stat-counter'
import { checkInteger, invalid } from '../../common/arguments'
import { PairddError } from '../../common/errors'
import type { Stats } from '../../common/types'
import type { Node } from '../../lineage/node'
import type { Call } from '../call'
import { type Options, run } from '../jobs'
import { shuffled } from '../partitioning'
import { sumByKey } from '../transformations/combine'
import { applyInternal } from '../transformations/elementwise'
import { lastAtOrBelow } from '../transformations/sets'
import { noRecords } from './collect'

const MAX_BUCKETS = 10_000_000

/** Not a fold with `+`, which would join strings and count `null` as 0 where this refuses them. */
export function sum(call: Call, node: Node, options: Options): Promise<number> {
  return run(call, node, options, async (backend, job) => mergeStats(await backend.stats(node, job)).sum)
}

export function stats(call: Call, node: Node, options: Options): Promise<Stats> {
  return run(call, node, options, async (backend, job) => {
    const parts = await backend.stats(node, job)
    if (parts.length === 0) throw noRecords(call)
    const { count, mean, sum, min, max, m2 } = mergeStats(parts)
    const variance = count > 0 ? m2 / count : Number.NaN
    const sampleVariance = count > 1 ? m2 / (count - 1) : Number.NaN
    const [stdev, sampleStdev] = [Math.sqrt(variance), Math.sqrt(sampleVariance)]
    return { count, mean, sum, min, max, variance, stdev, sampleVariance, sampleStdev }
  })
}

export function statistic(call: Call, node: Node, name: keyof Stats, options: Options): Promise<number> {
  return stats(call, node, options).then((all) => all[name])
}

export function histogram(
  call: Call,
  node: Node,
  buckets: number | readonly number[],
  options: Options,
): Promise<number[] | [number[], number[]]> {
  if (typeof buckets !== 'number') {
    const edges = checkEdges(call, buckets)
    return run(call, node, options, (backend, job) => countBetween(call, node, edges, backend, job))
  }
  if (checkInteger(call, 'the number of buckets', buckets, 1) > MAX_BUCKETS) {
    throw invalid(call, `at most ${MAX_BUCKETS} buckets`, buckets)
  }
  return run(call, node, options, async (backend, job): Promise<[number[], number[]]> => {
    const { count, min, max } = mergeStats(await backend.stats(node, job))
    if (count === 0) throw noRecords(call)
    if (!Number.isFinite(min) || !Number.isFinite(max)) {
      const message = `histogram at ${call.site} cannot space buckets evenly over NaN or an infinity. Give it the edges`
      throw new PairddError('NOT_A_NUMBER', message)
    }
    if (min === max) return [[min, min], [count]]
    const edges = evenEdges(min, max, buckets)
    return [edges, await countBetween(call, node, edges, backend, job)]
  })
}

function checkEdges(call: Call, edges: readonly number[]): number[] {
  const inOrder = (edge: unknown, at: number): boolean => typeof edge === 'number' && edge >= edges[Math.max(at - 1, 0)]
  if (Array.isArray(edges) && edges.length >= 2 && [...edges].every(inOrder)) return [...edges]
  throw invalid(call, 'a number of buckets, or at least two edges in ascending order', edges)
}

function evenEdges(min: number, max: number, buckets: number): number[] {
  const overflows = !Number.isFinite(buckets * (max - min))
  const edge = (i: number): number =>
    overflows ? min * (1 - i / buckets) + max * (i / buckets) : min + (i * (max - min)) / buckets
  return [...Array.from({ length: buckets }, (_, i) => edge(i)), max]
}

async function countBetween(call: Call, node: Node, edges: number[], backend: Backend, job: Job): Promise<number[]> {
  const { site } = call
  const buckets = edges.length - 1
  const inBucket = (value: unknown): [bucket: number, one: number] => {
    if (typeof value !== 'number') {
      throw new PairddError('NOT_A_NUMBER', `histogram at ${site} needs numbers, not a record of type ${typeof value}`)
    }
    return [value === edges[buckets] ? buckets - 1 : lastAtOrBelow(edges, value), 1]
  }
  const tally = sumByKey(call, applyInternal(call, node, 'map', inBucket), shuffled(call, 1))
  const counts = new Array<number>(buckets).fill(0)
  for (const [bucket, count] of (await backend.collect(tally, job))[0] as [number, number][]) {
    if (bucket >= 0 && bucket < buckets) counts[bucket] = count
  }
  return counts
}
