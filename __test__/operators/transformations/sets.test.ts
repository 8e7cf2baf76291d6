import { expect, test } from 'vitest'
import {
  expectFailure,
  expectRecords,
  expectRefusal,
  isOnCluster,
  MANY,
  sharedContext,
  upTo,
  wrong,
} from '../../support/api'

const sc = sharedContext()

test('union appends partitions and keeps duplicates', async () => {
  const [a, b] = [sc.parallelize([1, 2], 2), sc.parallelize([2], 1)]
  expect(await a.union(b).glom().collect()).toEqual([[1], [2], [2]])
  expect(await sc.union(b, sc.emptyRDD(), a, b).glom().collect()).toEqual([[2], [1], [2], [2]])
  expectRefusal(() => a.union(wrong([1, 2])), /union needs an RDD/)
})

test('a union of RDDs under one partitioner joins their partitions index by index', async () => {
  const placed = (start: number) =>
    sc
      .range(start, start + 2)
      .keyBy((n) => n)
      .partitionBy(2)
  expect(await placed(0).union(placed(10)).keys().glom().collect()).toEqual([
    [0, 10],
    [1, 11],
  ])
})

test('a long chain of unions runs', async () => {
  const numbers = upTo(isOnCluster ? 50 : 1000)
  const all = numbers.map((n) => sc.parallelize([n], 1)).reduce((a, b) => a.union(b))
  expect(await all.collect()).toEqual(numbers)
})

test('cartesian crosses left partition i with right partition j in partition i * m + j', async () => {
  const crossed = sc.parallelize(['a', 'b', 'c'], 2).cartesian(sc.parallelize([1, 2], 3))
  expect(
    await crossed
      .map((pair) => pair.join(''))
      .glom()
      .collect(),
  ).toEqual([[], ['a1'], ['a2'], [], ['b1', 'c1'], ['b2', 'c2']])
  const wide = sc.range(0, 1, 1, 2000)
  await expectFailure(wide.cartesian(wide).count(), 'TOO_LARGE', /4000000 partitions/)
})

test('cartesian reads a large right side again for each left record', async () => {
  expect(
    await sc
      .range(1, 4, 1, 1)
      .cartesian(sc.range(0, MANY, 1, 1).map(() => 1))
      .map(([a, b]) => a * b)
      .sum(),
  ).toBe(6 * MANY)
})

test.each([2, 300])('changing the right record of one pair changes no other (%d records)', async (n) => {
  const crossed = sc.range(0, 3, 1, 1).cartesian(sc.range(0, n, 1, 1).map(() => ({ seen: 0 })))
  expect(await crossed.map(([, right]) => ++right.seen).countByValue()).toEqual(new Map([[1, 3 * n]]))
})

test('distinct compares by value', async () => {
  const records = [1, '1', 1n, [1], { a: 1, b: 2 }, new Date(1), null, undefined, NaN, 0]
  await expectRecords(
    sc.parallelize([...records, ...structuredClone(records), { b: 2, a: 1 }, -0], 3).distinct(),
    records,
  )
})

test('distinct under a partitioner leaves records where they are', async () => {
  const placed = sc
    .range(0, MANY)
    .map((n) => [n % 2, n % 4])
    .partitionBy(2)
  expect(
    await placed
      .distinct()
      .glom()
      .map((all) => all.toSorted())
      .collect(),
  ).toEqual([
    [
      [0, 0],
      [0, 2],
    ],
    [
      [1, 1],
      [1, 3],
    ],
  ])
})

test('intersection removes duplicates', async () => {
  await expectRecords(sc.parallelize([1, 1, 2, 3, 3]).intersection(sc.parallelize([3, 3, 1, 4])), [1, 3])
  const same = sc.range(0, MANY).map(() => 'same')
  expect(await same.intersection(same).collect()).toEqual(['same'])
})

test('subtract keeps the duplicates of what survives, and one match removes every copy', async () => {
  await expectRecords(sc.parallelize([1, 1, 2, 2, 3]).subtract(sc.parallelize([2, 9])), [1, 1, 3])
})

test('subtract compares both key and value of a pair', async () => {
  await expectRecords(
    sc
      .parallelize([
        ['a', 1],
        ['a', 2],
      ])
      .partitionBy(2)
      .subtract(sc.parallelize([['a', 1]])),
    [['a', 2]],
  )
})
