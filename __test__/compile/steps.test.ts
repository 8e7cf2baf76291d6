import { describe, expect, test } from 'vitest'
import { compileStep } from '../../dist/compile'
import { clean, SEPARATOR } from './helpers'
import { causeOf, evaluate, expectExact, expectNative, expectRefused, from, type Lambda, sc } from './jobs'

const LINES = ['Tea;2', ' café au lait;3.5', '😀;x', '', 'a;b;c']
const NUMBERS = [0, -0, 1, -7, 2.5, Number.NaN, 1 / 0, 2 ** 32 + 1]
const LOGS = ['10.0.0.1 - - [10/Oct/2000:13:55:36] "GET /é.gif HTTP/1.0" 200 2326', 'nonsense']
const EVENTS = ['{"user":{"id":1},"n":2}', '{"n":1,"n":3}', '{"n":"4","user":null}', '{}']

const compile = (fn: Lambda) => compileStep({ kind: 'map', f: { fn, operation: 'map', site: '', written: fn } })

describe('these run natively, and give what JavaScript gives', () => {
  const limit = 2
  const config = { unit: 'kg', scale: { by: 10 } }
  const stop = new Set(['tea', ''])
  const prices = new Map([['Tea', 3]])
  const names = ['zero', 'one']
  const codes: Record<string, number> = Object.assign(Object.create(null), { Tea: 1 })
  const spaces = /\s+/g
  const first = (line: string, by = ';'): string => line.split(by)[0]
  const times = (by: number) => (x: number) => x * by

  test.each<[string, Lambda, unknown[]]>([
    ['a pair from a split', (line) => [line.split(';')[0], Number(line.split(';')[1])], LINES],
    [
      'destructuring',
      ([key, { n = 1 }, ...rest]) => ({ key, n, rest }),
      [
        ['a', {}, 1, 2],
        ['b', { n: 0 }],
      ],
    ],
    ['Number, passed directly', Number, ['', ' 12 ', '0x1f', '1e3', '-0', '1_0', null, undefined, true]],
    ['parseInt, passed directly', parseInt, ['10', '10', '0x10', '12px', 1e21]],
    ['JSON.parse, passed directly', JSON.parse, EVENTS],
    ['parseInt in an inner map, which gives it the index', (line) => line.split(',').map(parseInt), ['10,10,10']],
    ['arithmetic and bits', (x) => [-x, x % 3, x ** 2, x >>> 0, ~x, Math.round(x), Math.max(x, 0)], NUMBERS],
    ['+ on mixed types', (x) => x + 1, ['1', 1, null, undefined, true, [1], {}]],
    ['lengths and indexes in UTF-16', (s) => [s.length, s[1], s.indexOf(';'), s.slice(1, 3)], [...LINES, '\ud83d']],
    ['case changes', (s) => s.toUpperCase() + s.toLowerCase(), ['straße', 'ΟΔΟΣ', 'İ']],
    ['templates', (x) => `${x}${config.unit}`, [...NUMBERS, 1e21, 1e-7, null]],
    ['missing and repeated JSON fields', (line) => [JSON.parse(line).user?.id ?? 'none', JSON.parse(line).n], EVENTS],
    ['a split by a regex', (line) => line.toLowerCase().split(/\W+/).filter(Boolean), LINES],
    ['a global match', (line) => line.match(/[a-z']+/g) ?? [], LINES],
    ['letters of any script', (line) => line.match(/\p{L}+/giu), LINES],
    ['a log line', (line) => line.match(/^(\S+) \S+ \S+ \[([^\]]+)\] "(\w+) (.*?) .*" (\d{3})/)?.slice(1), LOGS],
    [
      'a match that may fail',
      (line) => {
        const m = line.match(/;(\d)/)
        return m && [...m]
      },
      LINES,
    ],
    ['a named group', (line) => /(?<code>\d{3}) \d+$/.exec(line)?.groups?.code, LOGS],
    ['a captured regex', (line) => line.replace(spaces, '<$&>'), LINES],
    ['the characters of a string', (line) => [...line].sort().join(''), LINES],
    ['hasOwnProperty', evaluate(`return (row) => row.hasOwnProperty('n')`), [{ n: undefined }, {}, 'text']],
    ['pop on a new array', (line) => line.split(';').pop(), LINES],
    ['spreads', (row) => ({ ...row, all: [0, ...row.all], top: Math.max(...row.all) }), [{ all: [1, 2], z: 1 }]],
    ['captured constants', (x) => x * config.scale.by > limit, NUMBERS],
    ['captured tables', (line) => [stop.has(line), prices.get(first(line)), codes[first(line)]], LINES],
    ['a captured array', (i) => names[i], NUMBERS],
    ['a helper that makes a function', (x) => [x, 1].map(times(limit)), NUMBERS],
    ['an imported helper', (line) => clean(line.split(SEPARATOR)[0]), LINES],
    ['rest and default parameters', (x, y = 5, ...rest) => [x, y, rest], [1]],
  ])('%s', (_name, f, records) => expectExact(f, records))

  test.each<[string, string, unknown[]]>([
    [
      'let, if and early return',
      'let a = 1, b = 2; if (x > 0) { if (x > 2) return 0; a = x; b++ } return a / b',
      NUMBERS,
    ],
    [
      'switch',
      `switch (x) { case 0: case 1: return 'low'; case 2.5: x = 3; break; default: x = -x } return x`,
      NUMBERS,
    ],
    ['var and inner functions', 'var y = twice(x); function twice(n) { return 2 * n } return [y, z]; var z', NUMBERS],
    ['try and catch', 'try { return JSON.parse(x).n } catch { return -1 }', [...EVENTS, '{', 'null']],
    ['an object built in steps', 'const o = { n: 0 }; o.x = x; if (x) o.n++; return o', NUMBERS],
  ])('%s', (_name, body, records) => expectExact(evaluate(`return function (x) { ${body} }`), records))

  test('a broadcast, and a Map from collectAsMap', async () => {
    const table = await from([['Tea', 3]]).collectAsMap()
    const shared = sc.broadcast({ table, stop })
    await expectExact(
      (word) => [table.get(word), shared.value.table.get(word), shared.value.stop.has(word)],
      ['Tea', ''],
    )
  })
})

describe('these run as JavaScript, and explain() says why', () => {
  test.each([
    ['(x) => x + Math.random()', 'calls `Math.random`'],
    ['(x) => x.normalize()', 'calls `.normalize()`'],
    ['(x) => x + 1n', 'uses a bigint'],
    ['(x) => count++', 'assigns to the captured variable `count`'],
    ['(x) => { const y = z; const z = 1; return y }', 'uses `z` before its declaration'],
    ['(x) => x + later', 'captures `later`, which is undefined or not yet declared'],
    ['(x) => x + nowhere', 'uses `nowhere`, which is not defined'],
    ['function f(x) { if (x < 2) return 1; return x * f(x - 1) }', 'is recursive'],
    ['(x) => (async () => x)()', 'async'],
    ['function* (x) { yield x }', 'keeps an iterator'],
    ['function () { return arguments[0] }', 'uses `arguments`'],
    ['(x) => this.scale * x', 'uses `this`'],
    ['((x) => x).bind(null)', 'bound function'],
    ['(x) => global.test(x)', 'depends on the `lastIndex`'],
    ['(x) => /a/y.test(x)', 'the `y` flag'],
    ['(x) => /(a)\\1/.test(x)', 'uses `\\1` in a regular expression'],
    ['(x) => /(?<=a)b/.test(x)', 'uses `(?<=` in a regular expression'],
    ['(x) => /[😀]/.test(x)', 'half of a surrogate pair'],
    ['(x) => x.split(/\\B/u)', 'inside a surrogate pair'],
    ['(x) => promises[x]', 'not plain data'],
    ['(x) => { circle.push(x) }', 'changes captured data with `circle.push`'],
    ['(x) => { lists[x].push(x) }', 'may change captured data'],
    ['(x) => { if (x) count++ }', 'assigns to the captured variable `count`'],
    ['(x) => (x ? x.normalize() : x + 1n)', 'calls `.normalize()`'],
    ['(x) => circle[x]', 'circular'],
  ])('%s', (source, reason) => {
    const f = evaluate(`
      let count = 0
      const global = /a/g, promises = [Promise.resolve()], lists = [[]], circle = []
      circle.push(circle)
      return ${source}
      let later = 1`)
    expectRefused(from([1]).map(f), reason)
  })
})

describe('a record outside the compiled case', () => {
  test('keeps its place', async () => {
    const rdd = from([1, 2n, 3, new Date(4), 5]).flatMap((x) => [x + x, typeof x])
    expectNative(rdd)
    const date = new Date(4).toString()
    expect(await rdd.collect()).toEqual([2, 'number', 4n, 'bigint', 6, 'number', date + date, 'object', 10, 'number'])
  })

  test.each<[string, unknown, string]>([
    ['(x) => { if (x < 0) throw new RangeError("negative"); return x }', -1, 'RangeError'],
    ['(x) => { const unused = x.a.b; return 1 }', {}, 'TypeError'],
    ['(x) => { const y = x.a.b; return x.ok ? y : 0 }', {}, 'TypeError'],
    ['([unused]) => 1', 5, 'TypeError'],
    ['(x) => JSON.parse(x).a', '{"a":1,"b":}', 'SyntaxError'],
    ['(x) => x.slice(1).pop()', 'text', 'TypeError'],
  ])('fails %s with the usual error', async (source, record, name) => {
    const rdd = from([record]).map(evaluate(`return ${source}`))
    expectNative(rdd)
    expect(await causeOf(rdd.count())).toMatchObject({ name })
  })
})

describe('captured state', () => {
  test('is read when each action runs', async () => {
    let least = 1
    const allowed = new Set([1, 2])
    const rdd = from([1, 2, 3]).filter((x) => x >= least && allowed.has(x))
    expectNative(rdd)
    expect(await rdd.collect()).toEqual([1, 2])
    least = 2
    allowed.add(3)
    expect(await rdd.collect()).toEqual([2, 3])
  })

  test('is never run by the compiler', () => {
    let runs = 0
    const counter = {
      get next() {
        return ++runs
      },
    }
    const proxy: Record<string, number> = new Proxy({}, new Proxy({}, { get: () => void runs++ }))
    const heir = Object.create(proxy)
    const lambdas: Lambda[] = [(x) => x + counter.next, (x) => counter[x as 'next'], (x) => proxy[x], () => heir.a]
    expect(lambdas.map((f) => compile(f).ok)).toEqual([false, false, false, false])
    expect(runs).toBe(0)
  })

  test('is known to leak only where the output may hold a captured object', () => {
    const flat = ['a']
    const rows = new Map([['a', { tags: ['x'], n: 1 }]])
    const leaks = (f: Lambda): unknown => {
      const compiled = compile(f)
      return compiled.ok ? compiled.value.notBeforeJavaScript !== undefined : compiled.reason
    }
    const safe: Lambda[] = [(i) => flat[i], (i) => flat.slice(i), (k) => rows.get(k)?.tags[0], (k) => rows.has(k)]
    const leaking: Lambda[] = [
      (i) => [i, flat],
      (k) => rows.get(k),
      (k) => ({ ...rows.get(k) }),
      (x) => x.map(() => flat),
    ]
    expect(safe.map(leaks)).toEqual([false, false, false, false])
    expect(leaking.map(leaks)).toEqual([true, true, true, true])
  })
})

describe('the size of a compiled function', () => {
  test('follows that of its source, however many paths there are through it', async () => {
    const branch = (i: number): string => `if (x & ${1 << i}) { if (a > ${500 + i}) return -a; a += b; b += ${i} }`
    const withBranches = (count: number): Lambda =>
      evaluate(
        `return (x) => { let a = 0, b = 1; ${Array.from({ length: count }, (_, i) => branch(i)).join(' ')} return a }`,
      )
    const size = (count: number): number => JSON.stringify(compile(withBranches(count))).length
    expect(size(20)).toBeLessThan(2.5 * size(10))
    await expectExact(withBranches(20), [0, 5, 1023, -1])
  })

  test('is bounded when helpers multiply', () => {
    const helpers = Array.from({ length: 20 }, (_, i) => `const f${i + 1} = (x) => f${i}(f${i}(x));`).join('')
    expectRefused(from([1]).map(evaluate(`const f0 = (x) => x + 1; ${helpers} return f20`)), 'is too large')
  })

  test('allows a sum of hundreds of terms', () =>
    expectExact(evaluate(`return (x) => x${' + x'.repeat(300)}`), NUMBERS))
})
