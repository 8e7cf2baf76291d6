import { HashPartitioner, type PairRDD, RangePartitioner, type RDD, type SparkContext } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, ownContext, sharedContext, upTo, wrong } from '../support/api'

const sc = sharedContext()
const add = (a: number, b: number) => a + b

function pairs(numPartitions: number, context: SparkContext = sc): PairRDD<number, number> {
  return context.range(0, 12, 1, numPartitions).keyBy((n) => n % 6)
}

function shufflesIn(rdd: RDD<unknown>): number {
  return rdd.toDebugString().split('+-').length - 1
}

describe('a partitioner', () => {
  const partitioner = new HashPartitioner(3)
  const placed = pairs(2).partitionBy(partitioner)
  const fractions = new Map(upTo(6).map((key) => [key, 0.5]))

  test.each<[string, RDD<unknown>]>([
    ['filter', placed.filter(() => true)],
    ['filterByRange', placed.filterByRange(1, 2)],
    ['mapValues', placed.mapValues((n) => n)],
    ['flatMapValues', placed.flatMapValues((n) => [n])],
    ['sample', placed.sample(false, 0.5)],
    ['sampleByKey', placed.sampleByKey(false, fractions)],
    ['sampleByKeyExact', placed.sampleByKeyExact(false, fractions)],
    ['randomSplit', placed.randomSplit([1, 1])[1]],
    ['a preserving mapPartitions', placed.mapPartitions((all) => all, true)],
    ['a preserving mapPartitionsWithIndex', placed.mapPartitionsWithIndex((_, all) => all, true)],
    ['a preserving zipPartitions', placed.zipPartitions(pairs(3), true, (all) => all)],
    ['distinct', placed.distinct()],
    ['distinct at the same count', placed.distinct(3)],
    ['reduceByKey', placed.reduceByKey(add)],
    ['subtractByKey', placed.subtractByKey(pairs(50))],
    ['a union with itself and nothing', sc.union([sc.emptyRDD(), placed, placed])],
  ])('is kept by %s', (_, rdd) => {
    expect(rdd.partitioner).toBe(partitioner)
  })

  test.each<[string, RDD<unknown>]>([
    ['map', placed.map((pair) => pair)],
    ['flatMap', placed.flatMap((pair) => [pair])],
    ['keys', placed.keys()],
    ['values', placed.values()],
    ['keyBy', placed.keyBy(([key]) => key)],
    ['glom', placed.glom()],
    ['mapPartitions', placed.mapPartitions((all) => all)],
    ['zip', placed.zip(placed)],
    ['zipPartitions', placed.zipPartitions(placed, (all) => all)],
    ['zipWithIndex', placed.zipWithIndex()],
    ['zipWithUniqueId', placed.zipWithUniqueId()],
    ['coalesce', placed.coalesce(3)],
    ['repartition', placed.repartition(3)],
    ['sortBy', placed.sortBy(([key]) => key)],
    ['subtract', placed.subtract(placed)],
    ['intersection', placed.intersection(placed)],
    ['distinct at another count', placed.distinct(4)],
    ['a union with an RDD that has none', placed.union(pairs(3))],
  ])('is lost by %s', (_, rdd) => {
    expect(rdd.partitioner).toBeUndefined()
  })
})

describe('the default width of a shuffle', () => {
  test('is that of the widest input, and not the number of threads', () => {
    expect(pairs(7).reduceByKey(add).getNumPartitions()).toBe(7)
    expect(pairs(3).join(pairs(5)).getNumPartitions()).toBe(5)
    expect(pairs(3).intersection(pairs(5)).getNumPartitions()).toBe(5)
    expect(
      pairs(1)
        .groupBy(([key]) => key)
        .getNumPartitions(),
    ).toBe(1)
  })

  test('is spark.default.parallelism if that is set, except for those that keep their own width', () => {
    const context = ownContext({ 'spark.default.parallelism': 4 })
    const [own, other] = [pairs(7, context), pairs(9, context)]
    expect([own.groupByKey(), own.join(other)].map((rdd) => rdd.getNumPartitions())).toEqual([4, 4])
    for (const rdd of [
      own.distinct(),
      own.sortByKey(),
      own.sortBy(String),
      own.subtract(other),
      own.subtractByKey(other),
    ]) {
      expect(rdd.getNumPartitions()).toBe(7)
    }
  })

  test('is that of the widest partitioner, unless an input is ten times as wide', () => {
    const [narrow, wide] = [pairs(2).partitionBy(2), pairs(2).partitionBy(3)]
    expect(narrow.join(wide).partitioner).toBe(wide.partitioner)
    expect(narrow.join(pairs(19)).partitioner).toBe(narrow.partitioner)
    expect(narrow.join(pairs(20)).partitioner).toEqual(new HashPartitioner(20))
  })

  test('and even then if that partitioner is as wide as the setting', () => {
    const context = ownContext({ 'spark.default.parallelism': 3 })
    expect(pairs(1, context).partitionBy(4).join(pairs(40, context)).getNumPartitions()).toBe(4)
    expect(pairs(1, context).partitionBy(2).join(pairs(40, context)).getNumPartitions()).toBe(3)
  })
})

describe('placing keys', () => {
  test('data under an equal partitioner is not shuffled again', async () => {
    const [left, right] = [pairs(2).partitionBy(new HashPartitioner(3)), pairs(4).reduceByKey(add, 3)]
    const joined = left.join(right).distinct().groupByKey(3)
    expect(shufflesIn(joined)).toBe(2)
    expect(shufflesIn(left.groupByKey(4))).toBe(2)
    expect(await joined.lookup(1)).toEqual([
      [
        [1, 8],
        [7, 8],
      ],
    ])
  })

  test('HashPartitioner places integers as Spark does, and agrees with the engine on any key', async () => {
    const hash = new HashPartitioner(5)
    expect([7, 0, -0, -1, 2 ** 31 - 1, null].map((key) => hash.getPartition(key))).toEqual([2, 0, 0, 4, 2, 0])
    const keys = sc.parallelize<unknown>([-7, 1.5, 'a', 'é', 3n, [1, 'x'], { a: 1 }, new Date(5), undefined])
    const partitions = await keys
      .map((key) => [key, 0])
      .partitionBy(hash)
      .keys()
      .glom()
      .collect()
    expect(partitions.map((all) => all.map((key) => hash.getPartition(key)))).toEqual(
      partitions.map((all, index) => all.map(() => index)),
    )
  })

  test.each([12, MANY])('a custom partitioner decides where keys go (%d records)', async (n) => {
    const halves = { numPartitions: 2, getPartition: (key: number) => (key < 4 ? 1 : 0) }
    const sums = sc
      .range(0, n)
      .keyBy((each) => each % 6)
      .reduceByKey(add, halves)
    expect(
      await sums
        .keys()
        .glom()
        .map((keys) => keys.toSorted())
        .collect(),
    ).toEqual([
      [4, 5],
      [0, 1, 2, 3],
    ])
    expect(sums.partitioner).toBe(halves)
  })

  test('a partitioner that gives a bad index or throws fails the job', async () => {
    const place = (getPartition: () => number) => pairs(2).partitionBy({ numPartitions: 2, getPartition })
    for (const index of [2, -1, 0.5, NaN]) {
      await expectFailure(place(() => index).count(), 'INVALID_ARGUMENT', /partition/i)
      await expectFailure(place(() => index).lookup(1), 'INVALID_ARGUMENT', /partition/i)
    }
    await expectFailure(place(() => JSON.parse('{')).count(), 'USER_FUNCTION_FAILED')
    await expectFailure(place(() => JSON.parse('{')).lookup(1), 'USER_FUNCTION_FAILED')
  })

  test('what is not a partitioner is refused at once', () => {
    for (const value of [0, '3', null, {}, { numPartitions: 0, getPartition: () => 0 }]) {
      expectRefusal(() => pairs(2).groupByKey(wrong(value)), /groupByKey needs/)
    }
    expectRefusal(() => pairs(2).partitionBy(wrong(undefined)), /partitionBy needs/)
    expectRefusal(() => new RangePartitioner(2, wrong([[1, 2]])), /needs an RDD/)
  })

  test.each([true, false])('a RangePartitioner cuts even ranges (ascending: %s)', async (ascending) => {
    const numbers = sc.range(0, 1000, 1, 3).keyBy((n) => (n * 7) % 1000)
    const ranges = new RangePartitioner(4, numbers, ascending)
    const partitions = await numbers.partitionBy(ranges).keys().glom().collect()

    const ascendingRuns = (ascending ? partitions : partitions.toReversed()).map((keys) =>
      keys.toSorted((a, b) => a - b),
    )
    expect(ascendingRuns.flat()).toEqual(upTo(1000))
    for (const [index, keys] of partitions.entries()) {
      expect(keys.length).toBeGreaterThan(125)
      expect(new Set(keys.map((key) => ranges.getPartition(key)))).toEqual(new Set([index]))
    }
  })
})
