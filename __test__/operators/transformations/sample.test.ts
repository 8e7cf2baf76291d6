import type { SparkContext } from 'pairdd'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, ownContext, sharedContext, upTo, wrong } from '../../support/api'

const sc = sharedContext()
const numbers = sc.range(0, MANY, 1, 4)

/** Within five standard deviations of a count whose variance is at most its mean. */
function expectAbout(count: number | undefined, mean: number): void {
  expect(Math.abs((count ?? 0) - mean)).toBeLessThanOrEqual(5 * Math.sqrt(mean))
}

test('sample flips a coin for each record, and keeps their order', async () => {
  const picked = await numbers.sample(false, 0.1, 1).collect()
  expectAbout(picked.length, MANY / 10)
  expect(picked).toEqual([...new Set(picked)].sort((a, b) => a - b))
  expect([await numbers.sample(false, 0).count(), await numbers.sample(false, 1).count()]).toEqual([0, MANY])
})

test('with replacement it draws a Poisson count, so the fraction may pass 1', async () => {
  const drawn = numbers.sample(true, 2.5, 1)
  expectAbout(await drawn.count(), MANY * 2.5)
  expectAbout(MANY - (await drawn.distinct().count()), MANY * Math.exp(-2.5))
  expectAbout(await sc.range(0, 2).sample(true, 5000, 1).count(), 10_000)
})

test('a seed fixes every kind of sample, on any number of threads', async () => {
  const draw = (context: SparkContext, seed: number) => {
    const pairs = context.range(0, MANY, 1, 3).keyBy((n) => n % 2)
    const fractions = new Map([
      [0, 0.01],
      [1, 0.002],
    ])
    return Promise.all([
      pairs.sample(false, 0.01, seed).collect(),
      pairs.sampleByKey(true, fractions, seed).collect(),
      pairs.sampleByKeyExact(false, fractions, seed).collect(),
      pairs.randomSplit([1, 99], seed)[0].collect(),
      pairs.takeSample(true, 50, seed),
    ])
  }
  const [first, other] = [await draw(sc, 7), await draw(sc, 7 + 2 ** 32)]
  expect(await draw(ownContext({}, 'local'), 7)).toEqual(first)
  for (const [index, sample] of first.entries()) expect(sample).not.toEqual(other[index])
})

test('with no seed, a sample is still the same each time it is computed', async () => {
  const sample = numbers.sample(false, 0.01)
  expect(await sample.collect()).toEqual(await sample.collect())
})

test('partitions do not repeat one another', async () => {
  const offsets = await numbers
    .sample(false, 0.01, 3)
    .map((n) => n % (MANY / 4))
    .glom()
    .map(String)
    .collect()
  expect(new Set(offsets).size).toBe(4)
})

test('the parts of randomSplit are disjoint, complete and in proportion', async () => {
  const parts = await Promise.all(numbers.randomSplit([6, 0, 3, 1], 5).map((part) => part.collect()))
  for (const [index, share] of [0.6, 0, 0.3, 0.1].entries()) expectAbout(parts[index].length, MANY * share)
  expect(parts.flat().sort((a, b) => a - b)).toEqual(upTo(MANY))
})

test('takeSample gives exactly n, or everything when there are too few', async () => {
  const ten = sc.range(0, 10, 1, 3)
  expect(new Set(await numbers.takeSample(false, 500, 1)).size).toBe(500)
  const all = await ten.takeSample(false, 99, 1)
  expect(all).not.toEqual(upTo(10))
  expect(all.toSorted()).toEqual(upTo(10))
  expect([await ten.takeSample(false, 0), await sc.range(0, 0).takeSample(true, 3)]).toEqual([[], []])
})

test('takeSample with replacement repeats records as often as chance does', async () => {
  const drawn = await sc.range(0, 10, 1, 3).takeSample(true, 10_000, 1)
  for (const digit of upTo(10)) expectAbout(drawn.filter((each) => each === digit).length, 1000)
  expectAbout(20_000 - new Set(await numbers.takeSample(true, 20_000, 1)).size, 20_000 - MANY * (1 - Math.exp(-1 / 3)))
})

test('sampleByKey gives each key its own fraction, matching keys by value', async () => {
  const pairs = numbers.keyBy((n) => [n % 2])
  const counts = await pairs
    .sampleByKey(
      false,
      new Map([
        [[0], 0.5],
        [[1], 0.05],
      ]),
      1,
    )
    .countByKey()
  expectAbout(counts.get([0]), MANY / 4)
  expectAbout(counts.get([1]), MANY / 40)
  await expectFailure(
    pairs.sampleByKey(false, new Map([[[0], 1]])).count(),
    'INVALID_ARGUMENT',
    /no fraction for the key \[ 1 \]/,
  )
})

test.each([false, true])(
  'sampleByKeyExact gives ceil(count * fraction) of each key (replacement: %s)',
  async (again) => {
    const fractions = new Map([
      [0, 0.00001],
      [1, 0.25],
      [2, again ? 1.5 : 1],
      [3, 0],
      [99, 1],
    ])
    const sample = numbers.keyBy((n) => n % 4).sampleByKeyExact(again, fractions, 1)
    expect(await sample.countByKey()).toEqual(
      new Map([
        [0, 1],
        [1, MANY / 16],
        [2, (MANY / 4) * (again ? 1.5 : 1)],
      ]),
    )
    expect((await sample.distinct().count()) < (await sample.count())).toBe(again)
  },
)

test.each([false, true])('and gives every record the same chance (replacement: %s)', async (again) => {
  const pairs = sc.range(0, 5 * 2000, 1, 3).map((n) => [n % 2000, Math.floor(n / 2000)])
  const picks = await pairs
    .sampleByKeyExact(again, new Map(upTo(2000).map((key) => [key, 0.4])), 1)
    .values()
    .countByValue()
  for (const position of upTo(5)) expectAbout(picks.get(position), 800)
})

test('bad arguments are refused at once', () => {
  for (const fraction of [-0.1, 1.1, NaN, wrong('0.5')])
    expectRefusal(() => numbers.sample(false, fraction), /fraction/)
  expectRefusal(() => numbers.sample(true, Infinity), /fraction/)
  expectRefusal(() => numbers.sample(wrong(0.5), 1), /withReplacement/)
  expectRefusal(() => numbers.sample(false, 0.5, 0.5), /seed/)
  expectRefusal(() => numbers.takeSample(false, -1), /number of records/)
  expectRefusal(() => numbers.takeSample(true, 1e10), /at most/)
  for (const weights of [[], [0], [2, -1], [NaN], [Infinity]])
    expectRefusal(() => numbers.randomSplit(weights), /weights/)
  expectRefusal(() => numbers.keyBy(String).sampleByKey(false, wrong({ a: 1 })), /a Map/)
})
