import type { Moments } from './backend'

const NO_NUMBERS: Moments = { count: 0, sum: 0, mean: 0, m2: 0, min: Infinity, max: -Infinity }

/** Chan's rule for joining Welford summaries, which stays accurate when the mean dwarfs the spread. */
export function mergeMoments(parts: readonly Moments[]): Moments {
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
