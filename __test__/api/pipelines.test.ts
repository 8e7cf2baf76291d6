// Random pipelines against a naive model. Each step is checked on what the engine gave for the step before, since the
// model cannot know the order of keys after a shuffle. Other contexts must then give the very same partitions.

import assert from 'node:assert/strict'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { type Conf, type PairRDD, SparkContext } from 'pairdd'
import { afterAll, test } from 'vitest'
import { isOnCluster, sharedContext } from '../support/api'
import { canonical, compareKeys, groups, type Partitions, type Row, STEPS, type Step } from '../support/pipeline-model'

const SEED = Number(process.env.PAIRDD_TEST_SEED ?? 20_240_607)

function context(threads: number, conf: Conf = {}): SparkContext {
  const sc = new SparkContext({ master: `local[${threads}]`, conf })
  afterAll(() => sc.stop())
  return sc
}

const reference = context(2)
const variants = isOnCluster
  ? { 'a cluster': sharedContext() }
  : {
      'one thread': context(1),
      'three threads and no compiler': context(3, { 'pairdd.compile': false }),
      'a tiny budget': context(4, { 'pairdd.memory': '4m' }),
      'a tiny budget and no compiler': context(1, { 'pairdd.memory': '4m', 'pairdd.compile': false }),
    }

const ODD = [
  undefined,
  null,
  true,
  NaN,
  -0,
  0,
  -1,
  2.5,
  2 ** 40,
  1n,
  '',
  '1',
  'é',
  '😀',
  '\ud800',
  'ｚ',
  'long '.repeat(20),
]
const scalar = fc.oneof(fc.integer({ min: -3, max: 9 }), fc.constantFrom('a', 'b c', 'd e f'), fc.constantFrom(...ODD))
const key = fc.oneof(
  { arbitrary: scalar, weight: 4 },
  fc.array(scalar, { maxLength: 2 }),
  fc.tuple(fc.nat(1), fc.boolean()).map(([a, flipped]) => (flipped ? { b: 'x', a } : { a, b: 'x' })),
  fc.nat(1).map((time) => new Date(time)),
  fc.nat(1).map((byte) => Buffer.of(byte)),
)
const value = fc.oneof(
  { arbitrary: key, weight: 9 },
  scalar.map((item) => new Map([['k', item]])),
)
const rows = fc.array(fc.tuple(key, value), { maxLength: 40, size: 'max' })

/** Mostly plain rows, as compiled steps expect, with odd ones scattered among them. */
const manyRows = fc
  .record({
    length: fc.integer({ min: 21_000, max: 45_000 }),
    distinctKeys: fc.constantFrom(5, 700, 40_000),
    hasTextKeys: fc.boolean(),
    padding: fc.constantFrom(0, 150),
    odd: fc.oneof(fc.constant([]), rows),
  })
  .map((recipe) => {
    const { length, distinctKeys, hasTextKeys, padding, odd } = recipe
    const all = Array.from({ length }, (_, index): Row => {
      const id = (index * 7919) % distinctKeys
      return [hasTextKeys ? `w${id}` : id, padding ? `${index} `.padEnd(padding, '.') : index]
    })
    for (const [index, row] of odd.entries()) all[(index * 104_729 + 11) % length] = row
    return Object.defineProperty(all, fc.toStringMethod, { value: () => fc.stringify(recipe) })
  })

function pipelines(input: fc.Arbitrary<Row[]>, maxLength: number) {
  const count = fc.integer({ min: 1, max: 6 })
  const step = fc.tuple(fc.constantFrom(...(Object.keys(STEPS) as (keyof typeof STEPS)[])), count)
  return fc.record({
    input,
    extra: rows,
    slices: fc.tuple(count, count),
    steps: fc.array(step, { minLength: 1, maxLength }),
  })
}

type Pipeline = ReturnType<typeof pipelines> extends fc.Arbitrary<infer P> ? P : never

/** The second input, and the RDD before and after each step. */
function build(sc: SparkContext, { input, extra, slices, steps }: Pipeline) {
  // It overlaps the first, and has few rows for a key so that joins stay small.
  const overlapping = groups([...extra, ...input.filter((_, index) => index % 3 === 0)])
  const otherRows = [...overlapping.values()].flatMap(([key, all]) => all.slice(0, 2).map((each): Row => [key, each]))
  const other = sc.parallelize(otherRows, slices[1])
  const stages: PairRDD<unknown, unknown>[] = [sc.parallelize(input, slices[0])]
  for (const [name, n] of steps) stages.push(STEPS[name].run(stages[stages.length - 1], other, n))
  return { other, stages }
}

function promised(partitions: Partitions, promises: Step['promises']): unknown[] {
  if (promises === 'partitions') return partitions.flatMap((all) => [all.length, ...all])
  if (promises === 'sequence') return partitions.flat()
  if (promises === 'bag') return partitions.flat().map(canonical).sort()
  return [...groups(partitions.flat())].map(([id, [, all]]) => [id, all] as const).sort(([a], [b]) => (a < b ? -1 : 1))
}

/** Shows only the first difference, as these arrays may be long. */
function assertSame(actual: unknown[], expected: unknown[], what: string): void {
  for (let at = 0; at < Math.max(actual.length, expected.length); at++) {
    if (!isDeepStrictEqual(actual[at], expected[at]))
      assert.deepEqual({ what, at, is: actual[at] }, { what, at, is: expected[at] })
  }
  assert.equal(actual.length, expected.length, what)
}

async function checkActions(rdd: PairRDD<unknown, unknown>, all: Row[]): Promise<void> {
  const byKey = groups(all)
  assert.equal(await rdd.count(), all.length)
  assert.deepEqual(await rdd.take(3), all.slice(0, 3))
  assert.deepEqual(await rdd.top(3, ([key]) => key), all.toSorted(([a], [b]) => compareKeys(b, a)).slice(0, 3))
  const counts = await rdd.countByKey()
  assert.equal(counts.size, byKey.size)
  for (const [key, values] of [...byKey.values()].slice(-2)) {
    assert.deepEqual([counts.get(key), await rdd.lookup(key)], [values.length, values])
  }
}

async function check(pipeline: Pipeline): Promise<void> {
  const { other, stages } = build(reference, pipeline)
  const otherPartitions = await other.glom().collect()
  let partitions = await stages[0].glom().collect()
  assertSame(partitions.flat(), pipeline.input, 'the input')
  for (const [index, [name, n]] of pipeline.steps.entries()) {
    const { model, promises } = STEPS[name] as Step
    const expected = model(partitions, otherPartitions, n)
    partitions = await stages[index + 1].glom().collect()
    assertSame(promised(partitions, promises), promised(expected, promises), `step ${index}, ${name}`)
  }
  await checkActions(stages[stages.length - 1], partitions.flat())

  for (const [variant, sc] of Object.entries(variants)) {
    // Not through glom, which would keep the engine from cutting partitions into pieces.
    const last = build(sc, pipeline).stages[pipeline.steps.length]
    assertSame(await last.collect(), partitions.flat(), variant)
  }
}

test('small pipelines over any values agree with the model, in the same order on every context', async () => {
  await fc.assert(fc.asyncProperty(pipelines(rows, 6), check), { seed: SEED, numRuns: isOnCluster ? 40 : 150 })
}, 300_000)

test('so do pipelines that are large enough for workers and for spilling', async () => {
  await fc.assert(fc.asyncProperty(pipelines(manyRows, 5), check), {
    seed: SEED,
    numRuns: isOnCluster ? 4 : 12,
    endOnFailure: true,
  })
}, 300_000)
