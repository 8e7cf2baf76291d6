// Sizes tasks: large partitions are cut into morsels, so that a few of them do not leave cores idle, and small ones are
// coalesced, so that thousands of them do not each pay for a task. No user's function can tell.

import type { SourceSpec } from '../native/specs'

const FEWEST_BYTES = 512 << 10
/** With this many tasks for each thread, one left over at the end costs little. */
const TASKS_PER_THREAD = 4

/** What opening a partition costs, as bytes of input. */
const OPEN_BYTES = 16 << 10
const COALESCED_PER_THREAD = 8
const MOST_COALESCED_BYTES = 64 << 20

/** Runs of neighbours that can share a task: those of one kind, unless that is `undefined`. */
export function coalesce<T extends { readonly bytes: number }>(
  partitions: readonly T[],
  threads: number,
  kindOf: (partition: T) => unknown,
): T[][] {
  const total = partitions.reduce((sum, { bytes }) => sum + bytes + OPEN_BYTES, 0)
  const most = Math.min(total / (COALESCED_PER_THREAD * threads), MOST_COALESCED_BYTES)
  const groups: T[][] = []
  let [kind, size]: [unknown, number] = [undefined, 0]
  for (const partition of partitions) {
    const [own, weight] = [kindOf(partition), partition.bytes + OPEN_BYTES]
    const joins = own !== undefined && own === kind && size + weight <= most
    if (joins) groups[groups.length - 1].push(partition)
    else groups.push([partition])
    kind = own
    size = joins ? size + weight : weight
  }
  return groups
}

function greatestCommonDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestCommonDivisor(b, a % b)
}

/** How many morsels to read each partition in: as few as keep the threads equally busy, since each has a cost. */
export function morselCounts(sizes: readonly number[], threads: number): number[] {
  const total = sizes.reduce((a, b) => a + b, 0)
  const even = Math.min(
    threads / greatestCommonDivisor(sizes.length, threads),
    Math.ceil((TASKS_PER_THREAD * threads) / sizes.length),
  )
  return sizes.map((size) => {
    const isLarge = threads > 1 && size * sizes.length > 1.25 * total
    const wanted = isLarge ? Math.ceil((size * TASKS_PER_THREAD * threads) / total) : even
    return Math.max(1, Math.min(wanted, Math.floor(size / FEWEST_BYTES)))
  })
}

/** The sources of each morsel, in order. There may be fewer than `count`. */
export function cut(sources: readonly SourceSpec[], count: number): (readonly SourceSpec[])[] {
  if (count === 1 || sources.length === 0) return [sources]
  const parts = sources.flatMap((source) => cutOne(source, Math.ceil(count / sources.length)))
  const morsels = Math.min(count, parts.length)
  const edge = (index: number): number => Math.floor((index * parts.length) / morsels)
  return Array.from({ length: morsels }, (_, index) => parts.slice(edge(index), edge(index + 1)))
}

function cutOne(source: SourceSpec, count: number): SourceSpec[] {
  const between = (from: number, to: number, make: (from: number, to: number) => SourceSpec): SourceSpec[] => {
    const edge = (index: number): number => (index === count ? to : from + Math.floor(((to - from) / count) * index))
    return Array.from({ length: count }, (_, index) => make(edge(index), edge(index + 1)))
  }
  if (source.kind === 'range') return between(source.from, source.to, (from, to) => ({ ...source, from, to }))
  if (source.kind === 'file' && source.split.divisible) {
    const { split } = source
    return between(split.start, split.end, (start, end) => ({ ...source, split: { ...split, start, end } }))
  }
  if ('morsel' in source) return Array.from({ length: count }, (_, index) => ({ ...source, morsel: [index, count] }))
  return [source]
}
