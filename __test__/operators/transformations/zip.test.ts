import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, upTo, wrong } from '../../support/api'

const sc = sharedContext()

test.each([5, MANY])('zip pairs records by position (%d records)', async (n) => {
  const numbers = sc.range(0, n, 1, 3)
  expect(await numbers.zip(numbers.map(String)).collect()).toEqual(upTo(n).map((each) => [each, String(each)]))
})

test.each([4, MANY])('zip never truncates (%d records)', async (n) => {
  const [short, long] = [sc.range(0, n, 1, 2), sc.range(0, n + 1, 1, 2)]
  await expectFailure(short.zip(long).count(), 'UNEQUAL_PARTITIONS', /partition 1/)
  await expectFailure(long.zip(short).count(), 'UNEQUAL_PARTITIONS', /partition 1/)
  await expectFailure(short.zip(sc.range(0, n, 1, 3)).count(), 'UNEQUAL_PARTITIONS', /2 and 3/)
})

test('zipPartitions takes up to four RDDs, and needs only equal partition counts', async () => {
  const of = (n: number) => sc.range(0, n, 1, 2)
  const lengths = of(2).zipPartitions(of(4), of(0), of(7), (...sides) => [sides.map((side) => [...side].length)])
  expect(await lengths.collect()).toEqual([
    [1, 2, 0, 3],
    [1, 2, 0, 4],
  ])
  await expectFailure(
    of(2)
      .zipPartitions(sc.range(0, 2, 1, 1), (all) => all)
      .count(),
    'UNEQUAL_PARTITIONS',
  )
  expectRefusal(() => of(2).zipPartitions(of(2), wrong(true)), /needs a function/)
  expectRefusal(() => Reflect.apply(of(2).zipPartitions, of(2), [() => []]), /one to three/)
})

test.each([20, MANY])('zipWithIndex numbers records across uneven partitions (%d records)', async (n) => {
  const indexed = sc
    .range(0, n, 1, 7)
    .filter((each) => each % 3 === 0 && each > n / 3)
    .zipWithIndex()
  indexed.explain()
  const expected = upTo(n).filter((each) => each % 3 === 0 && each > n / 3)
  expect(await indexed.collect()).toEqual(expected.map((each, index) => [each, index]))
})

test('zipWithIndex counts all partitions but the last, once, and only when a job needs it', async () => {
  const reads = sc.longAccumulator()
  const indexed = (slices: number) =>
    sc
      .range(0, 6, 1, slices)
      .map(() => reads.add(1))
      .zipWithIndex()
  const three = indexed(3)
  expect(reads.value).toBe(0)
  await three.count()
  await three.count()
  expect(reads.value).toBe(4 + 6 + 6)
  await indexed(1).count()
  expect(reads.value).toBe(16 + 6)
})

test('zipWithUniqueId gives record j of partition k of n the number j * n + k', async () => {
  expect(await sc.range(0, 5, 1, 3).zipWithUniqueId().values().glom().collect()).toEqual([[0], [1, 4], [2, 5]])
  expect(await sc.range(0, MANY, 1, 3).zipWithUniqueId().values().distinct().count()).toBe(MANY)
})
