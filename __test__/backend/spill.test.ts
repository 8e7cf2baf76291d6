import {
  closeSync,
  openSync,
  readdirSync,
  readlinkSync,
  statSync,
  truncateSync,
  writeFileSync,
  writeSync,
} from 'node:fs'
import { join } from 'node:path'
import { type RDD, type SparkContext, StorageLevel } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { expectFailure, ownContext, scratchDirectory } from '../support/api'
import { startScript } from '../support/process'

const N = 400_000
const isLinux = process.platform === 'linux'

function cramped(directory = scratchDirectory()): SparkContext {
  return ownContext({ 'pairdd.memory': '8m', 'spark.local.dir': directory })
}

const spread = (sc: SparkContext) => sc.range(0, N, 1, 3).map((n) => [`key ${(n * 7919) % 250_007}`, n])
const skewed = (sc: SparkContext) => sc.range(0, N, 1, 3).map((n) => [n % 10 ? 'hot' : `key ${n}`, n])
const few = (sc: SparkContext) =>
  sc.parallelize<[string, string]>([
    ['hot', 'a'],
    ['key 20', 'b'],
    ['absent', 'c'],
  ])

/** Depends on every record, on their order and on where partitions end. */
function digest(rdd: RDD<unknown>): Promise<number[][]> {
  const summarise = (records: Iterable<unknown>) => {
    let [count, hash] = [0, 0]
    for (const record of records) {
      const text = JSON.stringify(record)
      for (let at = 0; at < text.length; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0
      count++
    }
    return [[count, hash]]
  }
  return rdd.mapPartitions(summarise).collect()
}

/** Spill files have no names, so they are found through the descriptors of a process. */
function spillFiles(directory: string, pid: number | string = 'self'): string[] {
  const descriptors = readdirSync(`/proc/${pid}/fd`).map((fd) => `/proc/${pid}/fd/${fd}`)
  return descriptors.filter(
    (path) => statSync(path, { throwIfNoEntry: false }) && readlinkSync(path).startsWith(directory),
  )
}

test.each<[string, number, (sc: SparkContext) => RDD<unknown>]>([
  ['reduceByKey', 250_007, (sc) => spread(sc).reduceByKey((a, b) => a + b)],
  [
    'a reducer in JavaScript',
    250_007,
    (sc) =>
      spread(sc)
        .mapValues(String)
        .reduceByKey((a, b) => `${a},${b}`),
  ],
  ['foldByKey, with a zero that counts', 250_007, (sc) => spread(sc).foldByKey(1000, (a, b) => a + b)],
  [
    'aggregateByKey',
    250_007,
    (sc) =>
      spread(sc).aggregateByKey(
        '',
        (all, n) => `${all}.${n}`,
        (a, b) => `${a}|${b}`,
      ),
  ],
  ['groupByKey', 250_007, (sc) => spread(sc).groupByKey()],
  ['distinct', 250_007, (sc) => spread(sc).keys().distinct()],
  ['sortByKey', N, (sc) => spread(sc).sortByKey(false, 5)],
  ['sortByKey of a hot key', N, (sc) => skewed(sc).sortByKey(true, 7)],
  ['groupByKey of a hot key', N / 10 + 1, (sc) => skewed(sc).groupByKey()],
  ['a join with a hot key on the left', 0.9 * N + 1, (sc) => skewed(sc).join(few(sc))],
  ['a join with a hot key on the right', N + 1, (sc) => few(sc).fullOuterJoin(skewed(sc))],
  [
    'a join whose hot key has no match',
    N,
    (sc) =>
      few(sc)
        .filter(([key]) => key !== 'hot')
        .rightOuterJoin(skewed(sc)),
  ],
])('%s gives the same records in the same order when it spills', async (_, count, build) => {
  const spilled = await digest(build(cramped()))
  expect(spilled).toEqual(await digest(build(ownContext({}, 'local[3]'))))
  expect(spilled.reduce((sum, [records]) => sum + records, 0)).toBe(count)
})

test('a sort of more runs than are merged at once is in order, stable and evenly cut', async () => {
  const sorted = cramped()
    .range(0, N, 1, 700)
    .map((n) => [(n * 7919) % 1000, n])
    .sortByKey(true, 4)
  const partitions = await sorted.glom().collect()
  const all = partitions.flat()
  expect(partitions.map((partition) => partition.length)).toEqual([N / 4, N / 4, N / 4, N / 4])
  expect(all.every(([key, n], at) => at === 0 || (key - all[at - 1][0] || n - all[at - 1][1]) > 0)).toBe(true)
})

describe('a persisted RDD larger than its share of the budget', () => {
  const secondPass = async (level: StorageLevel) => {
    const sc = cramped()
    const computed = sc.longAccumulator()
    const kept = sc
      .range(0, N, 1, 10)
      .map((n) => (computed.add(1), `record ${n}`))
      .persist(level)
    expect(await digest(kept)).toEqual(await digest(kept))
    return computed.value - N
  }

  test('is in part computed again under MEMORY_ONLY', async () => {
    const again = await secondPass(StorageLevel.MEMORY_ONLY)
    expect(again).toBeGreaterThan(0)
    expect(again).toBeLessThan(N)
  })

  test.each(['MEMORY_AND_DISK', 'DISK_ONLY'] as const)('is computed once under %s', async (name) => {
    expect(await secondPass(StorageLevel[name])).toBe(0)
  })

  test('gives way to the one used more recently', async () => {
    const sc = cramped()
    const computed = sc.collectionAccumulator<string>()
    const [a, b, c] = ['a', 'b', 'c'].map((name) =>
      sc
        .range(0, 1, 1, 1)
        .map(() => (computed.add(name), name.repeat(1_400_000)))
        .cache(),
    )
    for (const rdd of [a, b, a, c, a, b]) await rdd.count()
    expect(computed.value).toEqual(['a', 'b', 'c', 'b'])
  })
})

test('a spill directory that cannot be made is named, and small jobs still run', async () => {
  const file = join(scratchDirectory(), 'a file')
  writeFileSync(file, '')
  const sc = cramped(file)
  await expectFailure(spread(sc).groupByKey().count(), 'SPILL_FAILED', /a file.*spark\.local\.dir/)
  expect(await few(sc).groupByKey().count()).toBe(3)
})

// These look into /proc, or need a shell's limits.
describe.runIf(isLinux)('spill files', () => {
  test('are private, and gone after stop()', async () => {
    const directory = scratchDirectory()
    const sc = cramped(directory)
    const groups = spread(sc).groupByKey()
    await groups.count()

    expect(spillFiles(directory).map((file) => statSync(file).mode & 0o777)).toEqual([0o600])
    expect(readdirSync(directory)).toEqual([])
    await sc.stop()
    expect(spillFiles(directory)).toEqual([])
  })

  test('are gone after a failure', async () => {
    const directory = scratchDirectory()
    const failing = spread(cramped(directory)).mapValues((n) => (n === N - 1 ? JSON.parse('{') : n))
    await expectFailure(failing.groupByKey().count(), 'USER_FUNCTION_FAILED')
    expect(spillFiles(directory)).toEqual([])
  })

  test('are gone when their process is killed', async () => {
    const directory = scratchDirectory()
    const script = startScript(`
      const sc = new SparkContext({ conf: { 'pairdd.memory': '8m', 'spark.local.dir': ${JSON.stringify(directory)} } })
      globalThis.groups = sc.range(0, 2e6).keyBy((n) => n).groupByKey()
      console.log(await groups.count())
      setTimeout(() => {}, 60_000)`)
    await script.printed('2000000')
    expect(spillFiles(directory, script.child.pid)).toHaveLength(1)
    script.child.kill('SIGKILL')
    await script.ended
    expect(readdirSync(directory)).toEqual([])
  })

  const overwrite = (file: string) => {
    const fd = openSync(file, 'r+')
    writeSync(fd, 'key 0', 1000)
    closeSync(fd)
  }

  test.each([
    ['damaged', overwrite],
    ['emptied', (file: string) => truncateSync(file)],
  ])('that are %s fail one job, and the next computes them again', async (_, damage) => {
    const directory = scratchDirectory()
    const groups = spread(cramped(directory)).groupByKey()
    const before = await digest(groups)
    spillFiles(directory).forEach(damage)

    await expectFailure(groups.count(), 'SPILL_FAILED', /damaged/)
    expect(await digest(groups)).toEqual(before)
  })

  test('that the disk has no room for fail the job', async () => {
    const { stdout } = await startScript(
      `const sc = new SparkContext({ conf: { 'pairdd.memory': '8m', 'spark.local.dir': ${JSON.stringify(scratchDirectory())} } })
       const count = (n) => sc.range(0, n).keyBy((n) => n).groupByKey().count()
       console.log(await count(3e6).catch((error) => error.code + ' ' + error.message), await count(1000))`,
      [],
      ['sh', '-c', 'ulimit -f 4096; exec "$@"', 'sh'],
    ).ended
    expect(stdout).toMatch(/^SPILL_FAILED Cannot spill to .* 1000\n$/)
  })
})

test('a result or a group too large for the heap is refused with advice, and the context lives on', async () => {
  const { stdout, code } = await startScript(
    `const sc = new SparkContext()
     const report = (job) => job.then(() => console.log('no error'), (error) => console.log(error.code, error.message))
     await report(sc.range(0, 1e11).collect())
     await report(sc.range(0, 3e6).map((n) => ({ n, half: [n / 2], name: 'record ' + n })).collect())
     await report(sc.range(0, 2e7).map((n) => ['all', n]).groupByKey().map(([, group]) => new Set(group).size).collect())
     await report(sc.range(0, 4e6, 1, 2).map((n) => [n % 5e4, 'x'.repeat(60) + n]).reduceByKey((a, b) => a + b.normalize()).count())
     console.log((await sc.range(0, 5e5).map((n) => ({ n })).collect()).length)`,
    ['--max-old-space-size=128'],
  ).ended
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(/^TOO_LARGE .*collect.*for await/),
    expect.stringMatching(/^TOO_LARGE .*collect.*for await/),
    expect.stringMatching(/^TOO_LARGE groupByKey.*reduceByKey.*'all'/),
    expect.stringMatching(/^TOO_LARGE reduceByKey.*more partitions/),
    '500000',
    '',
  ])
  expect(code).toBe(0)
})
