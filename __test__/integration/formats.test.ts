// The readers' options on a remote store, and files that Hadoop's own codecs wrote.

import { SparkContext } from 'pairdd'
import { expect, onTestFinished, test } from 'vitest'
import { freePath } from '../files/support'
import { upTo } from '../support/api'
import { NULL, OLD_API, TEXT } from '../support/hadoop'
import { clusterOptions } from './cluster/support'
import { context, proxy, requests, s3, useS3 } from './s3/support'

useS3()

test("on S3, a filter on a folder's key fetches nothing from the other folders", async () => {
  for (const day of [1, 2, 3]) await s3.ask('put', `bins/day=${day}/part-0`, `{"kg":${day}}`)
  const options = { hivePartitioning: true, columns: { day: 'number' } } as const
  const rows = context().jsonFile<{ day: number }>('s3://bucket/bins', options)
  await proxy.ask('none', 0, '.')
  expect(await rows.filter((row) => row.day === 2).collect()).toEqual([{ kg: 2, day: 2 }])
  const fetched = await requests(/^GET [^?]*part-0/)
  expect(new Set(fetched.map((line) => /day(?:=|%3D)(\d)/.exec(line)?.[1]))).toEqual(new Set(['2']))
})

test('on S3, CSV parts get one header, and are read back with their types', async () => {
  const sc = context()
  const rows = sc.parallelize([[{ a: 1 }], [], [{ b: true, a: 2 }]], 3).flatMap((records): object[] => [...records])
  await rows.saveAsCsvFile('s3://bucket/aligned', { extension: true, compression: 'gzip' })
  const parts = upTo(3).map((part) => `aligned/part-0000${part}.csv.gz`)
  expect(await s3.ask('list', 'aligned/')).toBe(['aligned/_SUCCESS', ...parts].join(' '))
  expect(await sc.csvFile(['s3://bucket/aligned'], { inferSchema: true }).collect()).toEqual([
    { a: 1, b: null },
    { a: 2, b: true },
  ])
})

test("text that Hadoop's codecs wrote is read without Hadoop", async () => {
  const sc = new SparkContext({ master: 'local[2]', conf: clusterOptions().conf })
  onTestFinished(() => sc.stop())
  const lines = upTo(60_000).map((n) => `line ${n}`)
  const pairs = sc.parallelize([lines, []], 2).flatMap((some) => some.map((line): [null, string] => [null, line]))
  for (const compression of ['snappy', 'lz4', 'deflate'] as const) {
    const out = freePath()
    await pairs.saveAsHadoopFile(out, NULL, TEXT, OLD_API.output('Text'), { compression })
    expect(await sc.textFile(out).collect(), compression).toEqual(lines)
  }
})
