// Two aggregations on a standalone Spark cluster: pairdd against Spark's own RDDs, with the same settings.

import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import pairdd from '../../dist/index.js'
import { startCluster } from '../../scripts/spark-cluster.mjs'
import { NEWEST_SPARK } from '../../scripts/spark-env.mjs'
import { answerOf, differenceBetween } from '../answers.mjs'
import { DATA_DIRECTORY, ensureInput } from '../data.mjs'
import { sumByKey, wordCount } from '../engines/pairdd.mjs'
import { submit, TUNING } from '../engines/spark.mjs'
import { median } from '../measure.mjs'
import { above, atLeast, cellOf, grid, timeOf } from '../report.mjs'
import { ENGINES, WORKLOADS } from '../workloads.mjs'

export const title = 'On a Spark cluster'

const JOBS = { wordCount, sumByKey }

/** Hadoop splits a local file at least this often, whatever number of partitions is asked for. */
const BLOCK_BYTES = 32 * 2 ** 20

/** As the programs in engines/spark do. */
async function submitPairdd(job, { input, conf: { 'spark.master': master, ...conf }, partitions, runs }) {
  const sc = new pairdd.SparkContext({ master, appName: job, conf })
  try {
    await sc.textFile(input).first()
    const pairs = sc.parallelize([1, 2, 3]).map((n) => [n, n])
    await pairs.reduceByKey((a, b) => a + b).collect()

    const results = []
    while (results.length < runs) {
      const [began, start] = [Date.now(), performance.now()]
      const lines = sc.textFile(input, partitions)
      const rows = await JOBS[job]({ lines })
      results.push({ began, ms: performance.now() - start, rows, partitions: lines.getNumPartitions() })
    }
    return results
  } finally {
    await sc.stop()
  }
}

/** By Spark's count, for the tasks that were launched from the time `since` on. */
function shuffleBytesIn(directory, since) {
  const log = readdirSync(directory).find((name) => name.startsWith('app-'))
  return readFileSync(join(directory, log), 'utf8')
    .split('\n')
    .filter((line) => line.startsWith('{"Event":"SparkListenerTaskEnd"'))
    .map((line) => JSON.parse(line))
    .filter((event) => event['Task Info']['Launch Time'] >= since)
    .reduce((sum, event) => sum + event['Task Metrics']['Shuffle Write Metrics']['Shuffle Bytes Written'], 0)
}

/** One application: a run to warm up, and then those that count. */
async function measure(cluster, engine, workload, { runs = 3, scale, threads }) {
  const input = ensureInput(WORKLOADS[workload].inputs[0], { scale })
  const inputBytes = statSync(input).size
  const partitions = threads * Math.ceil(inputBytes / threads / BLOCK_BYTES)
  const scratch = mkdtempSync(join(DATA_DIRECTORY, 'job-'))
  const conf = {
    ...cluster.conf,
    ...TUNING,
    'spark.master': cluster.master,
    'spark.executor.memory': '2g',
    'spark.eventLog.enabled': true,
    'spark.eventLog.dir': pathToFileURL(scratch).href,
    'spark.eventLog.compress': false,
    'spark.eventLog.rolling.enabled': false,
  }
  try {
    const options = { input, scratch, language: ENGINES[engine].settings?.[0], conf, partitions, runs: 1 + runs }
    const all = await (engine === 'pairdd' ? submitPairdd : submit)(workload, options)
    console.error(`${all.map(({ ms }) => ms.toFixed(0)).join(', ')} ms  ${engine} ${workload}`)
    const last = all.at(-1)
    if (last.partitions !== partitions) throw new Error(`${engine} made ${last.partitions} of ${partitions} partitions`)
    const [firstMs, ...times] = all.map(({ ms }) => ms)
    const measured = { ms: median(times), firstMs, shuffleBytes: shuffleBytesIn(scratch, last.began) }
    const cell = { engine, workload, scale, threads, inputBytes, partitions, ...measured }
    return { cell: { ...cell, samples: times.map((ms) => ({ ms })) }, answers: all.map(({ rows }) => answerOf(rows)) }
  } finally {
    rmSync(scratch, { recursive: true, force: true })
  }
}

async function compare(cluster, engines, workload, options) {
  const cells = []
  let reference
  for (const engine of engines) {
    const { cell, answers } = await measure(cluster, engine, workload, options)
    reference ??= answers[0]
    const difference = answers.map((answer) => differenceBetween(answer, reference)).find(Boolean)
    if (difference !== undefined) throw new Error(`On ${workload}, ${engine} and ${engines[0]} disagree: ${difference}`)
    cells.push(cell)
  }
  return cells
}

export async function run(options) {
  const engines = options.engines(['pyspark', 'spark', 'pairdd'])
  const workloads = options.workloads(Object.keys(JOBS))
  const cluster = await startCluster({ workers: options.threads, quick: false })
  Object.assign(process.env, { SPARK_HOME: cluster.sparkHome, SPARK_LOCAL_IP: '127.0.0.1' })
  const cells = []
  try {
    for (const workload of workloads) cells.push(...(await compare(cluster, engines, workload, options)))
  } finally {
    await cluster.stop()
  }
  const tables = [
    grid('Time', cells, engines, timeOf),
    grid("An application's first run", cells, engines, ({ firstMs }) => timeOf({ ms: firstMs })),
    grid('Bytes shuffled', cells, engines, ({ shuffleBytes }) => `${(shuffleBytes / 1e6).toFixed(1)} MB`),
  ]
  const targets = workloads.flatMap((workload) => {
    const speed = (peer) => cellOf(cells, workload, peer)?.ms / cellOf(cells, workload, 'pairdd')?.ms
    const against = (peer) => `${WORKLOADS[workload].title}: speed against ${ENGINES[peer].title}`
    return [atLeast(against('pyspark'), speed('pyspark'), 3), above(against('spark'), speed('spark'), 1)]
  })
  return { cells, tables, targets, software: [`Spark ${NEWEST_SPARK}`] }
}
