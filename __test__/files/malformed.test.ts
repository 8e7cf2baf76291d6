import { gzipSync } from 'node:zlib'
import type { RDD } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { expectFailure, expectRefusal, freshContext, MANY, sharedContext, upTo, wrong } from '../support/api'
import { fileOf, withWarnings } from './support'

const sc = sharedContext()

const isBad = (n: number) => n % 100 === 42
const good = upTo(MANY).filter((n) => !isBad(n))

describe.each([
  {
    method: 'csvFile',
    header: 'n,note\n',
    line: (n: number) => `${n},"a, b"`,
    damage: ['7', 'x,y', '7,"open', '7,y,z', '7,caf\xe9'],
    options: { columns: { n: 'number' } },
  },
  {
    method: 'jsonFile',
    header: '\n',
    line: (n: number) => `{"n":${n},"note":"a, b"}`,
    damage: ['restarting', '{"n":', '{"n":7,', '{"n":7,"note":"open', '{"note":"caf\xe9"}'],
    options: {},
  },
] as const)('$method, with one bad record in a hundred', ({ method, header, line, damage, options }) => {
  const damaged = (n: number) => damage[Math.floor(n / 100) % damage.length]
  const text =
    header +
    upTo(MANY)
      .map((n) => (isBad(n) ? damaged(n) : line(n)))
      .join('\n')
  const write = () => fileOf('day', Buffer.from(text, 'latin1'))
  const read = (file: string, more: object, context = sc) =>
    context[method as 'jsonFile'](file, { ...options, ...more }) as RDD<Record<string, unknown>>

  test('dropMalformed keeps the rest, natively, with one warning and a count', async () => {
    const context = freshContext()
    context.status()
    for (const minPartitions of [1, 9]) {
      const numbers = read(write(), { mode: 'dropMalformed', minPartitions }, context).map((row) => row.n)
      expect(numbers.explain()).not.toMatch(/\[(worker|driver)\]/)
      const [kept, warnings] = await withWarnings(() => numbers.collect())
      expect(kept).toEqual(good)
      expect(warnings).toEqual([expect.stringMatching(/\b600 malformed records.*day, line 44: /)])
      const latest = context.status().jobs.toSorted((a, b) => b.id - a.id)[0]
      expect(latest.stages[0].dropped).toBe(600)
    }
  })

  test('permissive describes each in its place, whichever fields are read', async () => {
    const file = write()
    const wanted = upTo(MANY).map((n) =>
      isBad(n)
        ? {
            _corrupt_record: damaged(n).replace('\xe9', '\ufffd'),
            _file: file,
            _line: n + 2,
            _reason: expect.stringMatching(/\w/),
          }
        : { n, note: 'a, b' },
    )
    const rows = read(file, { mode: 'permissive', minPartitions: 9 })
    const all = await rows.collect()
    expect(all).toEqual(wanted)
    expect(await read(file, { mode: 'permissive', minPartitions: 1 }).collect()).toEqual(all)
    expect(await rows.map((row) => row.n ?? -Number(row._line)).collect()).toEqual(
      upTo(MANY).map((n) => (isBad(n) ? -n - 2 : n)),
    )
    expect(await rows.filter((row) => '_corrupt_record' in row).count()).toBe(600)
    expect(await rows.filter((row) => 'n' in row).count()).toBe(MANY - 600)
  })

  test("a function's failure names its own line, past the records that were dropped", async () => {
    const rows = read(write(), { mode: 'dropMalformed' }).map((row) => JSON.parse(row.n === 50_043 ? '{' : '1'))
    await expectFailure(rows.collect(), 'USER_FUNCTION_FAILED', /day\D+50045\b/)
  })
})

test('a damaged archive gives its readable records and one bad one', async () => {
  const lines = upTo(MANY).map((n) => `{"n":${n}}`)
  const whole = gzipSync(lines.join('\n'))
  const file = fileOf('cut.gz', whole.subarray(0, whole.length / 2))
  const records = await sc.textFile(file, { mode: 'permissive' }).collect()
  const count = records.length - 1
  expect(count).toBeGreaterThan(MANY / 3)
  expect(records).toEqual([
    ...lines.slice(0, count),
    { _corrupt_record: expect.any(String), _file: file, _line: count + 1, _reason: expect.stringMatching(/truncated/) },
  ])
  expect(await sc.jsonFile(file, { mode: 'dropMalformed' }).count()).toBeOneOf([count, count + 1])
  await expectFailure(
    sc.csvFile(file, { header: ['a'], delimiter: '|' }).count(),
    'MALFORMED_INPUT',
    /truncated.*dropMalformed/,
  )
})

test('an array keeps its good items, however it ends', async () => {
  const read = (text: string) => sc.jsonFile<number>(fileOf('a.json', text), { mode: 'permissive' }).collect()
  const bad = (text: string, line: number) => expect.objectContaining({ _corrupt_record: text, _line: line })
  expect(await read('[\n1,\nx,\n2,\n{"a":')).toEqual([1, bad('x', 3), 2, bad('{"a":', 5)])
  expect(await read('[\n1\n];')).toEqual([1, bad(';', 3)])
})

test('an unknown mode is refused', () => {
  expectRefusal(() => sc.csvFile('a', { mode: wrong('DROP') }), /dropMalformed/)
})

test('a vast record of bad bytes fails the job in any mode', async () => {
  const file = fileOf('a.gz', gzipSync(Buffer.alloc(2 ** 22, 0xfd)))
  await expectFailure(sc.textFile(file, { mode: 'permissive' }).count(), 'INVALID_ENCODING', /line 1/)
})
