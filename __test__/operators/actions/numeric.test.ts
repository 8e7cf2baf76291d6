import type { RDD } from 'pairdd'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, wrong } from '../../support/api'

const sc = sharedContext()

test('variance divides by the count, and the sample forms by one less', async () => {
  const numbers = sc.parallelize([1, 3, 5, 7, 9], 7)
  const spread = { variance: 8, stdev: Math.sqrt(8), sampleVariance: 10, sampleStdev: Math.sqrt(10) }
  expect(await numbers.stats()).toEqual({ count: 5, mean: 5, sum: 25, min: 1, max: 9, ...spread })
  const expected = { ...spread, sum: 25, mean: 5, popVariance: 8, popStdev: Math.sqrt(8) }
  for (const [method, value] of Object.entries(expected))
    expect(await numbers[method as keyof typeof expected]()).toBe(value)
  expect(await sc.parallelize([4]).stats()).toMatchObject({ variance: 0, sampleVariance: NaN, sampleStdev: NaN })
})

test('variance stays accurate when the mean dwarfs the spread', async () => {
  expect(
    await sc
      .range(0, MANY, 1, 7)
      .map((n) => 1e10 + (n % 2))
      .variance(),
  ).toBeCloseTo(0.25, 5)
})

test('the stats of empty partitions are neutral, and those of no partitions fail, as in Spark', async () => {
  expect(await sc.range(0, 0).stats()).toMatchObject({
    count: 0,
    mean: 0,
    sum: 0,
    variance: NaN,
    min: Infinity,
    max: -Infinity,
  })
  await expectFailure(sc.emptyRDD<number>().stats(), 'EMPTY_RDD')
  expect([await sc.range(0, 0).sum(), await sc.emptyRDD<number>().sum()]).toEqual([0, 0])
})

test('NaN and the infinities pass through as in arithmetic', async () => {
  expect(await sc.parallelize([1, NaN, 3], 2).stats()).toMatchObject({
    count: 3,
    sum: NaN,
    mean: NaN,
    min: NaN,
    max: NaN,
  })
  expect(await sc.parallelize([1, Infinity, 3], 2).sum()).toBe(Infinity)
})

test.each(['2', null, 2n, true])('%o is not a number', async (record) => {
  const numbers: RDD<number> = wrong(sc.parallelize([1, record]))
  await expectFailure(numbers.sum(), 'NOT_A_NUMBER')
  await expectFailure(numbers.stats(), 'NOT_A_NUMBER')
  await expectFailure(numbers.histogram([0, 5]), 'NOT_A_NUMBER')
})

test('a bucket includes its lower edge, the last both, and NaN and what lies outside are skipped', async () => {
  const numbers = sc.parallelize([-1, 0, 4.9, 5, 10, 10.1, NaN, Infinity])
  expect(await numbers.histogram([0, 5, 10])).toEqual([2, 2])
  expect(await numbers.histogram([-Infinity, 0, Infinity])).toEqual([1, 6])
  expect(await sc.emptyRDD<number>().histogram([0, 1, 2])).toEqual([0, 0])
  expect(await sc.range(0, MANY).histogram([0, 10, MANY])).toEqual([10, MANY - 10])
})

test('histogram(n) spaces its edges evenly, and ends on the maximum itself', async () => {
  expect(await sc.parallelize([0.1, 0.2, 0.7]).histogram(3)).toEqual([
    [0.1, 0.1 + (0.7 - 0.1) / 3, 0.1 + (2 * (0.7 - 0.1)) / 3, 0.7],
    [2, 0, 1],
  ])
  expect(await sc.parallelize([4, 4]).histogram(5)).toEqual([[4, 4], [2]])
  expect(await sc.parallelize([-1e308, 1e308]).histogram(2)).toEqual([
    [-1e308, 0, 1e308],
    [1, 1],
  ])
})

test('histogram(n) fails on no records, NaN or an infinity', async () => {
  await expectFailure(sc.range(0, 0).histogram(2), 'EMPTY_RDD')
  for (const odd of [NaN, -Infinity])
    await expectFailure(sc.parallelize([1, odd, 2]).histogram(2), 'NOT_A_NUMBER', /edges/)
})

test('bad buckets are refused at once', () => {
  for (const buckets of [0, 1.5, 1e9, [], [1], [2, 1], [NaN, 1], [0, NaN], ['0', '1'], undefined]) {
    expectRefusal(() => sc.range(0, 3).histogram(wrong(buckets)), /histogram needs/)
  }
})
