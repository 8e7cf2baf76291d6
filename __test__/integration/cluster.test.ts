// One application on the standalone cluster, whose processes are inspected, interrupted and killed.

import { appendFileSync, existsSync, readdirSync, readFileSync } from 'node:fs'
import { Socket } from 'node:net'
import { dirname, join } from 'node:path'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { freePath, savedText } from '../files/support'
import { expectFailure, scratchDirectory, upTo } from '../support/api'
import { allEnded, commandOf, descendantRunning, descendantsOf, listenersOf } from './cluster/processes'
import { sharedClusterContext } from './cluster/support'
import { caughtIn, newTrap, spinOnce, type TaskProcesses } from './cluster/trap'

const SECRET = 'c0rrect-h0rse'
const [RECORDS, PARTITIONS, KEYS] = [120_000, 4, 1000]
/** Near the end of the third partition, whose task has by then counted and written much. */
const MIDWAY = 89_000

const sc = sharedClusterContext({ 'spark.hadoop.fs.s3a.secret.key': SECRET, 'spark.shop.password': SECRET })
const numbers = () => sc.range(0, RECORDS, 1, PARTITIONS)

/** Calls `look` while a task is in an endless loop, and then cancels its job. */
async function whileSpinning(look: (task: TaskProcesses) => unknown): Promise<void> {
  const [trap, cancel] = [newTrap(), new AbortController()]
  const job = sc.range(0, 1, 1, 1).foreach(() => spinOnce(trap), { signal: cancel.signal })
  try {
    await look(await caughtIn(trap, job))
  } finally {
    cancel.abort()
  }
  await expectFailure(job, 'CANCELLED')
}

test('each worker has an executor, with a working directory of its own', async () => {
  const places = await numbers()
    .mapPartitions(() => [[process.ppid, process.cwd()]])
    .collectAsMap()
  expect(new Set(places.values()).size).toBe(2)
  expect(sc.defaultParallelism).toBe(2)
})

test("a task sees its own process, and the driver's environment", async () => {
  vi.stubEnv('SHOP', 'tea')
  onTestFinished(() => void vi.unstubAllEnvs())
  const one = sc.range(0, 1, 1, 1)
  expect(await one.map((n) => n + process.pid).first()).not.toBe(process.pid)
  expect(await one.map(() => process.env.SHOP).first()).toBe('tea')
})

describe('a function that cannot travel is refused by name, before any stage runs', () => {
  const socket = new Socket()
  let total = 0
  const shop = {
    rate: 2,
    scaler() {
      return (n: number) => n * this.rate
    },
  }

  test.each([
    ['`total`', 'accumulator', (n: number) => (total += n)],
    ['`socket`', 'mapPartitions', (n: number) => n + String(socket).length],
    ['`this`', 'Copy the fields', shop.scaler()],
  ])('%s', async (name, advice, late) => {
    const log = freePath()
    const early = numbers().map((n) => (appendFileSync(log, '.'), [n, n]))
    for (const shuffled of [early.groupByKey(), early.sortByKey(), early.zipWithIndex().keys()]) {
      const job = shuffled.map(([key]) => late(key)).count()
      await expectFailure(job, 'NOT_SERIALIZABLE', new RegExp(`^map at .*${name}.*${advice}`))
    }
    expect([existsSync(log), total]).toEqual([false, 0])
  })
})

test('a write that shows only at run time fails the job, and is never lost in silence', async () => {
  const boxes = [{ n: 0 }]
  const job = numbers()
    .map(() => ({ box: boxes[0] }))
    .foreach(({ box }) => void box.n++)
  await expectFailure(job, 'NOT_SERIALIZABLE', /writes to something that it captured/)
})

test('a lineage that would overflow Spark is refused, and one far past its usual stack runs', async () => {
  const chain = (length: number) => upTo(length).reduce((rdd) => rdd.map((n) => n + 1).cache(), sc.range(0, 2, 1, 1))
  await expectFailure(chain(2001).collect(), 'TOO_LARGE', /checkpoint/)
  expect(await chain(500).collect()).toEqual([500, 501])
})

test("the status shows a job's stages and tasks", async () => {
  sc.status()
  await numbers()
    .map((n) => [n % KEYS, n])
    .groupByKey(3)
    .count()
  const {
    jobs: [job],
    threads,
  } = sc.status()
  expect(threads).toBe(2)
  expect(job).toMatchObject({ action: 'count', state: 'succeeded' })
  expect(job.stages).toMatchObject([
    { state: 'succeeded', finishedTasks: PARTITIONS, recordsIn: RECORDS, functions: [{ place: 'native' }] },
    { state: 'succeeded', finishedTasks: 3, recordsOut: KEYS },
  ])
})

describe("the machine's other users", () => {
  test("find no socket to connect to but Spark's own", () =>
    whileSpinning(async ({ node, executor }) => {
      const driver = await descendantRunning(process.pid, /SparkSubmit/)
      expect([process.pid, node].flatMap(listenersOf)).toEqual([])
      // The scheduler's port, and one for each block manager.
      expect([driver, executor].map(listenersOf)).toEqual([['tcp', 'tcp'], ['tcp']])
    }))

  test('see no secret on a command line', () =>
    whileSpinning(({ node, executor }) => {
      const commands = [...descendantsOf(process.pid), executor, node].map(commandOf).join('\n')
      expect(commands).toContain('SparkSubmit')
      expect(commands).not.toContain(SECRET)
    }))
})

test('cancelling ends a task that never yields, and the next job runs', async () => {
  const spinning: number[] = []
  await whileSpinning(({ node }) => spinning.push(node))
  await allEnded(spinning)
  expect(await numbers().count()).toBe(RECORDS)
})

test('a task that kills its Node process every time fails the job, and the next job runs', async () => {
  const job = numbers().foreach((n) => void (n === MIDWAY && process.exit(3)))
  await expectFailure(job, 'WORKER_DIED', /code 3/)
  expect(await numbers().count()).toBe(RECORDS)
})

describe.each(['node', 'executor'] as const)("when a task's %s process is killed", (victim) => {
  const sums = upTo(KEYS).map((key) => [key, upTo(RECORDS / KEYS).reduce((sum, n) => sum + n * KEYS + key, 0)])
  const byKey = (pairs: [number, number][]) => pairs.sort(([a], [b]) => a - b)

  async function killMidway<T>(trap: string, job: Promise<T>): Promise<T> {
    const task = await caughtIn(trap, job)
    process.kill(task[victim], 'SIGKILL')
    // Its loop does not outlive the executor either.
    await allEnded([task.node])
    return job
  }

  test('in the map stage, the answer is right and each record is counted once', async () => {
    const [trap, seen, total] = [newTrap(), sc.longAccumulator(), sc.doubleAccumulator()]
    const pairs = numbers().map((n) => {
      seen.add(1)
      total.add(n)
      if (n === MIDWAY) spinOnce(trap)
      return [n % KEYS, n]
    })
    expect(byKey(await killMidway(trap, pairs.reduceByKey((a, b) => a + b).collect()))).toEqual(sums)
    expect([seen.value, total.value]).toEqual([RECORDS, (RECORDS * (RECORDS - 1)) / 2])
  })

  test('after the shuffle, only lost files are made again, and still each record is counted once', async () => {
    const [trap, log] = [newTrap(), join(scratchDirectory(), 'map-tasks')]
    const [mapped, reduced] = [sc.longAccumulator(), sc.collectionAccumulator<number>()]
    const mappers = () => readFileSync(log, 'utf8').trimEnd().split('\n').map(Number)
    const job = numbers()
      .map((n) => {
        mapped.add(1)
        if (n % (RECORDS / PARTITIONS) === 0) appendFileSync(log, `${process.ppid}\n`)
        return [n % KEYS, n]
      })
      .reduceByKey((a, b) => a + b)
      .map(([key, sum]) => {
        reduced.add(key)
        // Only on an executor that holds shuffle files.
        if (key >= KEYS / 2 && mappers().includes(process.ppid)) spinOnce(trap)
        return [key, sum]
      })
      .collect()
    const { executor } = await caughtIn(trap, job)
    const lost = victim === 'executor' ? mappers().filter((pid) => pid === executor).length : 0

    expect(byKey(await killMidway(trap, job))).toEqual(sums)
    expect(mappers()).toHaveLength(PARTITIONS + lost)
    expect(mapped.value).toBe(RECORDS)
    expect(reduced.value.toSorted((a, b) => a - b)).toEqual(upTo(KEYS))
  })

  test('in a save, the output is its parts, each whole, and nothing else', async () => {
    const [trap, output] = [newTrap(), freePath()]
    const lineOf = (n: number) => String(n).padEnd(99, '.')
    const lines = numbers().map((n) => {
      if (n === MIDWAY) spinOnce(trap)
      return lineOf(n)
    })
    await killMidway(trap, lines.saveAsTextFile(output))
    expect(readdirSync(dirname(output))).toEqual(['out'])
    expect(readdirSync(output).sort()).toEqual(['_SUCCESS', ...upTo(PARTITIONS).map((n) => `part-0000${n}`)])
    expect(savedText(output) === `${upTo(RECORDS).map(lineOf).join('\n')}\n`).toBe(true)
  })
})
