// Runs one everyday job in this process, and prints its figures as a line of JSON.
//
//   node bench/everyday/job.mjs pairdd 'median by day' bench/data/payments-1.txt 2

import { createRequire } from 'node:module'
import { answerOf } from '../answers.mjs'
import { peakResidentBytes } from '../peak-memory.mjs'
import { JOBS } from './jobs.mjs'

const [engine, name, path, threads] = process.argv.slice(2)
const job = JOBS[name]
const require = createRequire(import.meta.url)
const library = require(engine === 'duckdb' ? '@duckdb/node-api' : '../..')

const start = performance.now()
const report = (rows) => ({ ms: performance.now() - start, peakBytes: peakResidentBytes(), answer: answerOf(rows) })

async function onDuckDB() {
  const settings = { threads, preserve_insertion_order: 'false', autoinstall_known_extensions: 'false' }
  const connection = await (await library.DuckDBInstance.create(':memory:', settings)).connect()
  return report((await connection.runAndReadAll(job.sql(path))).getRows())
}

async function onPairdd() {
  const conf = { 'pairdd.compile': engine === 'pairdd' }
  const sc = new library.SparkContext({ master: `local[${threads}]`, conf })
  const figures = report(await job.run(sc, path))
  const functions = sc.status().jobs.flatMap(({ stages }) => stages.flatMap((stage) => stage.functions))
  await sc.stop()
  return { ...figures, compilesWhole: functions.every(({ place, fellBack }) => place === 'native' && !fellBack) }
}

console.log(JSON.stringify(await (engine === 'duckdb' ? onDuckDB() : onPairdd())))
