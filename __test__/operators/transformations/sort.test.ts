import { RangePartitioner } from 'pairdd'
import { expect, test } from 'vitest'
import { expectRefusal, MANY, sharedContext, sizes, upTo, wrong } from '../../support/api'

const sc = sharedContext()

const IN_ORDER: unknown[] = [
  ...[undefined, null, false, true],
  ...[-Infinity, -2.5, 0, 9, 10, 2 ** 40, Infinity, NaN],
  ...[-(2n ** 70n), -1n, 0n, 255n, 256n],
  ...['', '10', '9', 'Z', 'a', 'a\0', 'ß', '語', '\ud800', '😀', '\ue000', 'ｚ'],
  ...[new Date(-5), new Date(5)],
  ...[Buffer.of(), Buffer.of(1), Buffer.of(1, 0), Buffer.of(200)],
  ...[[], [null], [1], [1, 'a'], [2], ['a']],
  ...[{ a: 1 }, { a: 2 }],
  new Set([1]),
]
const shuffled = sc.parallelize(IN_ORDER.map((_, index) => IN_ORDER[(index * 47 + 5) % IN_ORDER.length]).reverse(), 3)

test('keys of every type sort in one order', async () => {
  expect(await shuffled.sortBy((key) => key).collect()).toEqual(IN_ORDER)
  expect(
    await shuffled
      .keyBy((key) => key)
      .sortByKey(false, 5)
      .keys()
      .collect(),
  ).toEqual(IN_ORDER.toReversed())
  expect(await shuffled.takeOrdered(99)).toEqual(IN_ORDER)
  expect(await shuffled.top(99)).toEqual(IN_ORDER.toReversed())
})

test('filterByRange includes both ends, in the order of the keys', async () => {
  const pairs = shuffled.keyBy((key) => key)
  for (let low = 0; low < IN_ORDER.length; low++) {
    for (const high of [low - 1, low, low + 2, low + 9].filter((index) => index in IN_ORDER)) {
      const between = pairs.filterByRange(IN_ORDER[low], IN_ORDER[high])
      expect(await between.keys().takeOrdered(99)).toEqual(IN_ORDER.slice(low, high + 1))
    }
  }
})

test('filterByRange works on a large sorted RDD', async () => {
  const days = sc
    .range(0, MANY)
    .keyBy((n) => new Date(n))
    .sortByKey()
  expect(await days.filterByRange(new Date(7), new Date(9)).values().collect()).toEqual([7, 8, 9])
})

test.each([true, false])('a sort is stable (ascending: %s)', async (ascending) => {
  const expected = upTo(MANY).sort((a, b) => ((a % 7) - (b % 7)) * (ascending ? 1 : -1))
  expect(
    await sc
      .range(0, MANY, 1, 5)
      .sortBy((n) => n % 7, ascending, 3)
      .collect(),
  ).toEqual(expected)
})

test('a sort has exactly the partitions asked for, and runs no job until an action', async () => {
  const calls = sc.longAccumulator()
  const sorted = sc
    .range(0, 10)
    .map(() => ['same', calls.add(1)])
    .sortByKey(true, 4)
  expect(sorted.partitioner).toBeInstanceOf(RangePartitioner)
  expect([sorted.getNumPartitions(), calls.value]).toEqual([4, 0])
  expect((await sizes(sorted)).toSorted()).toEqual([0, 0, 0, 10])
})

test('a sorted RDD can be looked up and joined, before and after it has run', async () => {
  const squares = sc
    .range(0, 100)
    .map((n) => [n, n * n])
    .sortByKey(false, 4)
  expect([await squares.lookup(9), await squares.lookup(90), await squares.lookup(-1)]).toEqual([[81], [8100], []])
  const fresh = squares.map((pair) => pair).sortByKey()
  expect(
    await sc
      .parallelize([[7, 'seven']])
      .join(fresh)
      .collect(),
  ).toEqual([[7, ['seven', 49]]])
})

test('repartitionAndSortWithinPartitions sorts each partition of any partitioner', async () => {
  const byInitial = { numPartitions: 2, getPartition: (key: string) => (key[0] === 'a' ? 1 : 0) }
  const pairs = sc.parallelize(['b2', 'a2', 'b1', 'a1']).map((key) => [key, 0])
  for (const input of [pairs, pairs.partitionBy(byInitial)]) {
    expect(await input.repartitionAndSortWithinPartitions(byInitial).keys().glom().collect()).toEqual([
      ['b1', 'b2'],
      ['a1', 'a2'],
    ])
  }
})

test('a comparator, or a count in the place of the direction, is refused', () => {
  const numbers = sc.range(0, 3)
  expectRefusal(() => numbers.sortBy(wrong((a: number, b: number) => a - b)), /compares two/)
  expectRefusal(
    () =>
      numbers.top(
        1,
        wrong((a: number, b: number) => a - b),
      ),
    /compares two/,
  )
  expectRefusal(() => numbers.sortBy((n) => n, wrong(4)), /ascending/)
})

test('a built-in with an optional second parameter is a key function', async () => {
  expect(await sc.parallelize(['10', '9']).sortBy(parseInt).collect()).toEqual(['9', '10'])
})
