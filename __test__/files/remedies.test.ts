// Each refusal and warning is followed as a user would follow it: by pasting the options that it offers.

import { expect, test } from 'vitest'
import { sharedContext } from '../support/api'
import { fileOf, withWarnings } from './support'

const sc = sharedContext()

/** The first object literal in a message, after the place that it names. */
function offered(message: string): object {
  const [literal] = /\{ \w+: .*? \}/.exec(message) ?? ['undefined']
  return new Function(`return ${literal}`)()
}

const read = (file: string, options: object): Promise<unknown[]> =>
  (file.endsWith('.json') ? sc.jsonFile(file, options) : sc.csvFile(file, options)).collect()

test.each<[string, unknown[]]>([
  [
    'a,b\n1,2\n3\n',
    [
      { a: '1', b: '2' },
      { a: '3', b: null },
    ],
  ],
  [
    'a,b\n1,2\n3,4,5\n',
    [
      { a: '1', b: '2', _c2: null },
      { a: '3', b: '4', _c2: '5' },
    ],
  ],
  ['a,b,\n1,2,3\n', [{ a: '1', b: '2', _c2: '3' }]],
  [
    'a,b\n1,2\n# so far\n3,4\n',
    [
      { a: '1', b: '2' },
      { a: '3', b: '4' },
    ],
  ],
  ['a,b\n1,"5\\" disk, thin"\n', [{ a: '1', b: '5" disk, thin' }]],
  ["a,b\n1,'x,y'\n", [{ a: '1', b: 'x,y' }]],
  [
    'a\tb\n1\t"Blue\n2\tx\n',
    [
      { a: '1', b: '"Blue' },
      { a: '2', b: 'x' },
    ],
  ],
  ['a\tb\n1\t"Blue" moon\n', [{ a: '1', b: '"Blue" moon' }]],
  ['a,b\n1,2\nSource: our shop\n', [{ a: '1', b: '2' }]],
  ['"a"::"b"\n"1"::"2"\n', [{ a: '1', b: '2' }]],
  [
    'made,today\nby,me\na,b,c\n1,2,3\n4,5,6\n',
    [
      { a: '1', b: '2', c: '3' },
      { a: '4', b: '5', c: '6' },
    ],
  ],
  ['\nSales, spring\n\nitem,sum\ntea,2\n', [{ item: 'tea', sum: '2' }]],
  ['a,b;c\n1,2;3\n', [{ a: '1', 'b;c': '2;3' }]],
  ['Title here\na,b,a\n1,2,3\n', [{ a: '1', b: '2', a_3: '3' }]],
  [
    '1,1\n2,3\n',
    [
      { c1: '1', c2: '1' },
      { c1: '2', c2: '3' },
    ],
  ],
  ['note\nplain\nmore\nand more\nx,y\n', ['plain', 'more', 'and more', 'x,y'].map((note) => ({ note }))],
  ['a,b\n1,caf\xe9\n', [{ a: '1', b: 'café' }]],
  ['a,b\n1,2\n3,"4,"5"\n', [{ a: '1', b: '2' }]],
])('the refusal of %j says how to read it', async (content, rows) => {
  const file = fileOf('in.csv', Buffer.from(content, 'latin1'))
  const error = await read(file, {}).catch((error) => error)
  expect(error.message).toContain('in.csv, line')
  expect(await read(file, offered(error.message))).toEqual(rows)
})

test.each<[string, string, unknown]>([
  ['1.234,5', 'number', 1234.5],
  ['1 234.5', 'number', 1234.5],
  ["1'234", 'bigint', 1234n],
  ['31/01/2031', 'date', new Date('2031-01-31')],
  ['1/31/2031 1:00 PM', 'date', new Date('2031-01-31T13:00Z')],
  ['1/31/31', 'date', new Date('2031-01-31')],
  ['31-Jan-31', 'date', new Date('2031-01-31')],
  ['1933495200', 'date', new Date(1933495200_000)],
  ['\\N', 'number?', null],
])('the refusal of %j as a %s says how to read it', async (text, type, value) => {
  const file = fileOf('in.csv', `id\tv\n1\t${text}\n`)
  const remedy = offered((await read(file, { columns: { v: type } }).catch((error) => error)).message)
  const options = 'type' in remedy ? { columns: { v: remedy } } : { columns: { v: type }, ...remedy }
  expect(await read(file, options)).toEqual([{ id: '1', v: value }])
})

test.each<[string, string, unknown[], object?]>([
  ['in.json', '{"id":1700000000000000001}', [{ id: 1700000000000000001n }]],
  [
    'in.csv',
    '2031-04-09,4\n2031-04-10,7\n',
    [
      { c1: '2031-04-09', c2: '4' },
      { c1: '2031-04-10', c2: '7' },
    ],
  ],
  [
    'in.csv',
    'tea,2.5\njam,3\n',
    [
      { c1: 'tea', c2: '2.5' },
      { c1: 'jam', c2: '3' },
    ],
  ],
  [
    'in.csv',
    'id\tt\n1\t"Blue\n2\tpipe 5"\n',
    [
      { id: '1', t: '"Blue' },
      { id: '2', t: 'pipe 5"' },
    ],
  ],
  ['in.csv', 'a\x01b\n1\x012\n', [{ a: '1', b: '2' }]],
  ['in.csv', '#weekly\nbin\nglass\n', [{ bin: 'glass' }]],
  ['in.csv', 'Weekly export\n\nbin\nglass\n', [{ bin: 'glass' }]],
  [
    'in.csv',
    ',\nx,y\nz,w\n',
    [
      { _c0: 'x', _c1: 'y' },
      { _c0: 'z', _c1: 'w' },
    ],
  ],
  ['in.csv', 'a,b\n1,2\n', [{ a: '1', b: '2' }], { header: ['a', 'b'] }],
])('the one warning about %s %j says how to read it, and then ends', async (name, content, rows, options = {}) => {
  const file = fileOf(name, content)
  const [, warnings] = await withWarnings(() => read(file, { ...options, minPartitions: 3 }))
  expect(warnings).toEqual([expect.stringContaining(`${name}, line`)])
  expect(await withWarnings(() => read(file, { ...options, ...offered(warnings[0]) }))).toEqual([rows, []])
})

test.each([
  ['in.csv', 'country,2030,2031\nPeru,1,2\n'],
  ['in.csv', 'place,1/22/2031,1/23/2031\nLima,1,2\n'],
  ['in.csv', ',a\n0,x\n1,y\n'],
  ['in.csv', 'a,b\n1,"two\nlines, here"\n'],
  ['in.json', '{"n":9007199254740991,"big":100000000000000000000,"f":0.12345678901234567890}'],
])('%s %j is ordinary, and gives no warning', async (name, content) => {
  expect((await withWarnings(() => read(fileOf(name, content), {})))[1]).toEqual([])
})

test('a header that comes again is skipped, and one that may be data is kept; both with a warning', async () => {
  const joined = fileOf('in.csv', 'a,b\n1,2\n\ufeffa,b\n3,4\n"a","b"\n')
  const rows = [
    { a: 1, b: '2' },
    { a: 3, b: '4' },
  ]
  expect(await withWarnings(() => read(joined, { columns: { a: 'number' } }))).toEqual([
    rows,
    [expect.stringMatching(/line 3: the header/)],
  ])
  for (const content of ['a,b\n1,2\nb,a\n', 'word\ntea\nword\n']) {
    const [kept, warnings] = await withWarnings(() => read(fileOf('in.csv', content), {}))
    expect([kept.length, warnings]).toEqual([2, [expect.stringMatching(/line 3: .*names of the header/)]])
  }
})

test('an optional column that is nearly named gives a warning', async () => {
  const [, warnings] = await withWarnings(() =>
    read(fileOf('in.csv', 'amount\n1\n'), { columns: { amuont: 'number?' } }),
  )
  expect(warnings).toEqual([expect.stringMatching(/"amuont".*"amount"/)])
})
