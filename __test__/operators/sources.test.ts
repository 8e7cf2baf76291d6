import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, scratchDirectory, sharedContext, sizes, upTo, wrong } from '../support/api'

const sc = sharedContext()

test('parallelize slices by position, and keeps empty slices', async () => {
  expect(await sc.parallelize([1, 2, 3, 4, 5], 3).glom().collect()).toEqual([[1], [2, 3], [4, 5]])
  expect(await sizes(sc.parallelize([1, 2], 5))).toEqual([0, 0, 1, 0, 1])
  expect(await sizes(sc.parallelize([]))).toEqual([0, 0])
  for (const count of [0, -1, 1.5, NaN, 1e9, wrong('2')]) expectRefusal(() => sc.parallelize([1], count), /partitions/)
})

test('parallelize takes any iterable, as it is at the call', async () => {
  const records = [1, 2]
  const rdd = sc.makeRDD(records)
  records.push(3)
  expect(await rdd.collect()).toEqual([1, 2])
  expect(await sc.parallelize(new Map([['a', 1]])).collect()).toEqual([['a', 1]])
  expect(await sc.parallelize(upTo(3).values()).collect()).toEqual([0, 1, 2])
  for (const value of [5, null, { length: 1 }, rdd]) expectRefusal(() => sc.parallelize(wrong(value)), /iterable/)
})

test('changing a record does not change the collection that it came from', async () => {
  const records = [{ n: 1 }]
  const bumped = sc.parallelize(records).map((record) => ++record.n)
  expect([await bumped.collect(), await bumped.collect(), records]).toEqual([[2], [2], [{ n: 1 }]])
})

test('range excludes its end, goes either way and slices as parallelize does', async () => {
  expect(await sc.range(1, 6, 1, 3).glom().collect()).toEqual([[1], [2, 3], [4, 5]])
  expect(await sc.range(0, 10, 3).collect()).toEqual([0, 3, 6, 9])
  expect(await sc.range(3, -3, -3).collect()).toEqual([3, 0])
  expect(await sizes(sc.range(5, 0))).toEqual([0, 0])
  expect(await sc.range(2 ** 53 - 3, 2 ** 53 - 1).collect()).toEqual([2 ** 53 - 3, 2 ** 53 - 2])
  expectRefusal(() => sc.range(0, 5, 0), /step/)
  expectRefusal(() => sc.range(0, 0.5), /end/)
  expectRefusal(() => sc.range(5, wrong(undefined)), /end/)
  expectRefusal(() => sc.range(-(2 ** 52), 2 ** 52 + 2), /2\^53/)
})

test('an RDD with no partitions still shuffles, sorts and joins', async () => {
  const some = sc.parallelize([['a', 1]])
  for (const none of [sc.emptyRDD<[string, number]>(), sc.textFile(scratchDirectory()).map((line) => [line, 1])]) {
    expect(none.getNumPartitions()).toBe(0)
    const empties = [
      none.reduceByKey((a, b) => a + b),
      none.groupByKey(3),
      none.sortByKey(),
      none.sortByKey(true, 3),
      none.distinct(),
      none.coalesce(2),
      none.repartition(2),
      none.zipWithIndex(),
      none.join(some),
      none.join(none),
      none.subtractByKey(some),
      none.subtract(some),
      none.cartesian(some),
      sc.union([]),
    ]
    for (const empty of empties) expect(await empty.collect()).toEqual([])
    expect(await some.leftOuterJoin(none).collect()).toEqual([['a', [1, undefined]]])
    expect(await none.groupByKey().lookup('a')).toEqual([])
  }
})

test('a file has at least two partitions by default, and its RDD is named for it', async () => {
  const file = join(scratchDirectory(), 'notes.txt')
  writeFileSync(file, 'rain on monday\nsun on tuesday\nrain again\n')
  const lines = sc.textFile(file)
  expect([lines.name, lines.getNumPartitions()]).toEqual([file, 2])
  const counts = lines
    .flatMap((line) => line.split(' '))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
  expect(Object.fromEntries(await counts.collect())).toEqual({
    rain: 2,
    on: 2,
    monday: 1,
    sun: 1,
    tuesday: 1,
    again: 1,
  })
})

test("a password in a URL stays out of the RDD's name", () => {
  expect(sc.textFile('s3://me:hun/ter2@bucket/a.txt').name).toBe('s3://bucket/a.txt')
})

test('a missing file fails the action, and no transformation before it', async () => {
  const directory = scratchDirectory()
  const pairs = sc.textFile(join(directory, 'missing.txt')).map((line) => [line, 1])
  const derived = pairs
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .distinct()
    .union(pairs)
    .coalesce(1)
    .zipWithUniqueId()
  const actions = [
    derived.count(),
    derived.take(1),
    derived.lookup(['a', 1]),
    derived.saveAsTextFile(join(directory, 'out')),
  ]
  await Promise.all(actions.map((action) => expectFailure(action, 'PATH_NOT_FOUND', /missing\.txt/)))
})
