// Each rule gives what the plan without it gives.

import fc from 'fast-check'
import { type RDD, SparkContext } from 'pairdd'
import { afterAll, describe, expect, test } from 'vitest'
import { expectFailure, expectRefusal, sorted, upTo } from '../support/api'

const ALL_RULES = 'top-k, broadcast-join, filter-pushdown, projection-pushdown, coalesce-partitions'
const on = new SparkContext({ master: 'local[2]' })
const off = new SparkContext({ master: 'local[2]', conf: { 'pairdd.optimizer.excludedRules': ALL_RULES } })
on.status()
afterAll(() => Promise.all([on.stop(), off.stop()]))

/** Enough for the large side of a join. */
const LARGE = 140_000

const check = <T>(input: fc.Arbitrary<T>, numRuns: number, holds: (value: T) => Promise<void>) =>
  fc.assert(fc.asyncProperty(input, holds), { seed: 12, numRuns, endOnFailure: true })

async function expectSame(job: (sc: SparkContext) => Promise<unknown>): Promise<void> {
  expect(await job(on)).toStrictEqual(await job(off))
}

const lastStages = () => on.status().jobs.at(-1).stages

test('a rule that is excluded does not show, and an unknown one is refused', () => {
  const ranked = (sc: SparkContext) => sc.range(0, 1000, 1, 500).sortBy((n) => -n)
  expect(ranked(on).explain()).toMatch(/rule coalesce-partitions: .*with take or first, rule top-k: /s)
  expect(ranked(off).explain()).not.toContain(' rule ')
  expectRefusal(() => new SparkContext({ conf: { 'pairdd.optimizer.excludedRules': 'top-n' } }), /some of top-k/)
})

describe('top-k', () => {
  const key = fc.oneof(fc.integer({ min: 0, max: 5 }), fc.string({ maxLength: 1 }), fc.constantFrom(null, Number.NaN))
  const input = fc.record({
    keys: fc.array(key, { maxLength: 200, size: 'max' }),
    slices: fc.integer({ min: 1, max: 5 }),
    ascending: fc.boolean(),
    n: fc.nat(60),
    after: fc.constantFrom<(rdd: RDD<[unknown, number]>) => RDD<unknown>>(
      (rdd) => rdd,
      (rdd) => rdd.values().map((at) => at * 2),
      (rdd) => rdd.map(([, at]) => new Map([[at, at]])),
      (rdd) => rdd.filter(([, at]) => at % 3 === 0),
      (rdd) => rdd.zipWithIndex(),
    ),
  })

  test('takes the same records, ties included', () =>
    check(input, 60, ({ keys, slices, ascending, n, after }) =>
      expectSame((sc) => {
        const pairs = keys.map((own, at): [unknown, number] => [own, at])
        return after(sc.parallelize(pairs, slices).sortByKey(ascending)).take(n)
      }),
    ))

  test('keeps a few records in each task', async () => {
    const ranked = on.range(0, LARGE, 1, 2).sortBy((n) => -n)
    expect(await ranked.take(2)).toEqual([LARGE - 1, LARGE - 2])
    expect(lastStages()[0].bytesOut).toBeLessThan(1000)
  })

  test('leaves a sort alone if computing its input again could give another order', async () => {
    const shuffled = on.range(0, 1000).sortBy(() => Math.random())
    expect(await shuffled.take(5)).toEqual((await shuffled.collect()).slice(0, 5))
  })
})

describe('broadcast-join', () => {
  type Pairs = RDD<[unknown, unknown]>
  const large = (sc: SparkContext) => sc.range(0, LARGE, 1, 3).map((n) => [n % 9 < 2 ? `${n % 9}` : n % 9, n % 100])
  const wasShuffled = () =>
    lastStages().some(({ operation, recordsIn }) => /join|subtract/i.test(operation) && recordsIn === LARGE)

  const input = fc.record({
    small: fc.array(
      fc.tuple(
        fc.oneof(fc.nat(10), fc.constantFrom('0', '1', '2', -0)),
        fc.oneof(fc.nat(9), fc.constantFrom(undefined, null)),
      ),
      { maxLength: 6 },
    ),
    join: fc.constantFrom<(big: Pairs, small: Pairs) => Pairs>(
      (big, small) => big.join(small),
      (big, small) => small.join(big),
      (big, small) => big.leftOuterJoin(small),
      (big, small) => small.rightOuterJoin(big),
      (big, small) => big.subtractByKey(small),
    ),
  })

  test('counts the same joined records, without shuffling the large side', () =>
    check(input, 12, async ({ small, join }) => {
      await expectSame(async (sc) => {
        const joined = join(large(sc) as Pairs, sc.parallelize(small) as Pairs)
        return sorted(
          await joined
            .map((pair) => [pair, 1])
            .reduceByKey((a, b) => a + b)
            .collect(),
        )
      })
      expect(wasShuffled()).toBe(false)
    }))

  const letters = (sc: SparkContext) => sc.parallelize(upTo(9).map((n) => [n, 'abcdefghi'[n]]))
  test.each<[string, (joined: RDD<[unknown, [number, string]]>) => Promise<unknown>]>([
    [
      'collect',
      (joined) =>
        joined
          .values()
          .map(([n]) => n)
          .collect()
          .then(String),
    ],
    [
      'a reducer that keeps the first value',
      (joined) =>
        joined
          .map(([, [n, s]]) => [s, n])
          .reduceByKey((a) => a)
          .collect(),
    ],
    [
      'a sum of strings',
      (joined) =>
        joined
          .map(([, [n, s]]) => [n % 2, n > 1 ? '' : s])
          .reduceByKey((a, b) => a + b)
          .collect(),
    ],
    ['a function of partitions', (joined) => joined.mapPartitions((all) => [[...all].length ** 2]).sum()],
  ])('is not used where the order can be seen: %s', (_, action) =>
    expectSame((sc) => action(large(sc).join(letters(sc)) as never)),
  )

  test('sees that values are not numbers even when keys rarely repeat', () =>
    expectSame((sc) =>
      sc
        .range(0, 2 * LARGE, 1, 1)
        .map((n) => [n % 9, n])
        .join(letters(sc))
        .map(([, [n, s]]) => (n < 2 * LARGE - 20 ? [n, 1] : [-1, s]) as [number, number])
        .reduceByKey((a, b) => a + b)
        .lookup(-1),
    ))

  test('shuffles after all if the small side is not small, or has keys that are objects', async () => {
    const grown = on.range(0, 10).flatMap((n) => upTo(20_000).map((at) => [n + 10 * at, 'some padding']))
    expect([await large(on).join(grown).count(), wasShuffled()]).toEqual([108_888, true])
    const byArray = on.range(0, LARGE).map((n) => [[n % 2], n])
    expect(await byArray.join(on.parallelize([[[1], 'odd']])).count()).toBe(LARGE / 2)
  })

  test('shows in explain, and refuses a record that is not a pair as the join would', async () => {
    const triples = on.range(0, LARGE).map((n) => [n, n, n]) as unknown as Pairs
    const joined = triples.join(letters(on))
    expect(joined.explain()).toMatch(/with count, sum or stats, rule broadcast-join: if the right side of join/)
    await expectFailure(joined.count(), 'NOT_A_PAIR', /^join at/)
  })
})

describe('projection-pushdown', () => {
  const rowsOf = (sc: SparkContext) =>
    sc.range(0, LARGE, 1, 2).map((n) => [
      n % 5000,
      // Now and then a record falls back in a later stage.
      { n: n % 9973 ? n : BigInt(n), tag: `t${n % 7}`, inner: { a: n % 3, b: n % 11 }, padding: `row number ${n}` },
    ])
  type Rows = ReturnType<typeof rowsOf>
  const half = (rows: Rows) => rows.filter(([key, { inner }]) => key % 2 === 0 && inner.b === 0)

  test.each<[string, (rows: Rows) => RDD<unknown>]>([
    [
      'a join',
      (rows) =>
        half(rows)
          .join(rows)
          .map(([, [left, right]]) => `${left.tag}${right.inner.a}${right.n}`),
    ],
    ['an outer join', (rows) => rows.leftOuterJoin(half(rows)).map(([, [left, right]]) => right?.tag ?? left.inner.b)],
    ['a subtraction', (rows) => rows.subtractByKey(half(rows)).map(([, { inner }]) => JSON.stringify(inner))],
    ['a grouping', (rows) => rows.groupByKey().mapValues((all) => all.map(({ n }) => Number(n)).join() + all[0].tag)],
    ['a cogroup', (rows) => rows.cogroup(half(rows)).mapValues(([all, some]) => all.length + (some[0]?.tag ?? ''))],
    ['a sort', (rows) => rows.sortByKey().map(([, { n }]) => typeof n)],
    ['a reducer', (rows) => rows.reduceByKey((a, b) => (a.tag > b.tag ? a : b)).map(([, { inner }]) => inner.b)],
    [
      'a fold',
      (rows) =>
        rows.aggregateByKey(
          '',
          (all, { tag }) => all + tag,
          (a, b) => a + b,
        ),
    ],
  ])('gives the same records after %s', (_, job) =>
    expectSame(async (sc) => JSON.stringify(await job(rowsOf(sc)).collect())),
  )

  test('shuffles less, and a later job still gets every field', async () => {
    const groups = rowsOf(on).groupByKey()
    const tags = groups.mapValues((all) => all[0].tag)
    expect(tags.explain()).toContain('rule projection-pushdown: ')
    await tags.collect()
    const pruned = lastStages()[0].bytesOut
    expect((await groups.lookup(1))[0][0]).toEqual({ n: 1, tag: 't1', inner: { a: 1, b: 1 }, padding: 'row number 1' })
    expect(pruned).toBeLessThan(lastStages()[0].bytesOut / 2)
  })

  test('keeps a field that a variable comes to name during the job', async () => {
    let field = 'tag'
    const renaming = on.range(0, 1).map((n) => {
      field = 'padding'
      return [n, n]
    })
    const named = rowsOf(on)
      .join(renaming)
      .map(([, [row]]) => row[field])
    expect(await named.first()).toBe('row number 0')
  })
})

describe('coalesce-partitions', () => {
  const input = fc.record({
    records: fc.nat(600),
    slices: fc.integer({ min: 128, max: 200 }),
    action: fc.constantFrom<(rdd: RDD<[number, number]>) => Promise<unknown>>(
      (rdd) => rdd.collect(),
      (rdd) => rdd.groupByKey().glom().collect(),
      (rdd) => rdd.reduceByKey((a, b) => a + b).collect(),
      (rdd) => rdd.reduceByKey((a, b) => a - b).collect(),
      (rdd) => rdd.foldByKey(5, (a, b) => a + b).collect(),
      (rdd) =>
        rdd
          .mapValues((n) => (n % 50 ? n : 'x') as number)
          .foldByKey(0, (a, b) => a + b)
          .collect(),
      (rdd) => rdd.values().fold(1, (a, b) => a + b),
      (rdd) => rdd.sortByKey().zipWithIndex().collect(),
      (rdd) => rdd.union(rdd.mapValues((n) => -n)).top(7, ([key]) => key),
    ),
  })

  test('changes no record, order or partition', () =>
    check(input, 30, ({ records, slices, action }) =>
      expectSame((sc) => action(sc.range(0, records, 1, slices).map((n) => [n % 13, n]))),
    ))

  test('runs many partitions as few tasks', async () => {
    expect(await on.range(0, 4000, 1, 400).count()).toBe(4000)
    const [{ partitions, tasks }] = lastStages()
    expect(partitions).toBe(400)
    expect(tasks.filter(({ recordsIn }) => recordsIn > 0).length).toBeLessThan(40)
  })
})
