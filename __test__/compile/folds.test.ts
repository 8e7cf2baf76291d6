import { describe, expect, test } from 'vitest'
import { causeOf, evaluate, expectNative, expectRefused, fellBack, from, type Lambda } from './jobs'

const lambda = (source: string): Lambda => evaluate(`return ${source}`)
const keyed = (values: readonly unknown[]) => from(values.map((value) => ['k', value]))
const reduced = (values: readonly unknown[], f: Lambda): unknown => structuredClone(values).reduce((a, b) => f(a, b))

const NUMBERS = [3, -0, 7, 2.5, 0, -4]
const TUPLES = NUMBERS.map((x, i) => [x, i % 4])
const OBJECTS = NUMBERS.map((x) => ({ n: 1, min: x }))

describe('reduceByKey runs natively, and gives what JavaScript gives', () => {
  test.each<[string, unknown[]]>([
    ['(a, b) => a + b', NUMBERS],
    ['function (a, b) { return b * a }', NUMBERS],
    ['Math.max', NUMBERS],
    ['(a, b) => Math.min(a, b)', [0, -0, 1]],
    ['(a, b) => Math.max(a, b)', [1, Number.NaN, 2]],
    ['(a, b) => (a > b ? a : b)', [1, Number.NaN, 0, -0]],
    ['(a, b) => { if (b < a) return b; return a }', [0, -0, Number.NaN]],
    ['(a, b) => a | b', [2.5, 2 ** 32 + 1]],
    ['(a, b) => a ^ b', [2.5]],
    ['(a) => a', NUMBERS],
    ['(a, b) => b', NUMBERS],
    ['([a, b], [c, d]) => [a + c, Math.max(b, d)]', TUPLES],
    ['(a, b) => ({ n: a.n + b.n, min: Math.min(a.min, b.min) })', OBJECTS],
    ['(a, b) => { a.n += b.n; if (b.min < a.min) a.min = b.min; return a }', OBJECTS],
    ['(a, b) => [a[0] + b[0], { top: Math.max(a[1].top, b[1].top) }]', NUMBERS.map((top) => [1, { top }])],
    // The rest meet values that are not what the reducer suggests.
    ['(a, b) => a + b', [1, 2, '3', 4]],
    ['(a, b) => a + b', [1n, 2n]],
    ['(a, b) => (a > b ? a : b)', ['a', 'c', 'b']],
    ['(a, b) => [a[0] + b[0]]', TUPLES],
    ['(a, b) => ({ n: a.n + b.n })', OBJECTS],
    ['(a, b) => ({ min: a.min + b.min, n: a.n + b.n })', OBJECTS],
    ['(a, b) => ({ ...a, n: a.n + b.n })', OBJECTS],
  ])('%s', async (source, values) => {
    const rdd = keyed(values).reduceByKey(lambda(source))
    expectNative(rdd)
    const [[, result]] = await rdd.collect()
    expect(result).toStrictEqual(reduced(values, lambda(source)))
    expect(Object.keys(result)).toEqual(Object.keys(reduced(values, lambda(source)) as object))
  })

  test.each(['(a, b) => a.map((x, i) => x + b[i])', '(a, b) => (a[1] > b[1] ? a : b)'])(
    '%s, where the step before it shows the shape',
    async (source) => {
      const rdd = from(NUMBERS)
        .map((x) => ['k', [x, x % 2]])
        .reduceByKey(lambda(source))
      expectNative(rdd)
      const values = NUMBERS.map((x) => [x, x % 2])
      expect(await rdd.collect()).toStrictEqual([['k', reduced(values, lambda(source))]])
    },
  )
})

describe('aggregateByKey runs natively, and gives what JavaScript gives', () => {
  const SALES = [{ ok: true, item: { price: 2, qty: 3 } }, { ok: false }, { ok: true, item: { price: 0.5, qty: 1 } }]
  const sum = '(a, b) => a + b'

  test.each<[unknown, string, string, unknown[]]>([
    [0, '(n, v) => n + (v > 0 ? 1 : 0)', sum, NUMBERS],
    [10, '(n, v) => n - v', sum, NUMBERS],
    [-0, '(n, v) => (v > 9 ? n + v : n)', sum, NUMBERS],
    [0, '(n, v) => { if (!v.ok) return n; return n + v.item.price * v.item.qty }', sum, SALES],
    [0, sum, sum, [1, 'a', 2]],
    [[0, 0], '([s, n], v) => [s + v, n + 1]', '(a, b) => a.map((x, i) => x + b[i])', NUMBERS],
    [
      { n: 0, sum: 0, min: 1 / 0 },
      '(acc, x) => { acc.n++; acc.sum += x; if (x < acc.min) acc.min = x; return acc }',
      '(a, b) => ({ n: a.n + b.n, sum: a.sum + b.sum, min: Math.min(a.min, b.min) })',
      NUMBERS,
    ],
    [[0, -1], '(a, v) => (v[1] > a[1] ? v : a)', '(a, b) => (b[1] > a[1] ? b : a)', TUPLES],
  ])('%j, %s', async (zero, update, merge, values) => {
    const rdd = keyed(values).aggregateByKey(zero as never, lambda(update), lambda(merge))
    expectNative(rdd)
    expect(await rdd.collect()).toStrictEqual([['k', reduced([zero, ...values], lambda(update))]])
  })

  test('an error in work whose result goes unused is still an error', async () => {
    const update = lambda('(n, v) => { const qty = v.item.qty; return v.ok ? n + qty : n }')
    const rdd = keyed(SALES).aggregateByKey(0, update, lambda(sum))
    expectNative(rdd)
    expect(await causeOf(rdd.collect())).toMatchObject({ name: 'TypeError' })
  })
})

test("combineByKey's sum and count runs natively", async () => {
  const functions = ['(v) => [v, 1]', '(a, v) => [a[0] + v, a[1] + 1]', '(a, b) => [a[0] + b[0], a[1] + b[1]]']
  const [create, update, merge] = functions.map(lambda)
  const rdd = keyed(NUMBERS).combineByKey(create, update, merge)
  expectNative(rdd)
  expect(await rdd.collect()).toEqual([['k', [8.5, 6]]])
})

describe('these folds are no arrangement of numbers, and run as bytecode', () => {
  test.each<[string, unknown[]]>([
    ['(a, b) => a - b', [5, 2, 1]],
    ['(a, b) => a + b + 1', [5, 2, 1]],
    ['(a, b) => (a + b) | 0', [2 ** 31, 2, 1.5]],
    ['(a, b) => a + b', ['x', 'y', 1]],
    ['(a, b) => a.concat(b)', [[1], [2, 3], 4]],
    ['(a, b) => (a > b ? a : b)', ['2031-04-09', '2031-05-01', '2030-12-31']],
    ['(a, b) => { if (a > 9) throw new Error(); return a + b }', [1, 2, 3]],
    ['(a, b) => (a.score > b.score ? a : b)', [{ score: 1 }, { score: 3, name: 'x' }, { score: 2 }]],
  ])('%s', async (source, values) => {
    const rdd = from(values.map((value) => ['key', value])).reduceByKey(lambda(source))
    expectNative(rdd)
    expect(await rdd.collect()).toEqual([['key', values.reduce((a, b) => lambda(source)(a, b))]])
    expect(fellBack()).toBe(0)
  })

  test.each<[unknown, string]>([
    ['', '(a, v) => a + v'],
    [[], '(a, v) => [...a, v]'],
    [{ a: 0, b: 0 }, '(s, v) => ({ b: s.b + v, a: s.a + v })'],
    [{ n: 0, mean: 0 }, '(s, v) => { s.n++; s.mean += (v - s.mean) / s.n; return s }'],
  ])('%j, %s', async (zero, update) => {
    const values = [1, 2, 6]
    const rdd = from(values.map((value) => ['key', value])).aggregateByKey(zero as never, lambda(update), (a) => a)
    expectNative(rdd)
    expect(await rdd.collect()).toEqual([['key', values.reduce((a, b) => lambda(update)(a, b), structuredClone(zero))]])
  })

  test('one that does not compile runs as JavaScript, and explain() says why', () =>
    expectRefused(keyed([]).reduceByKey(lambda('(a, b) => a.normalize() + b')), 'calls `.normalize()`'))
})
