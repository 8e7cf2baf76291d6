import assert from 'node:assert/strict'
import { describe, test } from 'vitest'
import { ship } from '../dist/closure/index.js'
import { assertRefused, assertShips, runRemotely, script } from './closure/remote'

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

describe('reads are not slowed', () => {
  test.each([
    'list[x] + list.length + list.indexOf(x)',
    'rows.map((row) => row.cells.reduce((a, b) => a + b, 0))',
    'map.get(x)?.[0] ?? bytes[0]',
    '{ for (const { cells } of rows) for (const cell of cells) x += cell; return x }',
  ])('arrays stay unfrozen for %s', async (body) => {
    const f = script(`${STATE}; return (x) => ${body}`)
    const shipped = ship([f])
    assert.deepEqual(shipped.ok && shipped.parcel.exposed, [])
    await assertShips(f)
  })
})
