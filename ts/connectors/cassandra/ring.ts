// The ring of tokens, and ranges that cover it exactly once.

import { longBytes, varintBytes } from './encode'

/** The tokens above `start`, up to and including `end`. */
export type TokenRange = readonly [start: bigint, end: bigint]

/** By partitioner. No row has the token at which a ring starts. */
const RINGS = {
  'org.apache.cassandra.dht.Murmur3Partitioner': { whole: [-(2n ** 63n), 2n ** 63n - 1n], bytesOf: longBytes },
  'org.apache.cassandra.dht.RandomPartitioner': { whole: [-1n, 2n ** 127n], bytesOf: varintBytes },
} as const

/** One whose tokens are numbers, spread evenly. */
export type Partitioner = keyof typeof RINGS

export function isDivisible(partitioner: string): partitioner is Partitioner {
  return Object.hasOwn(RINGS, partitioner)
}

export function boundsOf(partitioner: Partitioner, range: TokenRange): Buffer[] {
  return range.map((token) => RINGS[partitioner].bytesOf(token))
}

export function evenRanges(partitioner: Partitioner, count: number): TokenRange[] {
  const [first, last] = RINGS[partitioner].whole
  const edge = (i: number): bigint => first + ((last - first) * BigInt(i)) / BigInt(count)
  return Array.from({ length: count }, (_, i) => [edge(i), edge(i + 1)])
}

/** The same tokens, in ranges that none of `cuts` lies inside. */
export function cutAt([start, end]: TokenRange, cuts: readonly bigint[]): TokenRange[] {
  const inside = [...new Set(cuts)].filter((cut) => cut > start && cut < end).sort((a, b) => (a < b ? -1 : 1))
  return [start, ...inside].map((from, i) => [from, inside[i] ?? end])
}

/** The part of the ring that a range covers. One that does not end above its start goes around. */
export function shareOf(partitioner: Partitioner, [start, end]: TokenRange): number {
  const [first, last] = RINGS[partitioner].whole
  return Number(end - start) / Number(last - first) + (end > start ? 0 : 1)
}
