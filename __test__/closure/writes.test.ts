import assert from 'node:assert/strict'
import fc from 'fast-check'
import { beforeEach, describe, test } from 'vitest'
import { ship } from '../../dist/closure/index.js'
import { forgetClasses } from '../../dist/codec/classes.js'
import { assertRefused, assertShips, runRemotely, script } from './remote'

// Or the classes of earlier tests would travel with each stage, in case they are among its records.
beforeEach(forgetClasses)

const STATE = `
  let total = 0
  const list = [3, 1, 2], object = { n: 0, inner: { list: [1] } }, map = new Map([[0, [1]]]), set = new Set([1])
  const date = new Date(0), bytes = new Uint8Array([2, 1]), rows = [{ cells: [1] }, { cells: [2] }]
  class Counter { static made = 0; n = 0; bump() { this.n++ } static make() { this.made++ } }
  const counter = new Counter(), helper = () => 1
  const push = (target, x) => target.push(x), getObject = () => object
  const hide = (value) => [value][0]`

describe('a write that the code shows is refused before any task runs', () => {
  test.each([
    ['total += x', /assigns to `total`/],
    ['[total] = [x]', /`total`/],
    ['for (total of [x]);', /`total`/],
    ['list.push(x)', /writes to `list`/],
    ['list.length = 0', /`list`/],
    ['list.sort()', /`list`/],
    ['object.inner.list[0]++', /`object.inner.list`/],
    ['delete object?.n', /`object`/],
    ['({ a: object.n } = { a: x })', /`object`/],
    ['const alias = x ? object : {}; alias.n = x', /`object`/],
    ['const { inner: { list: alias } } = object; alias.pop()', /`object.inner.list`/],
    ['push(list, x)', /`push`, which writes to `list`/],
    ['getObject().n++', /`object`/],
    ['map.set(x, x)', /`map`/],
    ['map.get(0).push(x)', /`map/],
    ['for (const [, value] of map) value.push(x)', /`map/],
    ['set.add(x)', /`set`/],
    ['date.setTime(x)', /`date`/],
    ['bytes[0] = x', /`bytes`/],
    ['rows.forEach((row) => row.cells.push(x))', /`rows/],
    ['rows.find((row) => row.cells).cells = x', /`rows/],
    ['counter.bump()', /`counter`/],
    ['Counter.made++', /`Counter`/],
    ['Counter.make()', /`Counter`/],
    ['helper.calls = x', /`helper`/],
    ['Object.assign(object, { n: x })', /`object`/],
    ['Reflect.set(hide(object), "n", x)', /Reflect\.set/],
    ['Map.prototype.set.call(map, x, x)', /Map\.prototype\.set/],
    ['globalThis.count = x', /globalThis/],
    ['hide(globalThis).count = x', /globalThis/],
    ['hide(Math).count = x', /Math/],
    ['process.env.COUNT = x', /process\.env/],
  ])('%s', (body, reason) => assertRefused(script(`${STATE}; return (x) => { ${body} }`), reason))
})

describe('a write that the code hides is caught on the worker', () => {
  const writes = [
    ...[
      'push(x)',
      'pop()',
      'shift()',
      'unshift(x)',
      'splice(0, 1)',
      'sort()',
      'reverse()',
      'fill(x)',
      'length = 0',
    ].map((write) => `hide(list).${write}`),
    'hide(object).n++',
    'hide(object).added = x',
    'delete hide(object).n',
    'hide(object).inner.list.push(x)',
    'Object.assign(hide(object), { n: 1 })',
    'Object.defineProperty(hide(object), "n", { value: 1 })',
    'Object.setPrototypeOf(hide(object), null)',
    'hide(map).set(x, x)',
    'hide(map).added = x',
    'hide(set).clear()',
    'hide(date).setFullYear(2000)',
    'hide(bytes)[0] = 9',
    'new Uint8Array(bytes.buffer)[0] = 9',
    'hide(counter).bump()',
    'hide(Counter).made++',
    'new Counter().constructor.made++',
    'hide(helper).calls = x',
    'Array.prototype.push.call(list, x)',
    'list["pu" + "sh"](x)',
    'list.forEach((_value, _i, all) => { all[0] = 9 })',
    'list.forEach(function () { arguments[2].push(9) })',
    '[...rows][0].cells.push(x)',
    'rows.filter((row) => row)[0].cells.push(x)',
    'rows.map((row) => row.cells)[0].push(x)',
    'rows.slice()[1].cells.push(x)',
    'rows.reduce((_last, row) => row.cells, []).push(x)',
    '[...map.values()][0].push(x)',
    'for (const entry of map) entry[1].push(x)',
    'Object.values(object)[1].list.push(x)',
    '({ ...object }).inner.list.push(x)',
    '((alias) => alias.push(x))(list)',
    'list.valueOf().push(x)',
  ]

  test.each(writes)('%s', async (write) => {
    for (const body of [write, `try { ${write} } catch {}`, `return (async () => { ${write} })().catch(() => {})`]) {
      const { violation } = await runRemotely([script(`${STATE}; return (x) => { ${body} }`)])
      assert.match(violation ?? 'none', /writes to/, body)
    }
  })

  test('an object that one function returns and the next one changes', async () => {
    const tallies = [[0], [0]]
    const { violation } = await runRemotely([(x: number) => tallies[x % 2], (tally: number[]) => tally[0]++])
    assert.match(violation ?? 'none', /writes to/)
    assert.deepEqual(tallies, [[0], [0]])
  })

  test('the next task starts with a clean slate', async () => {
    await runRemotely([script(`${STATE}; return (x) => hide(list).push(x)`)])
    await assertShips((x: number) => x)
  })
})

/** Ways to put a value `$` inside another, each with ways to get it out of `$` again. */
const CONTAINERS: [wrap: string, unwraps: string[]][] = [
  [
    '[$]',
    [
      '$[0]',
      '$[x]',
      '$.at(x)',
      '$.find((e) => e)',
      '[...$][0]',
      '$.slice()[0]',
      '$.concat()[0]',
      '$.reduce((a) => a)',
      '$.map((e) => e)[0]',
      '$.flatMap((e) => [e])[0]',
      '$.values().next().value',
      'Array.from($)[0]',
      'first($)',
      'rest($)',
      'last($)',
      '$?.[0]',
      '$[Symbol.iterator]().next().value',
    ],
  ],
  [
    '({ a: $ })',
    [
      '$.a',
      '$["a" + ""]',
      '$[key]',
      'field($)',
      'Object.values($)[0]',
      '({ ...$ }).a',
      'Reflect.get($, "a")',
      '(x ? null : $).a',
      '($ ?? 0).a',
      'Object.create($).a',
    ],
  ],
  ['new Map([[0, $]])', ['$.get(x)', '[...$][0][1]', 'new Map($).get(0)', 'entry($)', 'each($)']],
  ['new Map([[$, 0]])', ['[...$.keys()][0]', 'eachKey($)']],
  ['new Set([$])', ['[...$][0]', 'last($)', 'each($)', 'first($)']],
  [
    'new Box($)',
    [
      '$.a',
      '$.open()',
      '$.inside',
      'field($)',
      '$["op" + "en"]()',
      '$.tag``',
      '$.viaSuper()',
      '$.viaArrow()',
      'first($)',
    ],
  ],
  ['((v) => () => v)($)', ['$()', '$.call()', '[0].map($)[0]']],
  ['Object.assign(() => 0, { a: $ })', ['$.a', 'field($)', '$["a" + ""]']],
  ['Object.create({ a: $ })', ['$.a', '$["a" + ""]', 'Object.getPrototypeOf($).a']],
  ['((v) => ({ get a() { return v } }))($)', ['$.a', '$["a" + ""]', '({ ...$ }).a']],
]

const HELPERS = `
  const key = 'a', first = ([e]) => e, rest = ([...es]) => es[0], field = ({ a }) => a
  const last = (es) => { let found; for (found of es); return found }
  const entry = (m) => { for (const [, v] of m) return v }
  const each = (c) => { let found; c.forEach((v) => { found = v }); return found }
  const eachKey = (c) => { let found; c.forEach((_, k) => { found = k }); return found }
  class Base { open() { return this.a } }
  class Box extends Base {
    constructor(a) { super(); this.a = a }
    get inside() { return this.a }
    tag() { return this.a }
    viaSuper() { return super.open() }
    viaArrow() { return (() => this.a)() }
    *[Symbol.iterator]() { yield this.a }
  }`

test('a write is never lost, by whatever path it gets to the object', async () => {
  const hop = fc.constantFrom(...CONTAINERS.flatMap(([wrap, unwraps]) => unwraps.map((unwrap) => ({ wrap, unwrap }))))
  const property = fc.asyncProperty(fc.array(hop, { minLength: 1, maxLength: 3 }), async (hops) => {
    const state = hops.reduce((inner, { wrap }) => wrap.replace('$', inner), '[1]')
    const path = hops.reduceRight((outer, { unwrap }) => unwrap.replace('$', `(${outer})`), 'state')
    const f = script(`${HELPERS}; const state = ${state}; return (x) => ${path}.push(x)`)
    if (ship([f]).ok) assert.ok((await runRemotely([f], [0])).violation)
    assert.equal(f(0 as never), 2)
  })
  await fc.assert(property, { seed: 11, numRuns: 300 })
})

describe('reads are not slowed', () => {
  test.each([
    'list[x] + list.length + list.indexOf(x)',
    'rows.map((row) => row.cells.reduce((a, b) => a + b, 0))',
    'map.get(x)?.[0] ?? bytes[0]',
    '{ for (const { cells } of rows) for (const cell of cells) x += cell; return x }',
  ])('arrays stay unfrozen for %s', async (body) => {
    const f = script(`${STATE}; return (x) => ${body}`)
    const shipped = ship([f])
    assert.deepEqual(shipped.ok && shipped.closure.exposed, [])
    await assertShips(f)
  })
})
