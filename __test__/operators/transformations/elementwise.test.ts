import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, thisLine, upTo, wrong } from '../../support/api'

const sc = sharedContext()
const stock = sc.parallelize([
  ['pen', 2],
  ['ink', 0],
  ['pen', 1],
])

test('nothing runs before an action', async () => {
  const calls = sc.longAccumulator()
  const mapped = sc.range(0, 3).map(() => calls.add(1))
  mapped.toDebugString()
  mapped.explain()
  expect(calls.value).toBe(0)
  await mapped.count()
  expect(calls.value).toBe(3)
})

test.each([3, MANY])('a function gets the record and nothing else (%d records)', async (n) => {
  const texts = sc.range(0, n).map(String)
  expect(await texts.map(parseInt).collect()).toEqual(upTo(n))
  expect(
    await texts
      .map((...args) => args.length)
      .distinct()
      .collect(),
  ).toEqual([1])
  expect(await texts.filter((...args) => args.length === 1).count()).toBe(n)
})

test('flatMap takes any iterable back', async () => {
  const one = sc.parallelize([1])
  expect(await one.flatMap(() => new Set([1, 2])).collect()).toEqual([1, 2])
  expect(await one.flatMap(() => 'a😀').collect()).toEqual(['a', '😀'])
  expect(await one.flatMap((n) => [[n, [n]]]).collect()).toEqual([[1, [1]]])
  await expectFailure(one.flatMap(wrong((n: number) => n)).collect(), 'USER_FUNCTION_FAILED', /iterable/)
})

test('filter goes by truthiness', async () => {
  expect(
    await sc
      .parallelize([0, 1, '', 'a', null, NaN, []])
      .filter((x) => x)
      .collect(),
  ).toEqual([1, 'a', []])
})

test('the steps on pairs keep their order', async () => {
  expect(await stock.keys().collect()).toEqual(['pen', 'ink', 'pen'])
  expect(await stock.values().collect()).toEqual([2, 0, 1])
  expect(await stock.mapValues((n) => n + 1).collect()).toEqual([
    ['pen', 3],
    ['ink', 1],
    ['pen', 2],
  ])
  const countdown = stock.flatMapValues(function* (n) {
    for (let left = n; left > 0; left--) yield left
  })
  expect(await countdown.collect()).toEqual([
    ['pen', 2],
    ['pen', 1],
    ['pen', 1],
  ])
  expect(await stock.keyBy(([, n]) => n > 0).first()).toEqual([true, ['pen', 2]])
})

test.each([['ab'], [[1]], [[1, 2, 3]], [null], [{ 0: 'a', 1: 'b', length: 2 }]])('%j is not a pair', async (record) => {
  const rdd: typeof stock = wrong(sc.parallelize([record]))
  const uses = [
    () => rdd.keys().collect(),
    () => rdd.mapValues((n) => n).collect(),
    () => rdd.reduceByKey((a, b) => a + b).collect(),
    () => rdd.sortByKey().collect(),
    () => rdd.join(stock).collect(),
    () => rdd.collectAsMap(),
    () => rdd.countByKey(),
    () => rdd.lookup('absent'),
    () => rdd.filterByRange('x', 'y').collect(),
    () => rdd.sampleByKey(false, new Map()).collect(),
  ]
  for (const use of uses) await expectFailure(use(), 'NOT_A_PAIR')
})

test('a function that throws fails its job with the operation, line and record, and the context lives on', async () => {
  const lines = sc.parallelize(['1', '{oops', '3'])
  const [parsed, line] = [lines.map((text) => JSON.parse(text)), thisLine()]

  const error = await expectFailure(parsed.collect(), 'USER_FUNCTION_FAILED', /\bmap\b/)

  expect(error.message).toContain(line)
  expect(error.message).toContain('{oops')
  expect(error.cause).toBeInstanceOf(SyntaxError)
  expect(await lines.count()).toBe(3)
})

test('what is not a function is refused at once', () => {
  expectRefusal(() => stock.map(wrong('length')), /map needs a function, not 'length'/)
  expectRefusal(() => stock.foreach(wrong(undefined)), /foreach needs a function/)
  expectRefusal(() => stock.mapPartitions(wrong(null)), /mapPartitions needs a function/)
})
