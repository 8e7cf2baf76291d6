import { describe, expect, test } from 'vitest'
import { expectFailure, expectRecords, expectRefusal, MANY, sharedContext, upTo } from '../../support/api'

const sc = sharedContext()
const add = (a: number, b: number) => a + b
const marks = sc.parallelize(
  [
    ['ann', 70],
    ['bo', 40],
    ['ann', 80],
    ['ann', 96],
  ],
  2,
)

test('an average by key, in both of its usual spellings', async () => {
  const reduced = marks.mapValues((mark) => [mark, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
  const combined = marks.combineByKey(
    (mark) => [mark, 1],
    (a, mark) => [a[0] + mark, a[1] + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  )
  for (const totals of [reduced, combined])
    await expectRecords(
      totals.mapValues(([sum, n]) => sum / n),
      [
        ['ann', 82],
        ['bo', 40],
      ],
    )
})

test('a reducer that looks like a sum joins strings, in input order', async () => {
  const digits = sc.range(0, MANY, 1, 5).map((n) => [n % 2, String(n % 10)])
  await expectRecords(
    digits.reduceByKey((a, b) => a + b),
    [
      [0, '02468'.repeat(MANY / 10)],
      [1, '13579'.repeat(MANY / 10)],
    ],
  )
})

test('the zero counts once for each key in each input partition, and not again when merging', async () => {
  await expectRecords(marks.foldByKey(1000, add), [
    ['ann', 2246],
    ['bo', 1040],
  ])
  await expectRecords(
    marks.aggregateByKey(
      'z',
      (text, mark) => text + mark,
      (a, b) => `${a}|${b}`,
    ),
    [
      ['ann', 'z70|z8096'],
      ['bo', 'z40'],
    ],
  )
  expect(
    await sc
      .range(0, MANY * 10, 1, 3)
      .map(() => ['k', 0])
      .foldByKey(1, add)
      .collect(),
  ).toEqual([['k', 3]])
})

test('createCombiner runs once for each key in each input partition, in place of mergeValue', async () => {
  const traced = marks.combineByKey(
    (mark) => `new(${mark})`,
    (text, mark) => `add(${text},${mark})`,
    (a, b) => `merge(${a},${b})`,
  )
  await expectRecords(traced, [
    ['ann', 'merge(new(70),add(new(80),96))'],
    ['bo', 'new(40)'],
  ])
})

test.each([8, MANY])('a zero that the functions change is never shared (%d records)', async (n) => {
  const zero = { seen: [] as number[] }
  const tallied = sc
    .range(0, n, 1, 4)
    .keyBy((each) => each % 2)
    .aggregateByKey(
      zero,
      (tally, each) => {
        tally.seen.push(each)
        return tally
      },
      (a, b) => {
        a.seen = a.seen.concat(b.seen)
        return a
      },
    )
  const expected = [0, 1].map((key) => [key, { seen: upTo(n / 2).map((half) => half * 2 + key) }])
  await expectRecords(tallied, expected)
  expect(zero).toEqual({ seen: [] })
})

test('the zero is read at the call, and one that is not data is refused then', async () => {
  const zero = [0]
  const lists = sc.parallelize([['k', 1]], 1).aggregateByKey(
    zero,
    (all, n) => [...all, n],
    (a) => a,
  )
  zero.push(99)
  expect(await lists.collect()).toEqual([['k', [0, 1]]])
  expectRefusal(
    () =>
      marks.aggregateByKey(
        () => 0,
        (f) => f,
        (f) => f,
      ),
    /function/,
    'NOT_SERIALIZABLE',
  )
})

test('a reducer that throws is named', async () => {
  await expectFailure(marks.reduceByKey(() => JSON.parse('{')).count(), 'USER_FUNCTION_FAILED', /reduceByKey/)
})

test('a group is in input order, even when one key holds nearly every record', async () => {
  const groups = await sc
    .range(0, 300_000, 1, 7)
    .groupBy((n) => (n % 500 === 0 ? n : 'hot'), 3)
    .collectAsMap()
  expect([groups.size, groups.get(1500)]).toEqual([601, [1500]])
  expect(groups.get('hot')).toEqual(upTo(300_000).filter((n) => n % 500 !== 0))
})

describe('keys', () => {
  const counted = (keys: unknown[]) =>
    sc
      .parallelize(keys, 3)
      .map((key) => [key, 1])
      .reduceByKey(add, 4)

  test('that only look alike stay apart', async () => {
    const keys = [
      ...[1, '1', 1n, [1], ['1'], [[1]], true, 'true'],
      ...[null, 'null', undefined, 'undefined', NaN, 'NaN', '', 0, false, [], {}],
      ...[['x,y', 'z'], ['x', 'y,z'], 'x,y,z', '\ud800', '\ud801', '\ufffd', new Date(1), { a: undefined }],
    ]
    await expectRecords(
      counted([...keys, ...keys]),
      keys.map((key) => [key, 2]),
    )
  })

  test.each([
    [0, -0],
    [[0], [-0]],
    [
      { x: 1, y: { p: 1, q: 2 } },
      { y: { q: 2, p: 1 }, x: 1 },
    ],
    [new Date(7), new Date(7)],
    [Buffer.from('ab'), Buffer.from('ab')],
  ])('%o and %o are one', async (a, b) => {
    expect(await counted([a, b]).collect()).toEqual([[a, 2]])
    expect((await counted([a]).collectAsMap()).get(b)).toBe(1)
    expect(await counted([a]).lookup(b)).toEqual([1])
  })
})

test('values come out of a shuffle as they went in', async () => {
  class Money {
    constructor(readonly cents: number) {}
  }
  const values = [
    undefined,
    NaN,
    -0,
    2n ** 70n,
    new Date(3),
    new Map([[1, new Set([2])]]),
    Float32Array.of(1.5),
    Buffer.of(1),
    '\udc00',
    new Money(5),
  ]
  expect(
    await sc
      .parallelize<unknown>(values, 3)
      .groupBy(() => 0)
      .values()
      .first(),
  ).toStrictEqual(values)
})
