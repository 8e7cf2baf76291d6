// The jobs as a user would write them: plain lambdas, and no setting but the threads and the budget under test.

import { writeSync } from 'node:fs'
import pairdd from '../../dist/index.js'

function context({ threads, memory, setting, scratch }) {
  const conf = { 'spark.local.dir': scratch }
  if (memory !== undefined) conf['pairdd.memory'] = memory
  if (setting === 'javascript') conf['pairdd.compile'] = false
  if (setting === 'page') Object.assign(conf, { 'spark.ui.enabled': true, 'spark.ui.port': 0 })
  const start = performance.now()
  const sc = new pairdd.SparkContext({ master: `local[${threads}]`, conf })
  const startMs = performance.now() - start
  // For suites/page.mjs, which then reads the page.
  if (setting === 'page') sc.uiWebUrl.then((url) => writeSync(2, `${url} ${startMs}\n`))
  return sc
}

/** Keeps every line, in a way that does not compile. The steps after it then run in V8 too, but not the reducer. */
const outsideTheSubset = (line) => !(line instanceof Error)

/** suites/cluster.mjs brings `lines` of its own. */
function lines(options) {
  const all = options.lines ?? context(options).textFile(options.inputs[0])
  return options.setting === 'lambdas' ? all.filter(outsideTheSubset) : all
}

const sales = (options) =>
  lines(options).map((line) => {
    const [customer, amount] = line.split(',')
    return [customer, Number(amount)]
  })

const measurements = (options) =>
  lines(options).map((line) => {
    const [station, temperature] = line.split(';')
    return [station, Number(temperature)]
  })

const summary = async (pairs) => [
  await pairs.map(([, value]) => [1, value, value * value]).reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]]),
]

export const wordCount = (options) =>
  summary(
    lines(options)
      .flatMap((line) => line.split(' '))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b),
  )

export const maxByKey = (options) =>
  measurements(options)
    .reduceByKey((a, b) => Math.max(a, b))
    .collect()

export const sumByKey = (options) => summary(sales(options).reduceByKey((a, b) => a + b))

const paidByCountry = (events) =>
  events
    .filter((event) => event.status === 'paid')
    .map((event) => [event.country, event.amount])
    .reduceByKey((a, b) => a + b)
    .collect()

export const jsonLines = (options) => paidByCountry(lines(options).map((line) => JSON.parse(line)))

export const jsonRows = (options) => paidByCountry(context(options).jsonFile(options.inputs[0]))

export const csvRows = (options) =>
  paidByCountry(context(options).csvFile(options.inputs[0], { columns: { amount: 'number' } }))

export const realText = (options) =>
  summary(
    lines(options)
      .flatMap((line) => line.toLowerCase().split(/\W+/))
      .filter((word) => word !== '')
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b),
  )

export const oneBillionRows = (options) =>
  measurements(options)
    .mapValues((t) => ({ min: t, max: t, sum: t, count: 1 }))
    .reduceByKey((a, b) => ({
      min: Math.min(a.min, b.min),
      max: Math.max(a.max, b.max),
      sum: a.sum + b.sum,
      count: a.count + b.count,
    }))
    .mapValues(({ min, max, sum, count }) => [min, sum / count, max])
    .collect()

export const accessLog = (options) =>
  lines(options)
    .map((line) => line.match(/^\S+ \S+ \S+ \[[^\]]+\] "GET (\S+) [^"]*" 200 (\d+)/))
    .filter((match) => match !== null)
    .map((match) => [match[1], Number(match[2])])
    .reduceByKey((a, b) => a + b)
    .collect()

export async function join(options) {
  const sc = context(options)
  const orders = sc.textFile(options.inputs[0]).map((line) => {
    const [, user, amount] = line.split(',')
    return [Number(user), Number(amount)]
  })
  const users = sc.textFile(options.inputs[1]).map((line) => {
    const [user, age] = line.split(',')
    return [Number(user), Number(age)]
  })
  const row = await orders
    .join(users)
    .map(([, [amount, age]]) => [1, amount * age])
    .reduce((a, b) => [a[0] + b[0], a[1] + b[1]])
  return [row]
}

export async function sort(options) {
  await lines(options)
    .keyBy((line) => line.split(',')[0])
    .sortByKey()
    .values()
    .saveAsTextFile(options.output)
}

export const groupByKey = (options) =>
  summary(
    sales(options)
      .groupByKey()
      .mapValues((amounts) => Math.max(...amounts)),
  )

export const distinct = async (options) => [[await lines(options).distinct().count()]]

/** Shuffles ten records for each of `size` partitions into as many. */
export const manyPartitions = (options) =>
  summary(
    context(options)
      .range(0, 10 * options.size, 1, options.size)
      .map((n) => [Math.floor(n / 2), 1])
      .reduceByKey((a, b) => a + b, options.size),
  )

export async function deepLineage(options) {
  let numbers = context(options).range(0, 1000)
  for (let step = 0; step < options.size; step++) numbers = numbers.map((n) => n + 1)
  return [[await numbers.reduce((a, b) => Math.min(a, b))]]
}

export async function manyJobs(options) {
  const sc = context(options)
  let keys = 0
  for (let job = 0; job < options.size; job++) {
    keys += await sc
      .range(0, 10_000)
      .map((n) => [(n + job) % 1000, 1])
      .reduceByKey((a, b) => a + b)
      .count()
  }
  return [[keys]]
}
