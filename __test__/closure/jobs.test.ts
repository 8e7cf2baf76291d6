import assert from 'node:assert/strict'
import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { extname, join } from 'node:path'
import * as querystring from 'node:querystring'
import { promisify } from 'node:util'
import { buildSync } from 'esbuild'
import type { RDD } from 'pairdd'
import { afterAll, describe, test } from 'vitest'
import { isOnCluster, local, sharedContext } from '../support/api'
import { kindOf } from './kinds'

// Large enough to be worth a worker, and not compiled, so that every function runs as JavaScript.
const N = 200_000
const sc = sharedContext({ 'pairdd.compile': false })
const numbers = sc.range(0, N, 1, 4)
const all = Array.from({ length: N }, (_, i) => i)

function assertRunsOn(place: 'worker' | 'driver', rdd: Pick<RDD<unknown>, 'explain'>): void {
  if (isOnCluster) return
  assert.deepEqual(new Set(rdd.explain().match(/\[(native|worker|driver)\]/g)), new Set([`[${place}]`]), rdd.explain())
}

async function assertMapsOn(place: 'worker' | 'driver', f: (x: number) => string | number): Promise<void> {
  const mapped = numbers.map(f)
  if (isOnCluster && place === 'driver') return assert.rejects(mapped.count(), { code: 'NOT_SERIALIZABLE' })
  assertRunsOn(place, mapped)
  assert.ok((await mapped.collect()).join() === all.map((x) => f(x)).join(), 'the records differ')
}

describe('a function uses what it captures', () => {
  test('constants, helpers and a regular expression', async () => {
    const wanted = [3, 11]
    const labels = new Map([[3, 'low']])
    const letters = /[a-c]/gi
    function digitSum(n: number): number {
      return n < 10 ? n : (n % 10) + digitSum(Math.floor(n / 10))
    }
    await assertMapsOn('worker', (x) => (wanted.includes(x % 50) ? (labels.get(x % 50) ?? 'high') : digitSum(x)))
    await assertMapsOn('worker', (x) => x.toString(16).toUpperCase().replace(letters, '_'))
  })

  test('imports', () => assertMapsOn('worker', (x) => querystring.escape(`a ${extname(`f${x}.${kindOf(x)}`)}`)))

  test('a variable as it is when the action runs', async () => {
    let step = 1
    const scaled = numbers.map((x) => x * step)
    assert.equal(await scaled.max(), N - 1)
    step = 2
    assert.equal(await scaled.max(), 2 * (N - 1))
  })

  test('the `this` of its method', async () => {
    class Pricing {
      readonly context = sc
      constructor(readonly rate: number) {}
      check() {
        return assertMapsOn('driver', (x) => x * this.rate)
      }
    }
    await new Pricing(3).check()
    await new Pricing(8).check()
  })

  test('a class, whose instances cross a shuffle', async () => {
    class Span {
      constructor(
        readonly low: number,
        readonly high: number,
      ) {}
      cover(other: Span) {
        return new Span(Math.min(this.low, other.low), Math.max(this.high, other.high))
      }
      get width() {
        return this.high - this.low
      }
    }
    const widths = numbers
      .map((x) => [x % 50_000, new Span(x, x)])
      .reduceByKey((a, b) => a.cover(b))
      .map(([, span]) => span.width)
    assert.deepEqual(await widths.distinct().collect(), [150_000])
    assertRunsOn('worker', widths)
  })

  test('a partitioner of its own, and a zero that it changes', async () => {
    class ByParity {
      readonly numPartitions = 2
      getPartition(key: unknown) {
        return (key as number) % this.numPartitions
      }
    }
    const zero = { seen: [0] }
    const add = (total: typeof zero, n: number) => {
      total.seen[0] += n
      return total
    }
    const totals = numbers.map((x) => [x % 4, 1]).aggregateByKey(zero, add, (a, b) => add(a, b.seen[0]), new ByParity())
    assertRunsOn('worker', totals)
    assert.deepEqual(
      await totals
        .map(([key, { seen }]) => key + seen[0])
        .glom()
        .map((part) => part.sort())
        .collect(),
      [
        [50_000, 50_002],
        [50_001, 50_003],
      ],
    )
    assert.deepEqual(zero, { seen: [0] })
  })

  test('but not an RDD', async () => {
    await assert.rejects(numbers.map((x) => x + numbers.id).count(), {
      code: 'NOT_ALLOWED_IN_TASK',
      message: /`numbers`, an RDD/,
    })
  })
})

local.describe('a write to captured state takes effect exactly once', () => {
  test('to a variable and an array', async () => {
    let total = 0
    const seen: number[] = []
    await numbers.foreach((x) => {
      total += x
      if (x % 100_000 === 7) seen.push(x)
    })
    assert.deepEqual([total, seen.sort((a, b) => a - b)], [19_999_900_000, [7, 100_007]])
  })

  test('by the counters of a coverage tool', async () => {
    const hits = { statements: [0] }
    const coverage = () => hits
    await numbers.map((x) => x + 0 * coverage().statements[0]++).count()
    assert.deepEqual(hits, { statements: [N] })
  })

  test('when only a worker finds it, late, and accumulators still count once', async () => {
    const boxes = [{ n: 0 }]
    const calls = sc.longAccumulator()
    const counted = numbers
      .map((x) => ({ x, box: boxes[0] }))
      .map(({ x, box }) => {
        calls.add(1)
        return x >= N - 10 ? ++box.n : 0
      })
    assertRunsOn('worker', counted)
    assert.equal(await counted.sum(), 55)
    assert.deepEqual([boxes, calls.value], [[{ n: 10 }], N])
  })
})

describe('shared variables', () => {
  test('a broadcast is read on workers, again after unpersist, and not after destroy', async () => {
    const names = sc.broadcast(
      await sc
        .parallelize([
          [[0], 'even'],
          [[1], 'odd'],
        ] as [number[], string][])
        .collectAsMap(),
    )
    const name = (x: number) => names.value.get([x % 2]) ?? ''
    await assertMapsOn('worker', name)
    names.unpersist()
    await assertMapsOn('worker', name)
    names.destroy()
    await assert.rejects(numbers.map(name).count(), /destroyed/)
  })

  test.each([10, N])('a write to a broadcast fails a job of %d records', async (count) => {
    const shared = sc.broadcast({ list: [0], map: new Map(), bytes: new Uint8Array(1) })
    const records = sc.range(0, count)
    const refusal = isOnCluster
      ? /write to the broadcast `shared|writes to .*captured|read-only/
      : /broadcast value is read-only/
    await assert.rejects(
      records.foreach((x) => shared.value.map.set(x, x)),
      refusal,
    )
    await assert.rejects(
      records.foreach((x) => [shared.value.list][0].push(x)),
      refusal,
    )
    await assert.rejects(
      records.foreach(() => [shared.value.bytes][0].fill(1)),
      refusal,
    )
  })

  test.each([10, N])('accumulators gather %d records in order, and cannot be read in a task', async (count) => {
    const sum = sc.longAccumulator()
    const some = sc.collectionAccumulator<number>()
    const records = sc.range(0, count, 1, 5)
    await records.foreach(async (x) => {
      if (x % (count / 5) === 0) some.add(await Promise.resolve(x))
      sum.add(x)
    })
    assert.deepEqual([sum.value, sum.count], [(count * (count - 1)) / 2, count])
    assert.deepEqual(
      some.value,
      [0, 1, 2, 3, 4].map((i) => (i * count) / 5),
    )
    await assert.rejects(records.map(() => sum.value).count(), /can only add/)
  })
})

local.describe('the same job stays on workers', () => {
  const root = join(import.meta.dirname, '..', '..')
  const dir = mkdtempSync(join(tmpdir(), 'pairdd-closure-'))
  afterAll(() => rmSync(dir, { recursive: true }))
  mkdirSync(join(dir, 'node_modules'))
  symlinkSync(root, join(dir, 'node_modules', 'pairdd'), 'junction')

  const library = `
    const KINDS = ['log', 'csv']
    function kindOf(n) { return KINDS[n % KINDS.length] }
    class Tally { static start = 0; n = Tally.start; add(x) { this.n += x; return this } }`
  const job = `
    const sc = new SparkContext({ master: 'local[2]', conf: { 'pairdd.compile': false } })
    const skipped = new Set([0])
    function depth(n) { return n < 10 ? 1 : 1 + depth(Math.floor(n / 10)) }
    const where = sc.collectionAccumulator()
    const weigh = (x) => { const twice = (n) => 2 * n; if (x === 1) where.add(threads.isMainThread); return twice(depth(x)) }
    const pairs = sc.range(0, ${N}, 1, 4).filter((x) => !skipped.has(x)).map((x) => [extname('a.' + kindOf(x)), new Tally().add(weigh(x)).n])
    pairs.reduceByKey((a, b) => a + b).sortByKey().collect().then((sums) => console.log('RESULT', JSON.stringify([sums, where.value])))`
  const imports = `import { SparkContext } from 'pairdd'; import { extname } from 'node:path'; import * as threads from 'node:worker_threads'`
  const requires = `const { SparkContext } = require('pairdd'), { extname } = require('node:path'), threads = require('node:worker_threads')`
  const files = {
    'library.mjs': `${library}; export { kindOf, Tally }`,
    'library.cjs': `${library}; module.exports = { kindOf, Tally }`,
    'typed.ts': `${library}; export { kindOf, Tally }`,
    'job.mjs': `${imports}; import { kindOf, Tally } from './library.mjs'; ${job}`,
    'job.cjs': `${requires}, { kindOf, Tally } = require('./library.cjs'); ${job}`,
    'job.ts': `${imports}; import { kindOf, Tally } from './typed'; ${job}`,
    'job.mts': `${imports}; import { kindOf, Tally } from './library.mjs'; ${job}`,
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text)

  async function assertOnWorkers(args: string[], input = ''): Promise<void> {
    const running = promisify(execFile)(process.execPath, args, { cwd: dir })
    running.child.stdin?.write(input)
    running.child.stdout?.on('data', (text) => text.includes('RESULT') && running.child.stdin?.end())
    const { stdout, stderr } = await running
    assert.equal(stderr, '')
    assert.deepEqual(JSON.parse(/RESULT (.*)/.exec(stdout)?.[1] ?? stdout), [
      [
        ['.csv', 1_088_890],
        ['.log', 1_088_888],
      ],
      [false],
    ])
  }

  test.each(['job.mjs', 'job.cjs'])('under node %s', (file) => assertOnWorkers([file]))

  test.each(['job.ts', 'job.mts'])('under tsx %s', (file) =>
    assertOnWorkers([join(root, 'node_modules/tsx/dist/cli.mjs'), file]),
  )

  test.each([
    ['esm', 'bundle.mjs'],
    ['cjs', 'bundle.cjs'],
  ] as const)('in a minified %s bundle', (format, name) => {
    const outfile = join(dir, name)
    buildSync({
      entryPoints: [join(dir, 'job.ts')],
      outfile,
      format,
      bundle: true,
      minify: true,
      platform: 'node',
      external: ['pairdd'],
    })
    return assertOnWorkers([outfile])
  })

  test('in the REPL', () => assertOnWorkers(['--interactive'], `${requires}\n${library}\n${job}\n`))
})
