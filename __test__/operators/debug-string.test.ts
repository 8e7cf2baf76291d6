import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect, promisify } from 'node:util'
import { buildSync } from 'esbuild'
import { expect, test } from 'vitest'
import { scratchDirectory, sharedContext, thisLine, upTo } from '../support/api'

const sc = sharedContext()

test('an RDD is described by its name, kind, id and the call that made it', () => {
  const [rdd, line] = [sc.range(0, 3).map(String), thisLine()]
  expect(`${rdd.setName('texts')}`).toBe(`texts MapPartitionsRDD[${rdd.id}] at map at ${join(__dirname, line)}`)
})

test('console.log describes an RDD and a context', () => {
  const rdd = sc.range(0, 3)
  expect([inspect(rdd), inspect(sc)]).toEqual([rdd.toString(), `SparkContext(master=${sc.master}, appName=pairdd)`])
})

test('toDebugString indents at each shuffle, and shows what is persisted', () => {
  const sums = sc
    .range(0, 9, 1, 4)
    .keyBy((n) => n)
    .reduceByKey((a, b) => a + b, 3)
    .cache()
  const lines = sums
    .join(sc.parallelize([[1, 2]], 1))
    .toDebugString()
    .replace(/\[\d+\] at \w+ at \S+/g, '')
  expect(lines.split('\n')).toEqual([
    '(3) CoGroupedRDD',
    ' |  ShuffledRDD [MEMORY_ONLY]',
    ' +-(4) MapPartitionsRDD',
    '    |  RangeRDD',
    ' +-(1) ParallelCollectionRDD',
  ])
})

test('a deep lineage, or one that keeps forking, is described in proportion to its size', () => {
  const deep = upTo(12_000).reduce((rdd) => rdd.map((n) => n), sc.range(0, 3))
  expect(deep.toDebugString().split('\n')).toHaveLength(12_001)
  const forked = upTo(50).reduce((rdd) => rdd.zipPartitions(rdd, (all) => all), sc.range(0, 3))
  expect(forked.toDebugString().split('\n')).toHaveLength(101)
})

test('noting a call site leaves the length of stack traces as it was', () => {
  const before = Error.stackTraceLimit
  sc.range(0, 3).toString()
  expect(Error.stackTraceLimit).toBe(before)
})

test('a call site follows source maps, and survives odd characters in its path', async () => {
  const directory = scratchDirectory()
  const [source, built] = [join(directory, 'my job (1).ts'), join(directory, 'built.mjs')]
  const lines = [
    "import { createRequire } from 'node:module'",
    'type Erased = number',
    `const { SparkContext } = createRequire(import.meta.url)(${JSON.stringify(join(__dirname, '..', '..'))})`,
    '',
    'console.log(String(new SparkContext().range(0, 3)))',
  ]
  writeFileSync(source, lines.join('\n'))
  buildSync({ entryPoints: [source], outfile: built, format: 'esm', minify: true, sourcemap: true })
  const run = async (...flags: string[]) => (await promisify(execFile)(process.execPath, [...flags, built])).stdout
  expect(await run('--enable-source-maps')).toContain(`at range at ${source}:5\n`)
  expect(await run()).toContain(`at range at ${built}:1\n`)
})
