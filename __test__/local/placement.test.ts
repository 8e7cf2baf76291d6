// Where a function runs never changes the answer.

import fc from 'fast-check'
import { type RDD, SparkContext } from 'pairdd'
import { afterAll, describe, expect, test } from 'vitest'
import { MANY, ownContext, upTo } from '../support/api'
import { startScript } from '../support/process'

const contextWith = (conf = {}) => new SparkContext({ master: 'local[2]', conf })
const [sc, interpreting, debugging] = [{}, { 'pairdd.compile': false }, { 'pairdd.debug': true }].map(contextWith)
afterAll(() => Promise.all([sc, interpreting, debugging].map((own) => own.stop())))

describe('generated closures give what plain JavaScript gives', () => {
  const [RECORDS, SLICES] = [8, 4]
  /** Each makes `state`, and says how to read and write it once it goes by the name `o`. */
  const STATES = [
    ['{ n: 1 }', 'o.n', ['o.n += x', 'Object.assign(o, { n: x })', 'o.n &&= x', 'delete o.n']],
    ['{}', 'o.table?.[0]', ['o.table ??= [x]', 'if (!o.table) Object.defineProperty(o, "table", { value: [x] })']],
    ['[3, 1, 2]', 'o.join()', ['o.push(x)', 'o.sort()', 'o.length = 1', 'Array.prototype.fill.call(o, x)']],
    ['new Map([[0, 1]])', 'o.get(0)', ['o.set(0, x)', 'o.clear()']],
    ['new Set()', 'o.size', ['o.add(x)', '[x].forEach(o.add, o)']],
    ['new Date(0)', 'o.getTime()', ['o.setTime(x + 1)']],
    ['new Uint8Array(2)', 'o[1]', ['o[1] = x + 1', 'o.subarray(1).fill(9)', 'new DataView(o.buffer).setUint8(1, 7)']],
    ['/a/g', 'o.lastIndex', ['o.test("aaa")', 'o.exec("ba")', 'o.lastIndex = 2']],
    ['new (class { n = 1; bump() { this.n++ } })()', 'o.n', ['o.bump()']],
  ] as const
  const ALIASES = [
    'state',
    '[state][0]',
    'holders.filter((e) => e)[0]',
    'same(state)',
    'Object.values({ state })[0]',
    'get()',
  ]
  const WRAPPERS = ['W', 'try { W } catch {}', '[0].forEach(() => { W })']

  const program = fc
    .record({
      state: fc.constantFrom(...STATES),
      write: fc.nat(),
      alias: fc.constantFrom(...ALIASES),
      wrapper: fc.constantFrom(...WRAPPERS),
      // The first or last record of a partition, or never.
      at: fc.nat(RECORDS),
      slowSlice: fc.nat(SLICES - 1),
    })
    .map(({ state: [initial, read, writes], write, alias, wrapper, at, slowSlice }) => ({
      slowSlice,
      source: `const state = ${initial}, holders = [state], same = (e) => [e].at(0), get = () => state
        return {
          look: (x) => { const o = state; return [x, ${read}] },
          step: ([x, before]) => {
            const o = ${alias}
            if (x === ${at}) { ${wrapper.replace('W', writes[write % writes.length])} }
            return [before, ${read}]
          },
        }`,
    }))

  const small = (own: SparkContext) => own.range(0, RECORDS, 1, SLICES)
  const large = (own: SparkContext) =>
    own.range(0, RECORDS * 2000, 1, SLICES).flatMap((n) => (n % 2000 === 0 ? [n / 2000] : []))
  /** A small stage leaves the driver once it has taken 40 ms. */
  const handedOver = (slow: number) =>
    small(sc).mapPartitionsWithIndex((index, records) =>
      index === slow ? new Promise<Iterable<number>>((done) => setTimeout(done, 45, records)) : records,
    )

  test('on the driver, on workers, in the engine, and across a hand-over', () =>
    fc.assert(
      fc.asyncProperty(program, async ({ source, slowSlice }) => {
        const plain = new Function(source)()
        const expected = upTo(RECORDS).map((x) => plain.step(plain.look(x)))
        const inputs = [small(debugging), small(sc), large(sc), large(interpreting), handedOver(slowSlice)]
        const run = async (input: RDD<number>) => {
          const { look, step } = new Function(source)()
          return [await input.map(look).map(step).collect(), look(0)]
        }
        expect(await Promise.all(inputs.map(run))).toEqual(inputs.map(() => [expected, plain.look(0)]))
      }),
      { seed: 13, numRuns: 30, endOnFailure: true },
    ))
})

test('one input of a union sees what an earlier one wrote', async () => {
  let base = 0
  const writing = sc.range(0, 1, 1, 1).map(() => ++base)
  expect(await writing.union(sc.range(0, 2).map((n) => n + base)).collect()).toEqual([1, 1, 2])
})

test('a task does not fail for want of a write that a slower, earlier task makes', async () => {
  const boxes: { list?: number[] }[] = [{}]
  const lengths = sc.range(0, MANY, 1, 2).mapPartitionsWithIndex(async (index) => {
    const [box] = boxes.filter(Boolean)
    if (index === 0) box.list = await new Promise((done) => setTimeout(done, 200, [1]))
    return [(box.list as number[]).length]
  })
  expect(await lengths.collect()).toEqual([1, 1])
})

describe.each([
  ['a small job', () => sc.range(0, 100, 1, 2)],
  ['a large job', () => sc.range(0, MANY, 1, 2)],
  ['a large job that is not compiled', () => interpreting.range(0, MANY, 1, 2)],
])('%s reads its variables as they were at the call', (_, numbers) => {
  const LIMITS = [10, 20, 30]

  test('a number, a helper, and the contents of data, in a later stage too', async () => {
    let [limit, isEven] = [0, (n: number) => n < 0]
    const config = { nested: { banned: new Set<number>() }, weights: new Uint8Array(1) }
    const jobs = LIMITS.map((own) => {
      limit = own
      isEven = (n) => n % 2 === 0
      config.nested.banned.add(own - 2)
      config.weights[0] = own
      const kept = numbers()
        .filter((n) => n < limit && isEven(n))
        .keyBy((n) => n)
        .reduceByKey((a) => a)
        .keys()
      return kept
        .filter((n) => !config.nested.banned.has(n))
        .map(() => config.weights[0])
        .sum()
    })
    isEven = () => false
    config.nested.banned.add(0)
    expect(await Promise.all(jobs)).toEqual([4 * 10, 8 * 20, 12 * 30])
  })

  test('in records that fall back, in the last merge, and in a stream', async () => {
    let limit = 0
    const jobs = LIMITS.flatMap((own) => {
      limit = own
      const stream = numbers()
        .mapPartitions(() => [limit])
        .toLocalIterator()
      return [
        numbers()
          .map((n) => BigInt(n))
          .cache()
          .filter((n) => n < limit)
          .count(),
        numbers()
          .map((n) => [n])
          .reduce((a, b) => a.concat(b).slice(0, limit))
          .then(({ length }) => length),
        Promise.resolve()
          .then(() => stream.next())
          .then(({ value }) => stream.return?.().then(() => value)),
      ]
    })
    limit = 0
    expect(await Promise.all(jobs)).toEqual(LIMITS.flatMap((own) => [own, own, own]))
  })

  test('in a checkpoint that the action makes first', async () => {
    let limit = 10
    const job = numbers()
      .filter((n) => n < limit)
      .localCheckpoint()
      .count()
    limit = 0
    expect(await job).toBe(10)
  })

  test('unless an earlier stage of the job writes to them', async () => {
    let [most, offset] = [0, 1]
    const noted = numbers()
      .filter((n) => n < 5)
      .map((n) => {
        most = Math.max(most, n)
        return [0, n]
      })
    const job = noted
      .groupByKey()
      .map(() => most + offset)
      .collect()
    offset = 100
    expect(await job).toEqual([5])
  })
})

describe('a stored regular expression', () => {
  const texts = sc.range(0, 20_004, 1, 4).map((n) => `foo${n}`)
  const placesOfLastJob = () =>
    sc
      .status()
      .jobs.at(-1)
      .stages.map(({ functions }) => functions.at(-1)?.place)
  sc.status()

  test('carries lastIndex from record to record', async () => {
    const pattern = /foo/g
    expect(await texts.filter((text) => pattern.test(text)).count()).toBe(10_002)
  })

  test('stays off the driver when its loop ends at 0, or it is reset first', async () => {
    const pattern = /o/g
    const matches = (text: string) => {
      let count = 0
      while (pattern.exec(text)) count++
      return count
    }
    const resetting = (text: string) => {
      pattern.lastIndex = 0
      return pattern.test(text)
    }
    expect(await texts.map(matches).sum()).toBe(40_008)
    expect(placesOfLastJob()).not.toContain('driver')
    expect(await texts.filter(resetting).count()).toBe(20_004)
    expect(placesOfLastJob()).not.toContain('driver')
  })

  test("and an error of the function's own that speaks of a write does too", async () => {
    const lengths = texts.mapPartitions(() => {
      try {
        throw new TypeError("Cannot assign to read only property 'x' of my own")
      } catch {
        return [1]
      }
    })
    expect([await lengths.sum(), placesOfLastJob()]).toEqual([4, ['worker']])
  })
})

test('a reducer that is not associative is not cut into morsels', async () => {
  const job = (own: SparkContext) =>
    own
      .range(0, 300_000, 1, 1)
      .map((n) => [1, n])
      .reduce((a, b) => [a[0] + b[0], a[0] > b[0] ? a[1] : b[1]])
  expect(await job(sc)).toEqual(await job(ownContext({}, 'local[1]')))
})

test("workers follow the driver's time zone and its settings for inspect, and keep the built-in split", async () => {
  const { stdout } = await startScript(`
    import { inspect } from 'node:util'
    const sc = new SparkContext({ master: 'local[2]' })
    const seen = () => [new Date(0).getHours(), inspect([[1]]), String(''.split).includes('native')].join()
    const job = () => sc.range(0, ${MANY}).mapPartitions(() => [seen()]).distinct().collect()
    process.env.TZ = 'UTC'
    await job()
    process.env.TZ = 'Asia/Tokyo'
    inspect.defaultOptions.depth = 0
    console.log(String(await job()))`).ended
  expect(stdout).toBe('9,[ [Array] ],true\n')
})
