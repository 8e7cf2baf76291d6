// Seeded random numbers. Tasks capture these functions, so they keep no state outside a call.

/** Gives numbers from 0 up to, but not including, 1. */
export type Random = () => number

/** Spreads every bit of a 32-bit integer over all the others. */
export function scramble(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b)
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35)
  return twice ^ (twice >>> 16)
}

/** The SFC32 generator. Each `stream` of one seed, such as a partition's index, is a sequence of its own. */
export function seededRandom(seed: number, stream: number): Random {
  let a = scramble(seed | 0)
  let b = scramble(Math.floor(seed / 2 ** 32) | 0)
  let c = scramble(stream | 0)
  let counter = 1
  const word = (): number => {
    const result = (a + b + counter) | 0
    counter = (counter + 1) | 0
    a = b ^ (b >>> 9)
    b = (c + (c << 3)) | 0
    c = (((c << 21) | (c >>> 11)) + result) | 0
    return result
  }
  // The first words still resemble the seed.
  for (let round = 0; round < 16; round++) word()
  return () => ((word() >>> 6) * 2 ** 27 + (word() >>> 5)) / 2 ** 53
}

/** A Poisson count: how many arrivals, spaced by exponential waits, come before the time `mean`. */
export function poisson(random: Random, mean: number): number {
  let count = 0
  const wait = (): number => -Math.log(1 - random())
  for (let time = wait(); time < mean; time += wait()) count++
  return count
}

/** When `wanted` records are drawn from `total`, how many of them fall among the first `size`. */
export function drawShare(
  random: Random,
  withReplacement: boolean,
  wanted: number,
  size: number,
  total: number,
): number {
  if (size >= total) return wanted
  if (size === 0) return 0
  let share = 0
  if (withReplacement) {
    // Binomial, by skipping over the draws that miss.
    const logMiss = Math.log1p(-size / total)
    const skip = (): number => Math.floor(Math.log(1 - random()) / logMiss) + 1
    for (let draw = skip(); draw <= wanted; draw += skip()) share++
  } else {
    for (let seen = 0; seen < size && share < wanted; seen++) if (random() * (total - seen) < wanted - share) share++
  }
  return share
}
