import { appendFileSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { RDD } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { addon } from '../../dist/native/addon'
import { engineFailure } from '../../dist/native/errors'
import {
  expectFailure,
  expectRefusal,
  isOnCluster,
  local,
  MANY,
  ownContext,
  scratchDirectory,
  sharedContext,
  thisLine,
  upTo,
  wrong,
} from '../support/api'
import { isRunning, startScript } from '../support/process'

const sc = sharedContext()

class Overdrawn extends RangeError {
  account: { id: number }
  constructor(id: number) {
    super(`account ${id} is overdrawn`, { cause: new TypeError('no funds') })
    this.account = { id }
  }
}

describe.each([
  ['the driver', 100],
  ['a worker', MANY],
])('a function that throws on %s', (_, n) => {
  test('gives its error as the cause, with its class and fields', async () => {
    const checked = sc.range(0, n, 1, 4).mapPartitions(function* (ids) {
      for (const id of ids) yield id
    })
    const failing = checked.map((id) => {
      if (id === 77) throw new Overdrawn(id)
      return id
    })

    const { cause } = await expectFailure(failing.count(), 'USER_FUNCTION_FAILED', /map at .*overdrawn\n {2}record: 77/)

    expect(cause).toBeInstanceOf(Overdrawn)
    expect(cause).toMatchObject({
      message: 'account 77 is overdrawn',
      account: { id: 77 },
      cause: expect.any(TypeError),
    })
    expect(await checked.count()).toBe(n)
  })

  test('may throw what is not an error', async () => {
    const job = sc.range(0, n).foreach(async (id) => (id === 7 ? Promise.reject({ status: 404 }) : undefined))
    expect((await expectFailure(job, 'USER_FUNCTION_FAILED', /foreach/)).cause).toEqual({ status: 404 })
  })

  test('is named when it is a reducer or a partitioner', async () => {
    const pairs = sc.range(0, n).map((id) => [id % 5, id])
    const refuse = (): never => JSON.parse('{') as never
    await expectFailure(pairs.reduceByKey(refuse).count(), 'USER_FUNCTION_FAILED', /^reduceByKey at/)
    await expectFailure(pairs.partitionBy({ numPartitions: 2, getPartition: refuse }).count(), 'USER_FUNCTION_FAILED')
    const beyond = pairs.partitionBy({ numPartitions: 2, getPartition: () => 2 })
    await expectFailure(beyond.count(), 'INVALID_ARGUMENT', /partition 2, which is not from 0 to 1/)
  })
})

test.each([true, false])("a failure names its file's line, past filters and pieces (compile: %s)", async (compile) => {
  const file = join(scratchDirectory(), 'events.txt')
  writeFileSync(
    file,
    upTo(300_000)
      .map((n) => (n === 250_000 ? '[broken' : n % 3 ? `[${n}]` : '#'))
      .join('\n'),
  )
  const lines = (compile ? sc : ownContext({ 'pairdd.compile': false })).textFile(file, 1)
  const data = lines.filter((line) => line !== '#')
  const [parsed, site] = [data.map((line) => JSON.parse(line)), thisLine()]
  const interpreted = data.map((line) => JSON.parse(line, (_, value) => value))

  for (const rdd of [parsed, interpreted]) {
    await expectFailure(
      rdd.count(),
      'USER_FUNCTION_FAILED',
      /record: '\[broken'\n {2}from: .*events\.txt, line 250001$/,
    )
  }
  await expectFailure(parsed.collect(), 'USER_FUNCTION_FAILED', new RegExp(`^map at .*${site}`))
  expect(await parsed.take(2)).toEqual([[1], [2]])
})

test('a line is not named when a partition function stands between it and the failure', async () => {
  const file = join(scratchDirectory(), 'lines.txt')
  writeFileSync(file, '1\n{\n3\n')
  const lines = sc.textFile(file, 1)
  const [parse, buffer] = [(line: string) => JSON.parse(line, undefined), (all: Iterable<string>) => [...all]]
  await expectFailure(lines.mapPartitions(buffer).map(parse).count(), 'USER_FUNCTION_FAILED', /record: '\{'$/)
  await expectFailure(lines.map(parse).mapPartitions(buffer).count(), 'USER_FUNCTION_FAILED', /line 2$/)
})

test('a promise never passes for a result', async () => {
  const numbers = sc.range(0, 10)
  expectRefusal(() => numbers.filter(async (n) => n < 3), /filter at .* async/)
  expectRefusal(() => numbers.reduce(wrong(async () => 0)), /reduce at .* async/)
  await expectFailure(numbers.filter((n) => Promise.resolve(n < 3)).count(), 'USER_FUNCTION_FAILED', /promise/)
  await expectFailure(numbers.map((n) => Promise.resolve(n)).collect(), 'NOT_SERIALIZABLE', /^collect at .*Promise/)
})

local.test('a partition cannot be read after its task', async () => {
  let kept: Iterable<number> = []
  await sc.range(0, 5, 1, 1).foreachPartition((records) => {
    kept = records
  })
  expectRefusal(() => [...kept], /only until its task ends/)
})

test('take does not fail on a record past those it needs', async () => {
  const parsed = sc.parallelize(['1', '"\\ud800"', '3', '{'], 1).map((text) => JSON.parse(text))
  expect(await parsed.take(3)).toEqual([1, '\ud800', 3])
  await expectFailure(parsed.take(4), 'USER_FUNCTION_FAILED')
})

test.each([3, MANY])('a record that is not a pair is shown (%d records)', async (n) => {
  const mixed = sc.range(0, n).map((id): [number, number] => (id === 2 ? wrong('odd one') : [id, id]))
  const shuffled = [mixed.reduceByKey((a, b) => a + b), mixed.groupByKey(), mixed.sortByKey(), mixed.join(mixed)]
  for (const rdd of [...shuffled, mixed.keys(), mixed.mapValues((value) => value)]) {
    await expectFailure(rdd.count(), 'NOT_A_PAIR', /^\w+ at .* needs \[key, value\] pairs, but got 'odd one'/)
  }
})

test('a record past a limit is refused, wherever it is made', async () => {
  const cyclic = () => {
    const record: { self?: unknown } = {}
    record.self = record
    return record
  }
  const nested = (depth: number): unknown => upTo(depth).reduce<unknown>((inner) => [inner], 0)
  await expectFailure(sc.parallelize([1, cyclic()], 1).count(), 'NOT_SERIALIZABLE', /^Record 1 of parallelize/)
  await expectFailure(sc.range(0, MANY).map(cyclic).collect(), 'NOT_SERIALIZABLE', /cycl|itself/)
  await expectFailure(sc.parallelize([nested(5000)]).count(), 'TOO_LARGE', /200/)
  expect(
    await sc
      .parallelize([nested(190)])
      .keyBy(() => 1)
      .groupByKey()
      .collect(),
  ).toEqual([[1, [nested(190)]]])
})

local.describe('a worker that dies', () => {
  test('has its task run again, and accumulators count it once', async () => {
    const { stdout } = await startScript(`
      import { existsSync, writeFileSync } from 'node:fs'
      const marker = ${JSON.stringify(join(scratchDirectory(), 'died'))}
      const sc = new SparkContext()
      const seen = sc.longAccumulator()
      const survivors = sc.range(0, 60000, 1, 4).map((n) => {
        seen.add(1)
        if (n === 20000 && !existsSync(marker)) {
          writeFileSync(marker, '')
          process.exit(3)
        }
        return [n % 2, 1]
      })
      console.log(await survivors.reduceByKey((a, b) => a + b).values().collect(), existsSync(marker), seen.value)`)
      .ended
    expect(stdout).toBe('[ 30000, 30000 ] true 60000\n')
  })

  test('every time fails the job, and the next job runs', async () => {
    const { stdout } = await startScript(`
      const numbers = new SparkContext().range(0, 60000)
      const error = await numbers.map((n) => (n === 5 ? process.exit(3) : n)).count().catch((error) => error)
      console.log(error.code, error.message, await numbers.map((n) => new Date(n)).count())`).ended
    expect(stdout).toMatch(/^WORKER_DIED .*4 attempts: it exited with code 3 60000/)
  })

  test('for want of heap says so', async () => {
    const { stdout } = await startScript(
      `const hoard = (numbers) => Array.from(numbers, (n) => ({ n }))
       const job = new SparkContext().range(0, 1e9, 1, 1).mapPartitions(hoard).count()
       console.log(await job.catch((error) => error.code + error.message))`,
      ['--max-old-space-size=64'],
    ).ended
    expect(stdout).toMatch(/^WORKER_DIED.*out of JavaScript heap/)
  })
})

local.test('a panic in Rust is a rejection, and the engine goes on', async () => {
  const engine = addon().createEngine(JSON.stringify({ threads: 1, memory: 1e7, spillDirectory: scratchDirectory() }))
  const job = addon().createJob(engine)
  const sources = [{ kind: 'range', start: 0, step: 1, from: 0, to: 5 }]
  const run = (source: object[]) =>
    addon().runTask(engine, JSON.stringify({ job, sources: source, sink: { kind: 'count' } }), () => -1)
  const groupOfNothing = { kind: 'grouped', shuffles: [], partition: 0, morsel: [0, 1], maxGroupBytes: 1 }

  const failed = run([groupOfNothing]).catch((error) => Promise.reject(engineFailure(error)))

  await expectFailure(failed, 'ENGINE_FAILED', /index out of bounds/)
  expect(JSON.parse(await run(sources)).records).toBe(5)
  addon().release(engine)
})

local.describe('an input that changes', () => {
  const lines = (file: string) => {
    writeFileSync(file, upTo(200_000).join('\n'))
    return ownContext({}, 'local[1]').textFile(file, 2)
  }

  test.each([
    ['shrinks', (file: string) => truncateSync(file, 1000)],
    ['is rewritten', (file: string) => writeFileSync(file, upTo(200_000).reverse().join('\n'))],
  ])('and %s mid-job fails it', async (_, change) => {
    const file = join(scratchDirectory(), 'numbers.txt')
    const job = lines(file).foreach((line) => line === '10' && change(file))
    await expectFailure(job, 'INPUT_CHANGED', /numbers\.txt/)
  })

  test('and grows mid-job gives what was listed, or fails it', async () => {
    const file = join(scratchDirectory(), 'numbers.txt')
    const job = lines(file).filter((line) => (line === '10' ? (appendFileSync(file, '\nmore\n'), true) : true))
    expect([200_000, 'INPUT_CHANGED']).toContain(await job.count().catch((error) => error.code))
  })
})

describe('cancelling', () => {
  const endless = () => sc.range(0, 2 ** 50, 1, 4)
  let repeats = 0
  const repeatForever = function* () {
    for (;;) yield repeats++
  }
  const spin = () => {
    for (;;) Math.random()
  }

  const anywhere: [string, () => RDD<unknown>][] = [
    ['compiled steps', () => endless().map((n) => n + 1)],
    ['JavaScript steps', () => endless().map((n) => new Date(n))],
    ['a function that never returns', () => endless().map(spin)],
    ['a promise that never settles', () => sc.range(0, 4).mapPartitions(() => new Promise<number[]>(() => {}))],
    [
      'a shuffle',
      () =>
        endless()
          .map((n) => [n % 1000, n])
          .reduceByKey((a, b) => a + b),
    ],
  ]
  const onDriver: typeof anywhere = [
    [
      'an endless flatMap on the driver that gives nothing',
      () =>
        sc
          .range(0, 1)
          .flatMap(repeatForever)
          .filter(() => false),
    ],
    ['an endless flatMap on the driver', () => sc.range(0, 1).flatMap(repeatForever)],
  ]

  test.each(isOnCluster ? anywhere : [...anywhere, ...onDriver])(
    'stops %s, and the next job runs',
    async (_, build) => {
      await expectFailure(build().count({ signal: AbortSignal.timeout(300) }), 'CANCELLED')
      expect(
        await sc
          .range(0, MANY)
          .map((n) => new Date(n))
          .count(),
      ).toBe(MANY)
    },
  )

  test.each([3, MANY])('ends the processes of a pipe (%d records)', async (n) => {
    const file = join(scratchDirectory(), 'pid')
    writeFileSync(file, '')
    const command = [
      process.execPath,
      '-e',
      'fs.writeFileSync(process.argv[1], String(process.pid)); setTimeout(() => {}, 6e4)',
      file,
    ]
    const controller = new AbortController()
    const job = sc.range(0, n, 1, 1).pipe(command).count({ signal: controller.signal })
    await expect.poll(() => readFileSync(file, 'utf8'), { timeout: 20_000 }).not.toBe('')
    controller.abort()

    await expectFailure(job, 'CANCELLED')
    await expect.poll(() => isRunning(Number(readFileSync(file, 'utf8'))), { timeout: 10_000 }).toBe(false)
  })

  local.test('stops an async foreach at its next record', async () => {
    const controller = new AbortController()
    let calls = 0
    const job = sc.range(0, MANY, 1, 1).foreach(
      async () => {
        if (++calls === 1100) controller.abort()
      },
      { signal: controller.signal },
    )
    await expectFailure(job, 'CANCELLED')
    await new Promise((resolve) => setTimeout(resolve, 50))
    expect(calls).toBe(1100)
  })

  local.test('by Ctrl-C ends the process and leaves no file', async () => {
    const directory = scratchDirectory()
    const script = startScript(`
      const sc = new SparkContext({ conf: { 'pairdd.memory': '8m', 'spark.local.dir': ${JSON.stringify(directory)} } })
      setTimeout(console.log, 500, 'running')
      await sc.range(0, 2 ** 40).keyBy((n) => n).sortByKey().count()`)
    await script.printed('running')
    script.child.kill('SIGINT')
    expect((await script.ended).signal).toBe('SIGINT')
    expect(readdirSync(directory)).toEqual([])
  })
})

local.test("contexts work in one worker thread after another, and a thread's jobs end with it", async () => {
  const { code, stdout } = await startScript(`
    import { once } from 'node:events'
    import { Worker } from 'node:worker_threads'
    const source = \`
      const numbers = (end) => new (require(\${JSON.stringify(ENTRY)}).SparkContext)({ master: 'local[4]' }).range(0, end, 1, 1).map((n) => n + 1)
      numbers(2 ** 50).count()
      numbers(5).count().then((n) => require('node:worker_threads').parentPort.postMessage(n))\`
    for (let round = 0; round < 3; round++) {
      const worker = new Worker(source, { eval: true })
      console.log(...(await once(worker, 'message')))
      await worker.terminate()
    }
    await new Promise((done) => setTimeout(done, 1000))
    const before = process.cpuUsage()
    await new Promise((done) => setTimeout(done, 1000))
    console.log(process.cpuUsage(before).user < 1e5 ? 'idle' : 'busy')`).ended
  expect([code, stdout]).toEqual([0, '5\n5\n5\nidle\n'])
})

local.test('a process may exit while its jobs are running', async () => {
  const { code, stderr } = await startScript(`
    const numbers = new SparkContext({ master: 'local[4]' }).range(0, 2 ** 50, 1, 2)
    numbers.map((n) => n + 1).count()
    numbers.map((n) => new Date(n)).count()
    setTimeout(() => process.exit(7), 500)`).ended
  expect([code, stderr]).toEqual([7, ''])
})
