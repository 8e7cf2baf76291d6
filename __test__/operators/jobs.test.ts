import { getEventListeners } from 'node:events'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, freshContext, ownContext, sharedContext, wrong } from '../support/api'

const sc = sharedContext()
const ENDLESS = 1e14

test('every action takes a signal as its last argument', async () => {
  const options = { signal: AbortSignal.abort('enough') }
  const numbers = sc.range(0, 9)
  const pairs = numbers.keyBy((n) => n)
  const add = (a: number, b: number) => a + b
  const plain = [
    'collect',
    'count',
    'countByValue',
    'first',
    'isEmpty',
    'max',
    'min',
    'sum',
    'mean',
    'stats',
    'stdev',
  ] as const
  const actions = [
    ...plain.map((method) => numbers[method](options)),
    numbers.take(1, options),
    numbers.top(1, options),
    numbers.takeOrdered(1, (n) => n, options),
    numbers.takeSample(false, 1, undefined, options),
    numbers.reduce(add, options),
    numbers.treeReduce(add, 2, options),
    numbers.fold(0, add, options),
    numbers.aggregate(0, add, add, options),
    numbers.treeAggregate(0, add, add, 2, options),
    numbers.foreach(String, options),
    numbers.foreachPartition(String, options),
    numbers.histogram(2, options),
    numbers.countApprox(1000, 0.9, options),
    numbers.countApproxDistinct(0.1, options),
    numbers.toLocalIterator(options).next(),
    pairs.collectAsMap(options),
    pairs.countByKey(options),
    pairs.reduceByKeyLocally(add, options),
    pairs.lookup(1, options),
    sc.runJob(numbers, String, undefined, options),
  ]
  for (const error of await Promise.all(actions.map((action) => expectFailure(action, 'CANCELLED')))) {
    expect(error.cause).toBe('enough')
  }
})

test('options of another shape are refused at once', () => {
  const { signal } = new AbortController()
  for (const options of [signal, null, 5, { singal: signal }, { signal: true }]) {
    expectRefusal(() => sc.range(0, 9).count(wrong(options)), /signal/)
  }
})

test('a signal that outlives its jobs keeps no listener', async () => {
  const { signal } = new AbortController()
  await sc.range(0, 9).count({ signal })
  await sc
    .emptyRDD()
    .first({ signal })
    .catch(() => {})
  for await (const _ of sc.range(0, 9).toLocalIterator({ signal })) break
  expect(getEventListeners(signal, 'abort')).toEqual([])
})

test('a cancelled stream gives no more records', async () => {
  const controller = new AbortController()
  const numbers = sc.range(0, 9, 1, 1).toLocalIterator({ signal: controller.signal })
  await numbers.next()
  controller.abort()
  await expectFailure(numbers.next(), 'CANCELLED')
})

test('a group is cancelled alone, and the message says which job and why', async () => {
  const context = freshContext()
  context.setJobGroup('slow', 'counting sheep')
  const slow = context.range(0, ENDLESS).sum()
  context.clearJobGroup()
  const other = context.range(0, 5).sum()
  context.cancelJobGroup('slow')
  await expectFailure(
    slow,
    'CANCELLED',
    /^sum at .*jobs\.test\.ts:\d+ \(counting sheep\) was cancelled by cancelJobGroup/,
  )
  expect(await other).toBe(10)
})

test("cancelAllJobs and stop end one context's running jobs", async () => {
  const context = ownContext()
  const endless = context.range(0, ENDLESS)
  const jobs = [endless.sum(), endless.filter((n) => n < 0).first(), endless.sumApprox(Infinity)]
  const bystander = sc.range(0, 5).sum()
  context.cancelAllJobs()
  await Promise.all(jobs.map((job) => expectFailure(job, 'CANCELLED', /cancelAllJobs/)))
  expect([await bystander, await context.range(0, 5).sum()]).toEqual([10, 10])
  await Promise.all([expectFailure(endless.sum(), 'CANCELLED', /stop\(\)/), context.stop()])
})
