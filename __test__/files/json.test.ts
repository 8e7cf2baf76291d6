import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { expectFailure, MANY, ownContext, sharedContext, upTo } from '../support/api'
import { fileOf, freePath, savedText } from './support'

const sc = sharedContext()

const read = (content: string | Uint8Array, name = 'in.json'): Promise<unknown[]> =>
  sc.jsonFile(fileOf(name, content), 3).collect()

test('lines, a compact array and a pretty one all give what JSON.parse gives', async () => {
  const texts = fc.sample(fc.json({ stringUnit: 'binary' }), { numRuns: 3000, seed: 2 })
  texts.push('"\\ud800"', '{"\\udc00":1,"a":"\\udfff"}', '{"b":1,"2":2,"b":3,"__proto__":4}', '-0', '1e999', '"\u2028"')
  const records = texts.map((text) => JSON.parse(text))
  for (const content of [texts.join('\n'), `[${texts}]`, `\ufeff[\r\n  ${texts.join(',\r\n  ')}\r\n]\r\n`]) {
    expect(JSON.stringify(await read(content))).toBe(JSON.stringify(records))
    expect(await read(gzipSync(content))).toEqual(records)
  }
})

test.each([
  ['', []],
  [' [ ] \n', []],
  ['\ufeff1\n\n  \r\n2', [1, 2]],
  ['[1,2]\n', [1, 2]],
  ['[1,2]\n[3]\n', [[1, 2], [3]]],
  ['[[1],\n[2]]', [[1], [2]]],
  ['\x1e{}\n\ufeff{\n}\n', [{}, {}]],
  ['{\n  "a": [\n    1\n  ]\n}\n{\n}\n', [{ a: [1] }, {}]],
  ['{"a":1} {"a":2}{"a":"}{"}"b" 3', [{ a: 1 }, { a: 2 }, { a: '}{' }, 'b', 3]],
  ['[\n  1\n]\n[\n  2\n]\n', [[1], [2]]],
])('%j has the records %j', async (content, records) => {
  expect(await read(content)).toEqual(records)
})

test('a name or an option says that a lone array is a record', async () => {
  expect(await read('[1,2]', 'in.jsonl')).toEqual([[1, 2]])
  expect(await read('[\n1,2]', 'in.jsonl')).toEqual([1, 2])
  expect(await sc.jsonFile(fileOf('in.json', '[1,2]'), { layout: 'lines' }).collect()).toEqual([[1, 2]])
  const out = freePath()
  await sc.parallelize([['a', 1]], 1).saveAsJsonFile(out)
  expect(await sc.jsonFile(out).collect()).toEqual([['a', 1]])
})

test.each([
  ['{"a":1}\n\n{"a":NaN}\n', /in\.json, line 3: .*expected a value, but found "NaN}"/],
  ['{"a":1} x', /line 1: .*the end of the record/],
  ['{\n  "a": 1,\n  b\n}\n', /line 3: this is not valid JSON/],
  ['[\n{"a":1},\n{"a":\n2,}\n]', /line 4: .*a quoted name/],
  ['[\n1,\n]', /line 3: .*expected a value/],
  ['[\n1,\n2', /line 3: the array is never closed/],
  ['[\n1]\n2', /line 3: text follows/],
])('malformed JSON is refused with its line and the cause: %#', async (content, message) => {
  await expectFailure(read(content), 'MALFORMED_INPUT', message)
})

test('large files of values on many lines, or with nothing between them, are the same in any number of partitions', async () => {
  const records = upTo(MANY).map((n) => ({ n, tags: [`}\n{${n}`] }))
  for (const [indent, between] of [
    [2, '\n'],
    [0, ''],
    [1, ''],
  ] as const) {
    const file = fileOf('a.json', records.map((record) => JSON.stringify(record, null, indent)).join(between))
    for (const partitions of [1, 7]) {
      expect(
        await sc
          .jsonFile<{ n: number }>(file, partitions)
          .map((record) => record.n)
          .collect(),
      ).toEqual(upTo(MANY))
    }
  }
})

test('with bigint, an integer past 2^53 is exact, in odd records too', async () => {
  const file = fileOf(
    'a.jsonl',
    '[9007199254740991,-9007199254740993,1e30,12345678901234567.0]\n["\\ud800",99999999999999999999]',
  )
  expect(await sc.jsonFile(file, { bigint: true }).collect()).toEqual([
    [2 ** 53 - 1, -9007199254740993n, 1e30, Number('12345678901234567')],
    ['\ud800', 10n ** 20n - 1n],
  ])
})

test('a record past a limit is refused', async () => {
  await expectFailure(read(`${'['.repeat(100_000)}${']'.repeat(100_000)}`), 'TOO_LARGE', /line 1: .*over 200 deep/)
  const bomb = fileOf('bomb.gz', gzipSync(`{"a":[${'0,'.repeat(2 ** 24)}0]}`, { level: 1 }))
  await expectFailure(sc.jsonFile(bomb).count(), 'TOO_LARGE', /line 1: .*values/)
})

test('compiled functions give what JavaScript gives, on odd records too', async () => {
  const records = upTo(MANY).map((n) =>
    n % 999 ? { n, user: { key: `k${n % 7}` }, ok: n % 3 > 0 } : ([n, 'text', {}][n % 4] ?? 0),
  )
  for (const content of [records.map((record) => JSON.stringify(record)).join('\n'), JSON.stringify(records)]) {
    const file = fileOf('a.json', content)
    const [compiled, plain] = [sc, ownContext({ 'pairdd.compile': false })].map((context) =>
      context
        .jsonFile<{ n: number; user: { key: string }; ok: boolean }>(file)
        .filter((event) => event.ok)
        .map((event) => [event.user.key, event.n])
        .reduceByKey((a, b) => a + b),
    )
    expect(compiled.explain()).not.toMatch(/\[(worker|driver)\]/)
    expect(await compiled.count()).toBe(7)
    expect(await compiled.collect()).toEqual(await plain.collect())
  }
})

test('a malformed field fails the job even if no function reads it', async () => {
  const events = sc.jsonFile<{ a: number }>(fileOf('a.jsonl', '{"a":1,"b":tru}'))
  await expectFailure(events.map((event) => event.a).collect(), 'MALFORMED_INPUT', /line 1/)
})

test("a function's failure names the line on which its record starts", async () => {
  for (const content of ['{"a":[]}\n\n{}\n', '[{"a":[]},\n\n{\n}]']) {
    const sizes = sc.jsonFile<{ a: [] }>(fileOf('a.json', content)).map((event) => event.a.length)
    await expectFailure(sizes.collect(), 'USER_FUNCTION_FAILED', /a\.json\D+3\b/)
  }
})

test('saveAsJsonFile writes what JSON.stringify gives', async () => {
  const records: unknown[] = [
    ...fc.sample(fc.oneof(fc.jsonValue({ stringUnit: 'binary' }), fc.double(), fc.date()), { numRuns: 3000, seed: 3 }),
    {
      a: undefined,
      b: [undefined],
      c: '\ud800\x1f',
      d: Buffer.of(1, 2),
      e: /b(x)?/.exec('ab'),
      f: new Date(Number.NaN),
    },
  ]
  const out = freePath()
  await sc.parallelize(records, 3).saveAsJsonFile(out)
  expect(savedText(out).split('\n')).toEqual([...records.map((record) => JSON.stringify(record)), ''])
})

test('a bigint, a set and a map keep their contents', async () => {
  const out = freePath()
  await sc.parallelize([[-(2n ** 70n), new Set([1]), new Map([['a', 0n]])]]).saveAsJsonFile(out)
  expect(savedText(out)).toBe('[-1180591620717411303424,[1],[["a",0]]]\n')
})

test('extension names the parts for their format', async () => {
  const out = freePath()
  await sc.parallelize([[1, 2]], 1).saveAsJsonFile(out, { extension: true, compression: 'gzip' })
  expect(await sc.jsonFile(`${out}/*.jsonl.gz`).collect()).toEqual([[1, 2]])
})
