import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, isOnCluster, MANY, sharedContext, upTo } from '../../support/api'

const sc = sharedContext()

/** 100 partitions of one number each, and the partitions that jobs have read. */
function watched() {
  const read = sc.collectionAccumulator<number>()
  const numbers = sc.range(0, 100, 1, 100).mapPartitionsWithIndex((index, all) => {
    read.add(index)
    return all
  })
  return { numbers, read: () => read.value.toSorted((a, b) => a - b) }
}

test('collect gives records in order, and leaves arrays whole', async () => {
  expect(await sc.parallelize([[1, [2]], [], [undefined]], 2).collect()).toStrictEqual([[1, [2]], [], [undefined]])
  expect(
    await sc
      .range(0, 12_000, 1, isOnCluster ? 100 : 12_000)
      .map((n) => [n])
      .collect(),
  ).toEqual(upTo(12_000).map((n) => [n]))
})

test('take, first and isEmpty read one partition when that is enough', async () => {
  const { numbers, read } = watched()
  expect([await numbers.take(0), await numbers.take(1), await numbers.first(), await numbers.isEmpty()]).toEqual([
    [],
    [0],
    0,
    false,
  ])
  expect(read()).toEqual([0, 0, 0])
})

test('take widens about fourfold while it is short', async () => {
  const { numbers, read } = watched()
  expect(await numbers.filter((n) => n >= 6).take(2)).toEqual([6, 7])
  expect(read()).toEqual(upTo(1 + 4 + 20))
})

test('take stops reading a partition once it has enough', async () => {
  const endless = sc.range(0, 1, 1, 1).mapPartitions(function* () {
    for (let n = 0; ; n++) yield n
  })
  expect(await endless.take(3)).toEqual([0, 1, 2])
})

test('take gives all there is when asked for more', async () => {
  expect(await sc.range(0, 5, 1, 9).take(Number.MAX_SAFE_INTEGER)).toEqual(upTo(5))
  expect(await sc.range(0, 3).top(Number.MAX_SAFE_INTEGER)).toEqual([2, 1, 0])
  for (const n of [-1, 1.5, NaN]) expectRefusal(() => sc.range(0, 5).take(n), /take needs a whole number/)
})

test('with no records, those that need one fail and the others give nothing', async () => {
  for (const empty of [sc.emptyRDD<number>(), sc.range(0, 0)]) {
    for (const method of ['first', 'max', 'min'] as const)
      await expectFailure(empty[method](), 'EMPTY_RDD', new RegExp(method))
    expect([await empty.take(1), await empty.top(1), await empty.takeOrdered(1), await empty.isEmpty()]).toEqual([
      [],
      [],
      [],
      true,
    ])
  }
})

test('undefined is a record like any other', async () => {
  const one = sc.parallelize([undefined])
  expect([await one.isEmpty(), await one.first(), await one.max(), await one.reduce((a) => a)]).toEqual([
    false,
    undefined,
    undefined,
    undefined,
  ])
})

test('top descends and takeOrdered ascends, with ties in input order', async () => {
  const numbers = sc.range(0, MANY, 1, 5)
  expect(await numbers.top(2)).toEqual([MANY - 1, MANY - 2])
  expect(await numbers.top(3, (n) => n % 10)).toEqual([9, 19, 29])
  expect(await numbers.takeOrdered(3, (n) => n % 10)).toEqual([0, 10, 20])
  expect([await numbers.max((n) => n % 10), await numbers.min((n) => -n), await numbers.top(0)]).toEqual([
    9,
    MANY - 1,
    [],
  ])
})

test('collectAsMap keeps the last value of a repeated key, and compares keys by value', async () => {
  const map = await sc
    .parallelize([
      [[1, 2], 'old'],
      [[2, 1], 'other'],
      [[1, 2], 'new'],
    ])
    .collectAsMap()
  expect(map).toBeInstanceOf(Map)
  expect([map.size, map.get([1, 2]), map.has([2, 1]), map.has([2, 2])]).toEqual([2, 'new', true, false])
})

test('lookup finds keys of every kind, and gives [] for an absent one', async () => {
  const keys = [1, '1', 1n, true, null, undefined, NaN, [1], { a: 1 }, new Date(1)]
  const pairs = sc.parallelize<[unknown, number]>(keys.map((key, index) => [key, index]))
  for (const rdd of [pairs, pairs.partitionBy(3)]) {
    for (const [index, key] of keys.entries()) expect(await rdd.lookup(structuredClone(key))).toEqual([index])
    expect(await rdd.lookup('absent')).toEqual([])
  }
})

test("with a partitioner, lookup reads only the key's partition", async () => {
  const read = sc.collectionAccumulator<number>()
  const placed = sc
    .range(0, 8)
    .keyBy((n) => n % 4)
    .partitionBy(4)
    .mapPartitionsWithIndex((index, all) => {
      read.add(index)
      return all
    }, true)
  expect([await placed.lookup(2), read.value]).toEqual([[2, 6], [2]])
})

test.each([10, MANY])('foreach and foreachPartition wait for async functions (%d records)', async (n) => {
  const [records, partitions] = [sc.longAccumulator(), sc.longAccumulator()]
  const numbers = sc.range(0, n, 1, 12)
  const result = await numbers.foreach(async (each) => {
    await null
    records.add(each)
  })
  await numbers.foreachPartition(async () => {
    await new Promise((resolve) => setTimeout(resolve))
    partitions.add(1)
  })
  expect([result, records.value, partitions.value]).toEqual([undefined, (n * (n - 1)) / 2, 12])
  await expectFailure(
    numbers.foreachPartition(() => Promise.reject(new Error('no'))),
    'USER_FUNCTION_FAILED',
    /foreachPartition/,
  )
})

test('for await streams in order, and can be left early', async () => {
  const seen = []
  for await (const n of sc.range(0, MANY, 1, 3)) seen.push(n)
  expect(seen).toEqual(upTo(MANY))
  // A cluster computes a partition whole.
  for await (const n of sc.range(7, isOnCluster ? 1e5 : 1e13)) {
    expect(n).toBe(7)
    break
  }
})

test('runJob gives a result for each partition asked for, in that order', async () => {
  const { numbers, read } = watched()
  expect(await sc.runJob(numbers, async (all) => [...all], [7, 2, 7])).toEqual([[7], [2], [7]])
  expect(read()).toEqual([2, 7])
  expect(await sc.runJob(numbers, () => 0, [])).toEqual([])
  expect(await sc.runJob(sc.range(0, 1, 1, 2), (all) => [...all][0])).toEqual([undefined, 0])
  expectRefusal(() => sc.runJob(numbers, () => 0, [100]), /below 100/)
})
