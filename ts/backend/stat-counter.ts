/** Welford's summary of some numbers; `m2` is the sum of squared distances from the mean. */
export interface StatCounter {
  readonly count: number
  readonly sum: number
  readonly mean: number
  readonly m2: number
  readonly min: number
  readonly max: number
}

const NO_NUMBERS: StatCounter = { count: 0, sum: 0, mean: 0, m2: 0, min: Infinity, max: -Infinity }

/** Chan's rule for joining Welford summaries, which stays accurate when the mean dwarfs the spread. */
export function mergeStats(parts: readonly StatCounter[]): StatCounter {
  return parts.reduce((a, b) => {
    if (a.count === 0 || b.count === 0) return b.count === 0 ? a : b
    const count = a.count + b.count
    const delta = b.mean - a.mean
    return {
      count,
      sum: a.sum + b.sum,
      mean: a.mean + delta * (b.count / count),
      m2: a.m2 + b.m2 + delta * delta * a.count * (b.count / count),
      min: Math.min(a.min, b.min),
      max: Math.max(a.max, b.max),
    }
  }, NO_NUMBERS)
}
