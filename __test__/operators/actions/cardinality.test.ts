import { expect, test } from 'vitest'
import { expectRefusal, MANY, sharedContext, upTo } from '../../support/api'

const sc = sharedContext()

test.each([100, 1500, 100_000])('%d distinct values are estimated within the stated error', async (n) => {
  const numbers = sc.range(0, 2 * n, 1, 5).map((each) => each % n)
  for (const relativeSD of [0.05, 0.01]) {
    for (const values of [numbers, numbers.map((each) => `user${each}`)]) {
      expect(Math.abs((await values.countApproxDistinct(relativeSD)) / n - 1)).toBeLessThan(3 * relativeSD)
    }
  }
})

test('over many keys, the estimates are unbiased and their spread is the one asked for', async () => {
  const pairs = sc.range(0, 200_000).keyBy((n) => n % 200)
  const { mean, stdev } = await pairs.countApproxDistinctByKey(0.1).values().stats()
  expect(Math.abs(mean - 1000)).toBeLessThan(30)
  expect(stdev).toBeLessThan(110)
})

test('the estimate does not depend on the partitions', async () => {
  const estimates = await Promise.all([1, 3, 999].map((slices) => sc.range(0, 5000, 1, slices).countApproxDistinct()))
  expect(new Set(estimates).size).toBe(1)
})

test('a few values are counted exactly, and compare as keys do', async () => {
  expect(await sc.parallelize([0, -0, '0', 0n, { a: 1, b: 2 }, { b: 2, a: 1 }, null]).countApproxDistinct()).toBe(5)
  expect(await sc.emptyRDD().countApproxDistinct()).toBe(0)
})

test('the finest error allowed is met, and a finer one refused', async () => {
  const numbers = sc.range(0, MANY).map((n) => n >> 1)
  expect(await numbers.countApproxDistinct(0.000018)).toBe(MANY / 2)
  const byKey = numbers.keyBy((n) => n % 3).countApproxDistinctByKey(0.000018, 3)
  expect(await byKey.collect()).toEqual(upTo(3).map((key) => [key, MANY / 6]))
  for (const relativeSD of [0.000017, 0, NaN]) expectRefusal(() => numbers.countApproxDistinct(relativeSD), /0\.000017/)
})
