import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, thisLine, upTo } from '../../support/api'

const sc = sharedContext()
const add = (a: number, b: number) => a + b

test('reduce meets records in input order, past empty partitions', async () => {
  const letters = sc.parallelize([...'abcde'], 8)
  expect([await letters.reduce((a, b) => a + b), await letters.treeReduce((a, b) => a + b)]).toEqual(['abcde', 'abcde'])
  expect(await sc.parallelize<number[]>([[1], [2, 3]]).reduce((a, b) => a.concat(b))).toEqual([1, 2, 3])
})

test('fold and aggregate apply the zero in every partition, empty ones too, and once more', async () => {
  expect(await sc.parallelize([1, 2], 3).fold(10, add)).toBe(43)
  expect(
    await sc
      .range(0, MANY * 10, 1, 3)
      .map(() => 0)
      .fold(10, add),
  ).toBe(40)
  expect(await sc.emptyRDD<number>().fold(10, add)).toBe(10)
  expect(
    await sc.parallelize([1, 2], 3).aggregate(
      'z',
      (text, n) => text + n,
      (a, b) => `(${a} ${b})`,
    ),
  ).toBe('(((z z) z1) z2)')
})

test.each([3, MANY])(
  "the functions may change their first argument, and the caller's zero stays (%d records)",
  async (n) => {
    const zero = { count: 0, sum: 0 }
    const merge = (a: typeof zero, b: typeof zero) => Object.assign(a, { count: a.count + b.count, sum: a.sum + b.sum })
    const total = await sc.range(0, n, 1, 5).aggregate(zero, (a, sum) => merge(a, { count: 1, sum }), merge)
    expect([total, zero]).toEqual([
      { count: n, sum: upTo(n).reduce(add) },
      { count: 0, sum: 0 },
    ])
  },
)

test('with no records, reduce fails and count is 0', async () => {
  for (const empty of [sc.emptyRDD<number>(), sc.range(0, 0)]) {
    await expectFailure(empty.reduce(add), 'EMPTY_RDD', /reduce/)
    await expectFailure(empty.treeReduce(add), 'EMPTY_RDD', /treeReduce/)
    expect([await empty.count(), await empty.countByValue()]).toEqual([0, new Map()])
  }
})

test('the tree forms refuse a depth below 1', async () => {
  expectRefusal(() => sc.range(0, 4).treeReduce(add, 0), /depth/)
  expectRefusal(() => sc.range(0, 4).treeAggregate(0, add, add, 0), /depth/)
  expect(await sc.range(0, 4).treeAggregate(0, add, add, 5)).toBe(6)
})

test('a throw while the driver merges is reported as one in a task is', async () => {
  const onePerPartition = sc.range(0, 2, 1, 2)
  const [job, line] = [onePerPartition.reduce(() => JSON.parse('{')), thisLine()]
  const error = await expectFailure(job, 'USER_FUNCTION_FAILED', /reduce/)
  expect(error.message).toContain(line)
  expect(error.cause).toBeInstanceOf(SyntaxError)
})

test('the counting actions give maps that compare keys by value', async () => {
  const pairs = sc.range(0, MANY).map((n) => [{ odd: n % 2 === 1 }, n % 4])
  expect((await pairs.countByKey()).get({ odd: true })).toBe(MANY / 2)
  expect((await pairs.countByValue()).get([{ odd: true }, 3])).toBe(MANY / 4)
  expect((await pairs.reduceByKeyLocally(Math.max)).get({ odd: false })).toBe(2)
})
