import type { JobStatus } from 'pairdd'
import { expect, test, vi } from 'vitest'
import { MANY, ownContext, thisLine, upTo } from '../support/api'
import { gate, lastJob, recordingContext } from '../support/ui'

const graphOf = ({ stages }: JobStatus) => stages.map(({ operation, after }) => [operation, ...after])

test('with the page off, jobs are recorded from the first call of status()', async () => {
  const sc = ownContext()
  await sc.range(0, 3).count()
  expect(sc.status()).toMatchObject({ appName: 'pairdd', master: 'local[2]', threads: 2, jobs: [] })
  sc.setJobGroup('reports', 'nightly')
  const [line] = [thisLine(), await sc.range(0, 3).sum()]
  await sc.stop()
  expect(sc.status().jobs).toMatchObject([
    { id: 1, action: 'sum', site: expect.stringContaining(line), group: 'reports', description: 'nightly' },
  ])
})

test('a stage counts its records, bytes and tasks', async () => {
  const sc = recordingContext()
  await sc
    .range(0, 1000, 1, 4)
    .map((n) => [n % 10, n])
    .reduceByKey((a, b) => a + b, 3)
    .collect()

  const { state, stages } = lastJob(sc)
  expect(state).toBe('succeeded')
  expect(stages).toMatchObject([
    { state: 'succeeded', reads: [{ operation: 'range' }], partitions: 4, finishedTasks: 4, recordsIn: 1000 },
    { state: 'succeeded', reads: [{ operation: 'reduceByKey' }], partitions: 3, finishedTasks: 3, recordsOut: 10 },
  ])
  expect(stages[0].bytesOut).toBeGreaterThan(0)
  expect(stages[0].tasks).toMatchObject(upTo(4).map((partition) => ({ partition, place: 'native', recordsIn: 250 })))
})

test('the graph joins each stage to those it reads, and leaves out what was kept', async () => {
  const sc = recordingContext()
  const pairs = () => sc.range(0, 10).map((n): [number, number] => [n, n])
  const joined = pairs().join(pairs()).cache()
  await joined.count()
  expect(graphOf(lastJob(sc))).toEqual([['join'], ['join'], ['join', 1, 2], ['count', 3]])
  await joined.count()
  expect(lastJob(sc).stages).toMatchObject([{ after: [], reads: [{ rdd: joined.id, isCached: true }] }])
})

test('the graph tells apart the stages that write one RDD for different readers', async () => {
  const sc = recordingContext()
  const pairs = sc.range(0, 10).map((n): [number, number] => [n, n])
  await pairs.join(pairs).count()
  expect(graphOf(lastJob(sc))).toEqual([['join'], ['join'], ['count', 1, 2]])
  pairs.cache()
  await pairs.join(pairs.reduceByKey((a, b) => a + b)).count()
  expect(graphOf(lastJob(sc))).toEqual([['map'], ['join', 1], ['reduceByKey', 1], ['join', 3], ['count', 2, 4]])
})

test('work that an action starts on the side belongs to its job', async () => {
  const sc = recordingContext()
  await sc.range(0, 10, 1, 2).zipWithIndex().collect()
  await sc.range(0, 10).localCheckpoint().collect()
  await sc.range(0, 10).countApprox(60_000)
  await sc.range(0, 10, 1, 2).take(8)
  expect(sc.status().jobs.map(graphOf)).toEqual([
    [['zipWithIndex'], ['collect']],
    [['range'], ['collect', 1]],
    [['countApprox']],
    [['take'], ['take']],
  ])
})

test('each function has its source, its place and the reason', async () => {
  const sc = recordingContext()
  const numbers = sc.range(0, MANY).filter((n) => n > 1)
  await numbers.map((n) => n.toPrecision(1)).count()
  expect(lastJob(sc).stages[0].functions).toMatchObject([
    { operation: 'filter', source: '(n) => n > 1', place: 'native', reason: null },
    { operation: 'map', place: 'worker', reason: expect.stringContaining('toPrecision') },
  ])

  let seen = 0
  await numbers.foreach(() => void seen++)
  const [{ functions, taskMs }] = lastJob(sc).stages
  expect(functions[1]).toMatchObject({ place: 'driver', reason: expect.stringContaining('`seen`') })
  expect([seen, taskMs.native, taskMs.worker]).toEqual([MANY - 2, 0, 0])
})

test('records that fall back are counted', async () => {
  const sc = recordingContext()
  const mixed = [...upTo(97), [1], [2], [3]] as number[]
  await sc
    .parallelize(mixed)
    .map((n) => [n])
    .map(([n]) => n * 2)
    .filter((n) => n > 0)
    .collect()
  const functions = [0, 3, 0].map((fellBack) => ({ fellBack }))
  expect(lastJob(sc).stages[0]).toMatchObject({ recordsIn: 100, fellBack: 3, functions })
})

test('spill is put down to the stage that caused it', async () => {
  const sc = recordingContext({ 'pairdd.memory': '4m' })
  await sc.range(0, 1_000_000).repartition(2).count()
  const [{ spilledBytes }] = lastJob(sc).stages
  expect(spilledBytes).toBeGreaterThan(0)
  expect(sc.status().memory.spilledBytes).toBeGreaterThanOrEqual(spilledBytes)
})

test('a failure shows its code and its record', async () => {
  const sc = recordingContext()
  const parsed = sc.parallelize(['1', '{oops']).map((line) => JSON.parse(line))
  const { message } = await parsed.count().catch((error) => error)
  expect(message).toContain("record: '{oops'")
  expect(lastJob(sc)).toMatchObject({
    state: 'failed',
    failure: { code: 'USER_FUNCTION_FAILED', message },
    stages: [{ state: 'failed' }],
  })
})

test('a running job shows its progress, and then that it was cancelled', async () => {
  const sc = recordingContext()
  const { opened, open } = gate()
  const job = sc.range(0, 3, 1, 3).foreach((n) => (n === 1 ? opened : undefined))
  await vi.waitFor(() => expect(lastJob(sc).stages[0]?.tasks).toHaveLength(2), 30_000)
  expect(lastJob(sc)).toMatchObject({
    state: 'running',
    stages: [{ state: 'running', finishedTasks: 1, tasks: [{ isFinished: true }, { isFinished: false }] }],
  })

  sc.cancelAllJobs()
  await expect(job).rejects.toThrow('cancelled')
  open()
  expect(lastJob(sc)).toMatchObject({ state: 'cancelled', stages: [{ state: 'cancelled' }] })
})

test('a loop that leaves early ends its job, and one that fails says so', async () => {
  const sc = recordingContext()
  for await (const _ of sc.range(0, 1e9)) break
  const parsed = sc.parallelize(['{']).map((line) => JSON.parse(line))
  await expect(parsed.toLocalIterator().next()).rejects.toThrow()
  expect(sc.status().jobs.map(({ state }) => state)).toEqual(['succeeded', 'failed'])
})

test('cached RDDs are listed until they are unpersisted', async () => {
  const sc = recordingContext()
  const hot = sc.range(0, 1000, 1, 3).setName('hot').cache()
  const cold = sc.range(0, 1000, 1, 2).persist('DISK_ONLY')
  await hot.count()
  await cold.count()
  const some = expect.toSatisfy((bytes: number) => bytes > 0)
  expect(sc.status().cached).toMatchObject([
    { rdd: hot.id, name: 'hot', partitions: 3, memoryBytes: some, diskBytes: 0 },
    { rdd: cold.id, name: null, level: 'DISK_ONLY', partitions: 2, memoryBytes: 0, diskBytes: some },
  ])
  hot.unpersist()
  expect(sc.status().cached).toMatchObject([{ rdd: cold.id }])
})

test('named accumulators are listed, large values in short', async () => {
  const sc = recordingContext()
  const [sum, all, unnamed] = [sc.longAccumulator('sum'), sc.collectionAccumulator('all'), sc.longAccumulator()]
  await sc.range(0, 100).foreach((n) => {
    for (const accumulator of [sum, all, unnamed]) accumulator.add(n)
  })
  expect(sc.status().accumulators).toEqual([
    { id: sum.id, name: 'sum', value: 4950 },
    { id: all.id, name: 'all', value: '[ 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, ... 90 more items ]' },
  ])
})

test('a stage of 10,000 tasks has exact totals and a sample of its tasks', async () => {
  const sc = recordingContext()
  await sc.range(0, 30_000, 1, 10_000).collect()
  const [{ finishedTasks, recordsIn, tasks, skew }] = lastJob(sc).stages
  expect([finishedTasks, recordsIn]).toEqual([10_000, 30_000])
  expect(tasks.length).toBeLessThanOrEqual(410)
  expect(tasks).toContainEqual(skew?.slowest)
})

test('the history keeps the latest 1,000 jobs, and any that is still running', async () => {
  const sc = recordingContext()
  const { opened, open } = gate()
  const held = sc.range(0, 1, 1, 1).foreach(() => opened)
  const numbers = sc.range(0, 1, 1, 1)
  for (let i = 0; i < 1005; i++) await numbers.count()
  const { jobs, omittedJobs } = sc.status()
  expect([jobs.length, omittedJobs, jobs[0].state, jobs[1].id]).toEqual([1001, 5, 'running', 7])
  open()
  await held
})
