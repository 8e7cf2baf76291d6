import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, sharedContext } from '../support/api'
import { directoryOf, fileOf } from './support'

const sc = sharedContext()

test('filename gives each record its file', async () => {
  const [csv, json] = [fileOf('a.csv', 'n\n1\n'), fileOf('a.json', '{"_file":0,"n":1}\n')]
  expect(await sc.textFile(csv, { filename: true }).collect()).toEqual([
    [csv, 'n'],
    [csv, '1'],
  ])
  expect(await sc.csvFile(csv, { filename: true }).collect()).toEqual([{ n: '1', _file: csv }])
  const rows = sc.jsonFile<{ n: number }>(json, { filename: true })
  expect(await rows.collect()).toEqual([{ n: 1, _file: json }])
  expect(await rows.map((row) => [row._file, row.n]).collect()).toEqual([[json, 1]])
  await expectFailure(
    sc.jsonFile(fileOf('a.json', '{}\n7'), { filename: true }).count(),
    'MALFORMED_INPUT',
    /line 2: .*only an object/,
  )
})

test('the keys of folders become fields, unescaped and typed, at any depth', async () => {
  const root = directoryOf({
    'year=2030/site=a%2Fb c/part-0': 'kg,site\n4,own\n',
    'year=2031/site=__HIVE_DEFAULT_PARTITION__/more/part-0': 'kg\n7\n',
    'year=2031/_SUCCESS': 'no',
    '_temporary/year=2032/part-0': 'no',
  })
  expect(await sc.csvFile(root, { hivePartitioning: true, columns: { year: 'number' } }).collect()).toEqual([
    { kg: '4', year: 2030, site: 'a/b c' },
    { kg: '7', year: 2031, site: null },
  ])
  const inferred = await sc.csvFile(root, { hivePartitioning: true, inferSchema: true }).first()
  expect(inferred).toEqual({ kg: 4, year: '2030', site: 'a/b c' })
  const typed = sc.csvFile(root, { hivePartitioning: true, columns: { site: 'number' } })
  await expectFailure(typed.first(), 'MALFORMED_INPUT', /folder's name, "a\/b c"/)
  await expectFailure(sc.csvFile(root).count(), 'INVALID_ARGUMENT', /hivePartitioning/)
})

test("a filter on a folder's key reads no other folder", async () => {
  const root = directoryOf({
    'day=1/a.json': 'damaged',
    'day=2/a.json': '{"kg":4}\n{"kg":9}',
    'day=10/a.json': '{"kg":7}',
  })
  const options = { hivePartitioning: true, columns: { day: 'number' } } as const
  type Row = { day: number; kg: number }
  const rows = sc.jsonFile<Row>(root, options)
  expect(await rows.filter((row) => row.day >= 2 && row.kg > 5).collect()).toEqual([
    { kg: 7, day: 10 },
    { kg: 9, day: 2 },
  ])
  await expectFailure(rows.filter((row) => row.day === 2 || row.kg > 5).count(), 'MALFORMED_INPUT', /day=1/)
  // A malformed record has no key, so it passes this filter from any folder.
  const all = sc.jsonFile<Row>(root, { ...options, mode: 'permissive' })
  expect(await all.filter((row) => (row as Row).day !== 1).count()).toBe(4)
  expectRefusal(() => sc.jsonFile(join(root, 'day=2'), { columns: { kg: 'number' } }), /hivePartitioning/)
})
