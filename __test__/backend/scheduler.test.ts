import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { HashPartitioner, type RDD } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { isOnCluster, local, MANY, ownContext, scratchDirectory, sharedContext, upTo } from '../support/api'
import { startScript } from '../support/process'

const sc = sharedContext()

function places(rdd: RDD<unknown>): string[] {
  return [...rdd.explain().matchAll(/^ {2}\[(\w+)\] (\w+)/gm)].map(([, place, operation]) => `${operation} ${place}`)
}

describe('explain', () => {
  test('lists each stage, and each function with its place and the reason', () => {
    const counts = sc
      .range(0, 10, 1, 3)
      .filter((n) => n > 1)
      .map((n) => [n.toPrecision(1), 1])
      .reduceByKey((a, b) => a + b, 2)
      .mapValues((n) => n * 2)

    expect(counts.explain().match(/^Stage.*/gm)).toEqual(['Stage 1, 3 partitions', 'Stage 2, 2 partitions'])
    expect(places(counts)).toEqual([
      'filter native',
      'map worker',
      'reduceByKey native',
      'reduceByKey native',
      'mapValues native',
    ])
    expect(counts.explain()).toMatch(/\[worker\] map at .*not native: .*toPrecision/)
  })

  test('shows no native function when compiling is off', () => {
    const sums = ownContext({ 'pairdd.compile': false })
      .range(0, 10)
      .map((n) => [n, n])
      .reduceByKey((a, b) => a + b)
    expect(places(sums)).toEqual(['map worker', 'reduceByKey worker', 'reduceByKey worker'])
  })

  test('goes through unions and caches, and runs nothing', () => {
    const calls = sc.longAccumulator()
    const kept = sc
      .range(0, 10)
      .map((n) => (calls.add(1), [n.toPrecision(1), n]))
      .reduceByKey((a, b) => a + b)
      .cache()
    const both = kept.values().union(sc.range(0, 5).filter((n) => n > 2))
    expect(places(both)).toEqual(['map worker', 'reduceByKey native', 'reduceByKey native', 'filter native'])
    expect(calls.value).toBe(0)
  })
})

test('a finished shuffle is reused, also by jobs that run together', async () => {
  const calls = sc.longAccumulator()
  const sums = sc
    .range(0, MANY)
    .map((n) => (calls.add(1), [n % 3, 1]))
    .reduceByKey((a, b) => a + b)
  const sorted = sc
    .range(0, MANY)
    .map((n) => (calls.add(1), [-n, n]))
    .sortByKey()

  expect(await Promise.all([sums.count(), sums.values().sum(), sorted.first()])).toEqual([
    3,
    MANY,
    [1 - MANY, MANY - 1],
  ])
  expect([await sums.lookup(1), await sorted.count(), calls.value]).toEqual([[MANY / 3], MANY, 2 * MANY])
})

test('co-partitioned records are not placed again', async () => {
  const placed = sc.longAccumulator()
  const partitioner = { numPartitions: 3, getPartition: (key: number) => (placed.add(1), key % 3) }
  const pairs = sc
    .range(0, 100)
    .map((n) => [n, n])
    .partitionBy(partitioner)

  const joined = pairs
    .join(pairs.mapValues((n) => -n))
    .reduceByKey((a) => a)
    .groupByKey()

  expect([await joined.count(), placed.value]).toEqual([100, 100])
  expect(joined.explain().match(/shuffles for/g)).toHaveLength(1)
})

local.test(
  'a small job starts on the driver and moves if it is slow, and a large or looping one starts on workers',
  async () => {
    const script = (n: number, work: string) => `
    import * as threads from 'node:worker_threads'
    const onMain = async (records) => {
      ${work}
      return [threads.isMainThread]
    }
    const places = await new SparkContext({ master: 'local[2]' }).range(0, ${n}, 1, 4).mapPartitions(onMain).collect()
    console.log(places[0], places.at(-1))`
    const printed = async (n: number, work = '') => (await startScript(script(n, work)).ended).stdout
    expect(await printed(4, 'await new Promise((done) => setTimeout(done, 100))')).toBe('true false\n')
    expect(await printed(4, 'for (let i = 0; i < 9; i++);')).toBe('false false\n')
    expect(await printed(MANY)).toBe('false false\n')
  },
)

test('split gives on a worker what it gives here', async () => {
  const texts = ['', ',', 'a', 'a,b', ',a,,b,', 'aaa', 'a, b, c', '\ud83d\ude80,\ud83d']
  const splitEveryWay = (n: number) => {
    const text = texts[n % texts.length]
    const separators = [',', ', ', 'aa', '', '\ud83d', /,/, undefined, 1] as string[]
    return [
      ...separators.flatMap((by) => [text.split(by), text.split(by, 2)]),
      String.prototype.split.call(n, '1' as never),
    ]
  }
  const split = sc.range(0, MANY, 1, 1).map(splitEveryWay)
  expect(places(split)).toEqual(['map worker'])
  expect(await split.take(16)).toEqual(upTo(16).map(splitEveryWay))
})

describe('a reducer in Rust', () => {
  const LARGE = 400_000

  test('hands over to JavaScript at the first value that is not a number', async () => {
    const mixed = sc.range(0, 10_000, 1, 1).map((n) => ['key', n === 9998 ? 'x' : 1] as [string, number])
    expect(await mixed.reduceByKey((a, b) => a + b).collect()).toEqual([['key', '9998x1']])
    expect(
      await sc
        .range(0, MANY)
        .map((n) => BigInt(n))
        .reduce((a, b) => a + b),
    ).toBe(BigInt((MANY * (MANY - 1)) / 2))
  })

  test('applies a zero once to a partition that was cut into pieces', async () => {
    const ones = sc.range(0, LARGE, 1, 1).map((n) => [n % 2, 1])
    expect(
      await ones
        .foldByKey(10, (a, b) => a + b)
        .values()
        .collect(),
    ).toEqual([LARGE / 2 + 10, LARGE / 2 + 10])
    const text = sc.range(0, LARGE, 1, 1).map((n) => [0, n % (LARGE / 2) ? 0 : 'x'] as [number, number])
    const [[, folded]] = await text.foldByKey(0, (a, b) => a + b).collect()
    expect(folded).toBe(`0${`x${'0'.repeat(LARGE / 2 - 1)}`.repeat(2)}`)
  })
})

test('records that compiled steps hand back keep their places, however many there are', async () => {
  const file = join(scratchDirectory(), 'values.jsonl')
  for (const every of [97, 1]) {
    const lines = upTo(200_000).map((n) => JSON.stringify([n, n % every ? 'plain' : '\ud800']))
    writeFileSync(file, lines.join('\n'))
    const texts = sc
      .textFile(file)
      .map((line) => JSON.parse(line))
      .flatMap(([n, text]) => (n % 3 ? [n + text, text.length] : []))
    const expected = lines
      .map((line) => JSON.parse(line))
      .flatMap(([n, text]) => (n % 3 ? [n + text, text.length] : []))
    expect(places(texts)).toEqual(['map native', 'flatMap native'])
    expect((await texts.collect()).join()).toBe(expected.join())
  }
})

local.test('a compiled function does not miss the writes of a later one', async () => {
  const seen = new Set<number>()
  const firsts = sc
    .range(0, MANY)
    .map((n) => n % 10)
    .filter((n) => !seen.has(n))
    .map((n) => (seen.add(n), n))
  expect(await firsts.collect()).toEqual(upTo(10))
})

local.test('a compiled fold does not miss the writes of a step', async () => {
  let weight = 0
  const ones = sc.range(0, 4, 1, 1).map(() => (weight++, 1))
  expect(
    await ones.aggregate(
      0,
      (sum, n) => sum + n * weight,
      (a, b) => a + b,
    ),
  ).toBe(1 + 2 + 3 + 4)
})

local.describe('a write that shows only at run time', () => {
  test('happens once when a small stage moves from the driver to workers', async () => {
    const tally = { n: 0 }
    await sc.range(0, 16, 1, 8).foreach(async () => {
      await new Promise((done) => setTimeout(done, 10))
      for (const alias of [tally]) alias.n++
    })
    expect(tally.n).toBe(16)
  })

  test('is seen by an earlier step of a small stage', async () => {
    const seen = new Set<number>()
    const remember = (n: number) => [seen].map((alias) => alias.add(n) && n)[0]
    expect(
      await sc
        .parallelize([1, 1, 2, 2, 1], 1)
        .filter((n) => !seen.has(n))
        .map(remember)
        .collect(),
    ).toEqual([1, 2])
  })
})

local.test('a write happens once when another part of its stage is planned again', async () => {
  let calls = 0
  const counted = sc.range(0, 5, 1, 1).map((n) => (calls++, [0, n] as [number, number]))
  const mixed = sc.range(0, 400_000, 1, 1).map((n) => [0, n === 399_999 ? 's' : 1] as [number, number])
  expect(
    await counted
      .union(mixed)
      .foldByKey(0, (a, b) => a + b)
      .values()
      .collect(),
  ).toEqual(['10399999s'])
  expect(calls).toBe(5)
})

test('a NaN among compared values gives the answer of one pass', async () => {
  const numbers = sc.range(0, 400_000, 1, 1).map((n) => (n === 200_000 ? Number.NaN : n))
  // biome-ignore lint/complexity/useMathMinMax: the two differ on NaN
  expect(await numbers.reduce((a, b) => (b > a ? b : a))).toBe(399_999)
})

test('an RDD that is not persisted is computed again for each grouping in place', async () => {
  let factor = 1
  const scaled = sc
    .parallelize([[1, 1]], 1)
    .partitionBy(1)
    .mapValues((n) => n * factor)
  expect(await scaled.groupByKey().collect()).toEqual([[1, [1]]])
  factor = 10
  expect(await scaled.groupByKey().collect()).toEqual([[1, [10]]])
})

local.test('a checkpoint made meanwhile does not disturb a job that reads the same RDD', async () => {
  const own = ownContext()
  own.setCheckpointDir(scratchDirectory())
  const sums = own
    .range(0, 10)
    .map((n) => [n % 2, n])
    .reduceByKey((a, b) => a + b)
  let open = (): void => {}
  const gate = new Promise<void>((resolve) => {
    open = resolve
  })
  const slow = own
    .range(0, 1, 1, 1)
    .mapPartitions(() => gate.then((): [number, number][] => [[7, 7]]))
    .partitionBy(1)
  const waiting = sums.union(slow).count()
  await sums.count()
  sums.checkpoint()
  await sums.count()
  open()
  expect(await waiting).toBe(3)
})

test('a coalesced partition is read only as far as it is needed', async () => {
  const merged = sc
    .range(0, 1e12, 1, 4)
    .map((n) => n + 1)
    .coalesce(2)
  expect(await merged.take(2)).toEqual([1, 2])
  expect(
    await sc
      .range(0, 6, 1, 3)
      .map((n) => n + 1)
      .coalesce(1)
      .glom()
      .collect(),
  ).toEqual([[1, 2, 3, 4, 5, 6]])
})

test('a partition goes on after its first records were taken', async () => {
  const body = sc.range(0, 5, 1, 1).mapPartitions((records) => {
    const [header] = records
    return [[header, ...records]]
  })
  expect(await body.collect()).toEqual([upTo(5)])
})

local.test('a reducer that writes to captured state sees the partitions in order', async () => {
  const seen: number[] = []
  const note = (a: number, b: number) => (b % 10_000 === 1 && seen.push(b), a)
  await sc
    .range(0, 200_000, 1, 4)
    .map((n) => [0, n])
    .reduceByKey(note)
    .count()
  expect(seen).toEqual(upTo(20).map((n) => n * 10_000 + 1))
})

test('a reducer that changes its first argument changes no record', async () => {
  const one = [1]
  expect(
    await sc
      .range(0, 5)
      .map(() => one)
      .reduce((a, b) => (a.push(...b), a)),
  ).toEqual([1, 1, 1, 1, 1])
  expect(one).toEqual([1])
})

local.test('a stream gives what a slow producer has made so far', async () => {
  const stalled = sc.range(0, 1, 1, 1).mapPartitions(async function* () {
    yield* upTo(100)
    await new Promise(() => {})
  })
  const seen = []
  for await (const n of stalled) if (seen.push(n) === 100) break
  expect(seen).toEqual(upTo(100))
})

test('a stream gives copies, as collect does', async () => {
  const rows = sc.range(0, 8, 1, 1).mapPartitions(function* (numbers) {
    const row = { n: 0 }
    for (row.n of numbers) yield row
  })
  const streamed = []
  for await (const row of rows) streamed.push(row)
  expect(streamed).toEqual(upTo(8).map((n) => ({ n })))
})

local.test('a stream computes only a little ahead of its loop, and stops with it', async () => {
  let computed = 0
  const numbers = sc.range(0, 2 ** 40, 1, 1).map((n) => (computed++, n))
  for await (const n of numbers) {
    if (n === 5000) break
  }
  const atBreak = computed
  await new Promise((resolve) => setTimeout(resolve, 50))
  expect(atBreak).toBeLessThan(10_000)
  expect(computed).toBe(atBreak)
})

local.test('the event loop turns during a job on the driver', async () => {
  let turns = 0
  const timer = setInterval(() => turns++, 1)
  const seen = new Set<number>()
  await sc
    .range(0, 2 ** 40)
    .map(() => seen.add(turns).size)
    .filter((size) => size > 3)
    .first()
  clearInterval(timer)
  expect(seen.size).toBe(4)
})

describe('large plans', () => {
  // Spark takes milliseconds over each task.
  const [LENGTH, WIDTH] = isOnCluster ? [40, 80] : [1000, 10_000]

  test.each([
    ['compiled steps', (rdd: RDD<number>) => rdd.map((n) => n + 1)],
    ['JavaScript steps', (rdd: RDD<number>) => rdd.flatMap((n) => new Set([n + 1]))],
    [
      'partition functions',
      (rdd: RDD<number>) =>
        rdd.mapPartitions(function* (all) {
          for (const n of all) yield n + 1
        }),
    ],
    [
      'shuffles',
      (rdd: RDD<number>) =>
        rdd
          .map((n) => [n + 1, 0])
          .partitionBy(new HashPartitioner(2))
          .keys(),
    ],
    ['caches', (rdd: RDD<number>) => rdd.map((n) => n + 1).cache()],
    ['unions', (rdd: RDD<number>) => rdd.union(sc.emptyRDD()).map((n) => n + 1)],
  ])(`a lineage of ${LENGTH} %s runs`, async (_, extend) => {
    const deep = upTo(LENGTH).reduce(extend, sc.range(0, 3, 1, 2))
    expect((await deep.collect()).sort()).toEqual([LENGTH, LENGTH + 1, LENGTH + 2])
    expect(deep.explain()).toContain('Stage 1,')
  })

  test(`${WIDTH} partitions are shuffled and sorted into as many`, async () => {
    const pairs = sc.range(0, 100_000, 1, WIDTH).map((n) => [n >> 1, 1])
    const sums = pairs.reduceByKey((a, b) => a + b)
    expect((await sums.sortByKey().collect()).join()).toBe(
      upTo(50_000)
        .map((n) => [n, 2])
        .join(),
    )
  })
})
