// Compiled, never run: what TypeScript infers, and what it refuses.

import { HashPartitioner, type PairRDD, RangePartitioner, type RDD, SparkContext, StorageLevel } from 'pairdd'

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false

/** `exactly<T>()(value)` compiles only if `value` has the type `T`: not a subtype, and not `any`. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void

const sc = new SparkContext({ master: 'local[2]', conf: { 'pairdd.compile': false, 'spark.default.parallelism': 4 } })
const words = sc.parallelize(['tea', 'jam'])
const numbers = sc.range(0, 9)
const prices = sc.parallelize([['tea', 2]])
const origins = sc.parallelize([['tea', 'India']])

// Array literals become tuples, at any depth, and literals widen.
exactly<RDD<string>>()(words)
exactly<RDD<[string, number]>>()(prices)
exactly<RDD<number>>()(words.map(() => 1))
exactly<RDD<number>>()(words.map(parseInt))
exactly<PairRDD<string, number>>()(words.map((word) => [word, 1]))
exactly<PairRDD<[string, boolean], [number, number]>>()(
  words.map((w) => [
    [w, w > 'a'],
    [w.length, 1],
  ]),
)
exactly<PairRDD<string, number>>()(words.flatMap((word) => [[word, 1]]))
exactly<PairRDD<string, number>>()(words.flatMap((line) => line.split(' ').map((word) => [word, 1])))
exactly<PairRDD<string, number>>()(words.flatMap((word) => (word ? [[word, 1]] : [])))
exactly<PairRDD<[number, string], string>>()(words.keyBy((word) => [word.length, word]))
exactly<PairRDD<number, string[]>>()(words.groupBy((word) => word.length))
exactly<RDD<{ word: string }>>()(words.map((word) => ({ word })))
exactly<RDD<unknown>>()(words.map((word): unknown => JSON.parse(word)))
exactly<RDD<string>>()(sc.parallelize(['a', undefined]).filter((word): word is string => word !== undefined))
exactly<RDD<number>>()(words.mapPartitions(async (all) => [[...all].length]))
exactly<RDD<string>>()(
  words.mapPartitions(async function* (all) {
    yield* all
  }),
)

// Reducers
exactly<PairRDD<string, number>>()(prices.reduceByKey((a, b) => a + b))
exactly<PairRDD<string, number>>()(prices.reduceByKey(Math.max, new HashPartitioner(2)))
exactly<PairRDD<string, number>>()(prices.foldByKey(0, (a, b) => a + b))
const sumsAndCounts = prices.mapValues((price) => [price, 1])
exactly<PairRDD<string, [number, number]>>()(sumsAndCounts.reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]))
exactly<PairRDD<string, [number, number]>>()(sumsAndCounts.foldByKey([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]))
exactly<PairRDD<string, number[]>>()(prices.mapValues((price) => [price]).reduceByKey((a, b) => a.concat(b)))
exactly<PairRDD<string, number>>()(
  origins.aggregateByKey(
    0,
    (sum, text) => sum + text.length,
    (a, b) => a + b,
  ),
)
exactly<PairRDD<string, [number, number]>>()(
  prices.aggregateByKey(
    [0, 0],
    ([sum, count], price) => [sum + price, count + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
)
exactly<PairRDD<string, number[]>>()(
  prices.aggregateByKey(
    [] as number[],
    (all, price) => [...all, price],
    (a, b) => [...a, ...b],
  ),
)
exactly<PairRDD<string, Set<number>>>()(
  prices.aggregateByKey(
    new Set<number>(),
    (all, price) => all.add(price),
    (a, b) => new Set([...a, ...b]),
  ),
)
exactly<PairRDD<string, [number, number]>>()(
  prices.combineByKey(
    (price) => [price, 1],
    (a, price) => [a[0] + price, a[1] + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
)
exactly<PairRDD<string, number[]>>()(
  prices.combineByKey(
    (price) => [price],
    (all, price) => [...all, price],
    (a, b) => a.concat(b),
  ),
)
exactly<PairRDD<string, number>>()(
  prices.combineByKey(
    () => 1,
    (count) => count + 1,
    (a, b) => a + b,
  ),
)
exactly<number>()(
  await words.aggregate(
    0,
    (sum, word) => sum + word.length,
    (a, b) => a + b,
  ),
)
exactly<string>()(
  await numbers.aggregate(
    '',
    (text, n) => text + n,
    (a, b) => a + b,
  ),
)
exactly<[number, number]>()(
  await numbers.aggregate(
    [0, 0],
    (a, n) => [a[0] + n, a[1] + 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
)
exactly<{ n: number }>()(
  await numbers.aggregate(
    { n: 0 },
    ({ n }) => ({ n: n + 1 }),
    (a, b) => ({ n: a.n + b.n }),
  ),
)
exactly<number | null>()(
  await numbers.aggregate<number | null>(
    null,
    (_, n) => n,
    (a, b) => b ?? a,
  ),
)
exactly<[string, number]>()(await prices.reduce((a, b) => [a[0], a[1] + b[1]]))

// Several RDDs
exactly<PairRDD<string, [number, string]>>()(prices.join(origins))
exactly<PairRDD<string, [number, string | undefined]>>()(prices.leftOuterJoin(origins))
exactly<PairRDD<string, [number | undefined, string]>>()(prices.rightOuterJoin(origins, 3))
exactly<PairRDD<string, [number | undefined, string | undefined]>>()(prices.fullOuterJoin(origins))
exactly<PairRDD<string, [number[], string[]]>>()(prices.cogroup(origins, new RangePartitioner(2, prices)))
exactly<PairRDD<string, [number[], string[], number[]]>>()(prices.groupWith(origins, prices))
exactly<PairRDD<string, number>>()(words.zip(numbers))
exactly<RDD<string | number>>()(words.zipPartitions(numbers, true, (a, b) => [...a, ...b]))
exactly<RDD<string>>()(sc.union([words, sc.emptyRDD()]))
exactly<RDD<string | number>>()(words.union(numbers))

// Actions and the rest
exactly<Map<string, number>>()(await prices.collectAsMap({ signal: AbortSignal.timeout(1) }))
exactly<number[]>()(await prices.lookup('tea'))
exactly<[string, number][]>()(await prices.top(3, ([, price]) => price))
exactly<[number[], number[]]>()(await numbers.histogram(3))
exactly<number[]>()(await numbers.histogram([0, 3]))
exactly<RDD<string>>()(words.persist(StorageLevel.DISK_ONLY).persist('DISK_ONLY'))
exactly<number[]>()(await sc.runJob(words, async (all) => [...all].length))
exactly<RDD<number>>()(sc.csvFile('a.csv', { columns: { price: 'number' } }).map((row) => row.price))
exactly<RDD<string>>()(sc.csvFile('a.csv').map((row) => row.price))
exactly<RDD<unknown>>()(sc.jsonFile('a.json'))
exactly<number>()(sc.accumulator({ zero: 0, add: (n, word: string) => n + word.length, merge: (a, b) => a + b }).value)
exactly<number[]>()(sc.broadcast([1, 2]).value)
for await (const word of words) exactly<string>()(word)

// Read-only pairs are pairs, and generic code needs no bounds of its own.
words.map((word) => [word, word.length] as const).reduceByKey((a, b) => a + b)
export function lastByKey<K, V>(pairs: PairRDD<K, V>): PairRDD<K, V> {
  return pairs.reduceByKey((_, last) => last)
}
export function mapped<T, U>(rdd: RDD<T>, f: (record: T) => U): RDD<U> {
  return rdd.map(f)
}
export function combined<K, V, C>(
  pairs: PairRDD<K, V>,
  create: (v: V) => C,
  add: (c: C, v: V) => C,
  merge: (a: C, b: C) => C,
): PairRDD<K, C> {
  return pairs.combineByKey(create, add, merge)
}
export function folded<T, U>(
  rdd: RDD<T>,
  zero: U,
  add: (total: U, record: T) => U,
  merge: (a: U, b: U) => U,
): Promise<U> {
  return rdd.aggregate(zero, add, merge)
}

// @ts-expect-error: strings are not pairs
words.reduceByKey((a, _) => a)
// @ts-expect-error: an array of unknown length is not a pair
words.map((line) => line.split(',')).groupByKey()
// @ts-expect-error: nor is one of three
words.map((word) => [word, 1, 2]).keys()
// @ts-expect-error: a reducer must give the type of the values
prices.reduceByKey((a, b) => `${a}${b}`)
// @ts-expect-error: the keys of a join must agree
prices.join(sc.parallelize([[1, 'one']]))
// @ts-expect-error: only numbers have a sum
words.sum()
// @ts-expect-error: a function gets the record alone, and no index
words.map((word: string, index: number) => word + index)
// @ts-expect-error: top takes a key function, not a comparator
numbers.top(3, (a: number, b: number) => a - b)
// @ts-expect-error: there is no such level
words.persist('MEMORY')
// @ts-expect-error: the key of a lookup has the type of the keys
prices.lookup(1)
