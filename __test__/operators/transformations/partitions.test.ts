import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, sizes, thisLine, upTo } from '../../support/api'

const sc = sharedContext()

test('a function of a partition gets its index first, and runs on empty ones too', async () => {
  const described = sc.parallelize(['a', 'b'], 3).mapPartitionsWithIndex((index, all) => [`${index}:${[...all]}`])
  expect(await described.collect()).toEqual(['0:', '1:a', '2:b'])
  expect(
    await sc
      .range(0, 1, 1, 2)
      .mapPartitions((...args) => [args.length])
      .collect(),
  ).toEqual([1, 1])
})

test.each([6, MANY])('mapPartitions sees whole partitions, and may be async (%d records)', async (n) => {
  const numbers = sc.range(0, n, 1, 2)
  const later = numbers.mapPartitions(async (all) => {
    await new Promise((resolve) => setTimeout(resolve))
    return [[...all].length]
  })
  const streamed = numbers.mapPartitions(async function* (all) {
    for (const each of all) yield -each - 1
  })
  expect(await later.collect()).toEqual([n / 2, n / 2])
  expect(await streamed.collect()).toEqual(upTo(n).map((each) => -each - 1))
})

test('a failure in mapPartitions names it and its line', async () => {
  const [failing, line] = [sc.range(0, 3).mapPartitions(() => JSON.parse('{')), thisLine()]
  expect((await expectFailure(failing.count(), 'USER_FUNCTION_FAILED', /mapPartitions/)).message).toContain(line)
})

test('coalesce joins neighbours, and adds partitions only with a shuffle', async () => {
  const five = sc.range(0, 5, 1, 5)
  expect(await five.coalesce(3).glom().collect()).toEqual([[0], [1, 2], [3, 4]])
  expect(await sizes(five.coalesce(9))).toEqual([1, 1, 1, 1, 1])
  expect(five.coalesce(9, true).getNumPartitions()).toBe(9)
  expectRefusal(() => five.coalesce(0), /coalesce/)
  expectRefusal(() => five.repartition(0), /repartition/)
})

test('repartition spreads equal records evenly', async () => {
  expect(
    await sizes(
      sc
        .range(0, MANY, 1, 2)
        .map(() => 'same')
        .repartition(4),
    ),
  ).toEqual(Array(4).fill(MANY / 4))
})

test('repartition starts each partition at a place of its own, the same one every time', async () => {
  const deal = () => sc.range(0, 200, 1, 200).repartition(4)
  expect(Math.min(...(await sizes(deal())))).toBeGreaterThan(25)
  expect(await deal().glom().collect()).toEqual(await deal().glom().collect())
  expect(await deal().takeOrdered(999)).toEqual(upTo(200))
})
