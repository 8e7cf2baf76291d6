import { expect, test } from 'vitest'
import { expectRecords, expectRefusal, MANY, sharedContext, wrong } from '../../support/api'

const sc = sharedContext()
const left = sc.parallelize(
  [
    ['l', 1],
    ['both', 2],
    ['both', 3],
  ],
  2,
)
const right = sc.parallelize(
  [
    ['both', 'x'],
    ['r', 'y'],
    ['both', 'z'],
  ],
  3,
)
const matches = [2, 3].flatMap((n) => ['x', 'z'].map((text) => ['both', [n, text]]))
const leftOnly = ['l', [1, undefined]]
const rightOnly = ['r', [undefined, 'y']]

test('a join gives every left value with every right value of a key, in input order', async () => {
  expect(await left.join(right).collect()).toEqual(matches)
})

test('the missing side of an outer join is undefined', async () => {
  await expectRecords(left.leftOuterJoin(right), [...matches, leftOnly])
  await expectRecords(left.rightOuterJoin(right), [...matches, rightOnly])
  await expectRecords(left.fullOuterJoin(right, 5), [...matches, leftOnly, rightOnly])
})

test('objects join by value, in any order of their fields', async () => {
  const seats = sc.parallelize([
    [{ row: 4, seat: 7 }, 'Ann'],
    [{ row: 7, seat: 4 }, 'Bo'],
  ])
  expect(await seats.join(sc.parallelize([[{ seat: 7, row: 4 }, 'paid']]), 5).collect()).toEqual([
    [{ row: 4, seat: 7 }, ['Ann', 'paid']],
  ])
})

test('an RDD joins with itself', async () => {
  const numbers = sc.range(0, MANY).keyBy((n) => `k${n}`)
  expect(
    await numbers
      .join(numbers)
      .filter(([, [a, b]]) => a === b)
      .count(),
  ).toBe(MANY)
})

test('cogroup takes up to three other RDDs, and gives an empty group for an absent side', async () => {
  await expectRecords(left.cogroup(right), [
    ['l', [[1], []]],
    [
      'both',
      [
        [2, 3],
        ['x', 'z'],
      ],
    ],
    ['r', [[], ['y']]],
  ])
  const four = left.groupWith(right, sc.emptyRDD<[string, null]>(), left, 7)
  expect([four.getNumPartitions(), await four.lookup('l')]).toEqual([7, [[[1], [], [], [1]]]])
  expect(left.cogroup(right, undefined).getNumPartitions()).toBe(3)
  expectRefusal(() => Reflect.apply(left.cogroup, left, [left, left, left, left]), /one to three/)
  expectRefusal(() => left.cogroup(wrong(3)), /needs an RDD/)
})

test('subtractByKey keeps every pair of a key that the other side lacks', async () => {
  await expectRecords(right.subtractByKey(sc.parallelize([['r', 0]])), [
    ['both', 'x'],
    ['both', 'z'],
  ])
})
