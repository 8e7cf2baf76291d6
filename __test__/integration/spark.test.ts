// Seeded random pipelines on real Spark and on pairdd. Spark is the one in the `pyspark` package, but it is driven from
// Java: pairdd follows Scala's RDDs, and PySpark's have rules of their own for slicing, widths and partitioners.

import { execFile } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import fc from 'fast-check'
import { type PairRDD, SparkContext } from 'pairdd'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { ensureSpark } from '../../scripts/spark-env.mjs'

type Row = [key: number, value: number]
type Pairs = PairRDD<number, number>

/** How much of the result Spark promises, or makes alike on both engines. Each level includes those before it. */
enum Known {
  Rows,
  /** Which partition each row is in. Integer keys hash alike; whole pairs do not, and dealing starts elsewhere. */
  Placement,
  /** The order within each partition. */
  Order,
}

interface Step {
  run(rdd: Pairs, other: Pairs, n: number): Pairs
  /** What must be known of the input for the step's rows to be comparable. */
  needs: Known
  gives(input: Known, other: Known, keptPartitioner: boolean): Known
}

const add = (a: number, b: number) => a + b
const total = (values: number[]) => values.reduce(add, 0)
const narrow = (run: Step['run'], needs = Known.Rows): Step => ({ run, needs, gives: (input) => input })
const byKey = (run: Step['run'], needs = Known.Rows): Step => ({ run, needs, gives: () => Known.Placement })
const scattering = (run: Step['run']): Step => ({ run, needs: Known.Rows, gives: () => Known.Rows })
const withOther = (run: Step['run']): Step => ({
  run,
  needs: Known.Rows,
  gives: (input, other) => Math.min(input, other),
})
const inPlaceIfKept = (run: Step['run']): Step => ({
  run,
  needs: Known.Rows,
  gives: (_input, _other, kept) => (kept ? Known.Placement : Known.Rows),
})

const STEPS: Record<string, Step> = {
  map: narrow((rdd) => rdd.map(([key, value]) => [(value % 7) + 0, key])),
  flatMap: narrow((rdd) => rdd.flatMap((row): Row[] => [row, [row[0] + 1, 1]])),
  filter: narrow((rdd) => rdd.filter(([, value]) => value % 3 !== 0)),
  mapValues: narrow((rdd) => rdd.mapValues((value) => value + 1)),
  flatMapValues: narrow((rdd) => rdd.flatMapValues((value) => [value, 2])),
  keyBy: narrow((rdd) => rdd.values().keyBy((value) => (value % 5) + 0)),
  mapPartitions: narrow((rdd, _, n) => rdd.mapPartitions((rows) => rows, n % 2 === 0)),
  sample: narrow((rdd) => rdd.sample(false, 1)),
  zip: narrow((rdd) => rdd.keys().zip(rdd.values()), Known.Order),
  zipWithIndex: narrow((rdd) => rdd.keys().zipWithIndex(), Known.Order),
  zipWithUniqueId: narrow((rdd) => rdd.keys().zipWithUniqueId(), Known.Order),
  // Once a shuffle's output has a location, Spark groups partitions by that, and no longer by their index.
  coalesce: {
    ...narrow((rdd, _, n) => rdd.coalesce(n)),
    gives: (input) => (input === Known.Order ? input : Known.Rows),
  },
  repartition: scattering((rdd, _, n) => rdd.repartition(n)),
  union: withOther((rdd, other) => rdd.union(other)),
  cartesian: withOther((rdd, other) => rdd.keys().cartesian(other.values())),
  distinct: inPlaceIfKept((rdd) => rdd.distinct()),
  distinctInto: inPlaceIfKept((rdd, _, n) => rdd.distinct(n)),
  intersection: scattering((rdd, other) => rdd.intersection(other)),
  subtract: scattering((rdd, other) => rdd.subtract(other)),
  subtractByKey: byKey((rdd, other) => rdd.subtractByKey(other)),
  partitionBy: byKey((rdd, _, n) => rdd.partitionBy(n)),
  reduceByKey: byKey((rdd) => rdd.reduceByKey(add)),
  reduceByKeyInto: byKey((rdd, _, n) => rdd.reduceByKey(Math.max, n)),
  foldByKey: byKey((rdd) => rdd.foldByKey(100, add), Known.Placement),
  aggregateByKey: byKey((rdd, _, n) => rdd.aggregateByKey(100, (count) => count + 1, add, n), Known.Placement),
  combineByKey: byKey(
    (rdd) =>
      rdd.combineByKey(
        () => 100,
        (sum) => sum + 1,
        add,
      ),
    Known.Placement,
  ),
  groupByKey: byKey((rdd) => rdd.groupByKey().mapValues(total)),
  groupBy: byKey((rdd) =>
    rdd
      .values()
      .groupBy((value) => (value % 4) + 0)
      .mapValues(total),
  ),
  cogroup: byKey((rdd, other) => rdd.cogroup(other).mapValues(([a, b]) => total(a) - total(b))),
  join: byKey((rdd, other) => rdd.join(other).mapValues(([a, b]) => a - b)),
  leftOuterJoin: byKey((rdd, other, n) => rdd.leftOuterJoin(other, n).mapValues(([a, b = 50]) => a - b)),
  rightOuterJoin: byKey((rdd, other) => rdd.rightOuterJoin(other).mapValues(([a = 50, b]) => a - b)),
  fullOuterJoin: byKey((rdd, other) => rdd.fullOuterJoin(other).mapValues(([a = 50, b = 70]) => a - b)),
  sortWithin: byKey((rdd, _, n) => rdd.repartitionAndSortWithinPartitions(n)),
}

/** Only as the last step: Spark may give a sort fewer partitions than were asked for, and pairdd never does. */
const SORTS: Record<string, Step> = {
  sortByKey: scattering((rdd, _, n) => rdd.sortByKey(n % 2 === 0)),
  sortBy: scattering((rdd, _, n) => rdd.sortBy(([key]) => key, n % 2 === 0, n)),
}

// Widths of 20 and 21 against 2 try the rule for reusing a narrow partitioner.
const width = fc.constantFrom(1, 2, 2, 3, 3, 4, 5, 20, 21)
const row = fc.tuple(fc.integer({ min: -3, max: 12 }), fc.nat(9))
const source = (maxLength: number) =>
  fc.record({ rows: fc.array(row, { maxLength, size: 'max' }), slices: width, placed: fc.oneof(fc.constant(0), width) })
const steps = (table: object, minLength: number, maxLength: number) =>
  fc.array(fc.tuple(fc.constantFrom(...Object.keys(table)), width), { minLength, maxLength })
const pipeline = fc.record({
  input: source(40),
  other: source(12),
  steps: fc.tuple(steps(STEPS, 1, 5), fc.oneof(fc.constant([]), steps(SORTS, 0, 1))).map((parts) => parts.flat()),
})
type Pipeline = typeof pipeline extends fc.Arbitrary<infer P> ? P : never

/** Builds a pipeline on pairdd, less the steps whose rows could not be compared or that would be slow on Spark. */
function build(sc: SparkContext, { input, other: second, steps }: Pipeline) {
  const [first, other] = [input, second].map(({ rows, slices, placed }) =>
    placed ? sc.parallelize(rows, slices).partitionBy(placed) : sc.parallelize(rows, slices),
  )
  const knownOf = ({ placed }: Pipeline['input']) => (placed ? Known.Placement : Known.Order)
  const built = { rdd: first, known: knownOf(input), steps: [] as Pipeline['steps'], layouts: [] as string[] }
  for (const [name, n] of steps) {
    const step = STEPS[name] ?? SORTS[name]
    const rdd = step.run(built.rdd, other, n)
    if (step.needs > built.known || rdd.getNumPartitions() > 45) continue
    built.rdd = rdd
    built.known = step.gives(built.known, knownOf(second), rdd.partitioner !== undefined)
    built.steps.push([name, n])
    built.layouts.push(`${rdd.getNumPartitions()} ${rdd.partitioner?.constructor.name ?? 'none'}`)
  }
  return built
}

const suites = [{}, { 'spark.default.parallelism': 3 }].map((conf, index) => {
  const sc = new SparkContext({ master: 'local[2]', conf })
  const drawn = fc.sample(pipeline, { seed: 7 + index, numRuns: 90, unbiased: true })
  return { conf, pipelines: drawn.map((each) => ({ ...each, steps: build(sc, each).steps })) }
})
const cases = suites.flatMap(({ conf, pipelines }) => pipelines.map((each) => ({ conf, ...each })))

interface Answer {
  layouts: string[]
  partitions: Row[][]
  fold: number
  top: number[]
  lookup: number[]
  /** NaN and the infinities arrive as text. */
  stats: (number | string)[]
  histogram: number[]
}
let answers: Answer[]

beforeAll(async () => {
  const { sparkHome } = await ensureSpark()
  const directory = mkdtempSync(join(tmpdir(), 'pairdd-spark-'))
  const [questions, results] = [join(directory, 'pipelines.json'), join(directory, 'answers.json')]
  const jdk = (tool: string) => (process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', tool) : tool)
  const classPath = [join(sparkHome, 'jars', '*'), directory].join(delimiter)
  const opens = ['java.lang', 'java.lang.invoke', 'java.nio', 'java.util', 'sun.nio.ch'].map(
    (name) => `--add-opens=java.base/${name}=ALL-UNNAMED`,
  )
  const options = { cwd: directory, env: { ...process.env, SPARK_LOCAL_IP: '127.0.0.1' }, maxBuffer: 1 << 26 }
  try {
    writeFileSync(questions, JSON.stringify(suites))
    const program = join(__dirname, 'spark', 'Pipelines.java')
    await promisify(execFile)(jdk('javac'), ['-proc:none', '-cp', classPath, '-d', directory, program], options)
    await promisify(execFile)(
      jdk('java'),
      [...opens, '-Xmx1g', '-XX:TieredStopAtLevel=1', '-cp', classPath, 'Pipelines', questions, results],
      options,
    )
    answers = JSON.parse(readFileSync(results, 'utf8'))
  } finally {
    rmSync(directory, { recursive: true, force: true })
  }
})

function comparable(partitions: Row[][], known: Known): Row[][] {
  if (known === Known.Order) return partitions
  const ordered = (rows: Row[]) => rows.toSorted((a, b) => a[0] - b[0] || a[1] - b[1])
  return known === Known.Placement ? partitions.map(ordered) : [ordered(partitions.flat())]
}

test('the pipelines use every step', () => {
  const used = new Set(cases.flatMap(({ steps }) => steps.map(([name]) => name)))
  expect(Object.keys({ ...STEPS, ...SORTS }).filter((name) => !used.has(name))).toEqual([])
})

test.each(cases.map((each, index) => [index, each.steps.join(' '), each] as const))(
  'pipeline %d gives the rows, partition counts and partitioners that Spark gives: %s',
  async (index, _, each) => {
    const sc = new SparkContext({ master: 'local[2]', conf: each.conf })
    onTestFinished(() => sc.stop())
    const spark = answers[index]
    const { rdd, known, layouts } = build(sc, each)
    const partitions = await rdd.glom().collect()
    const keysOf = (all: Row[][]) => all.flat().map(([key]) => key)
    const lastStep = each.steps.at(-1)?.[0] ?? ''

    expect(comparable(partitions, known)).toEqual(comparable(spark.partitions, known))
    if (/^sort/.test(lastStep)) expect(keysOf(partitions)).toEqual(keysOf(spark.partitions))
    if (lastStep in SORTS) {
      const [[ours, ourKind], [theirs, theirKind]] = [layouts, spark.layouts].map((all) => String(all.pop()).split(' '))
      expect(Number(ours)).toBeGreaterThanOrEqual(Number(theirs))
      expect(ourKind).toBe(theirKind)
    } else {
      expect(await rdd.values().fold(10, add)).toBe(spark.fold)
    }
    expect(layouts).toEqual(spark.layouts)

    expect(await rdd.values().top(3)).toEqual(spark.top)
    expect((await rdd.lookup(1)).sort((a, b) => a - b)).toEqual(spark.lookup)
    expect(await rdd.values().histogram([0, 3, 10, 50])).toEqual(spark.histogram)
    const { count, mean, variance, sampleVariance, max } = await rdd.values().stats()
    const nearly = spark.stats.map((figure) =>
      typeof figure === 'string' ? Number(figure) : expect.closeTo(figure, 5),
    )
    expect([count, mean, variance, sampleVariance, max]).toEqual(nearly)
  },
)
