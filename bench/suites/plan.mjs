// What a job of 10 TB asks of a cluster's driver. The input is sparse files, and the job is cancelled at its first task.

import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { startCluster } from '../../scripts/spark-cluster.mjs'
import { NEWEST_SPARK } from '../../scripts/spark-env.mjs'
import { DATA_DIRECTORY } from '../data.mjs'
import { megabytes, milliseconds } from '../report.mjs'

export const title = 'Planning 10 TB on a cluster'

const JOB = fileURLToPath(new URL('plan-job.mjs', import.meta.url))
const [FILES, FILE_BYTES] = [1000, 1e10]
const SPLIT_MEBIBYTES = [1024, 128, 32]

function sparseFiles() {
  mkdirSync(DATA_DIRECTORY, { recursive: true })
  const directory = mkdtempSync(join(DATA_DIRECTORY, 'job-'))
  for (let file = 0; file < FILES; file++) {
    writeFileSync(join(directory, `part-${file}`), '')
    truncateSync(join(directory, `part-${file}`), FILE_BYTES)
  }
  return directory
}

async function rowOf({ master, sparkHome, conf }, input, mebibytes) {
  const options = { master, conf: { ...conf, 'mapreduce.input.fileinputformat.split.minsize': mebibytes * 2 ** 20 } }
  const env = { ...process.env, SPARK_HOME: sparkHome, SPARK_LOCAL_IP: '127.0.0.1' }
  const { stdout } = await promisify(execFile)(process.execPath, [JOB, input, JSON.stringify(options)], { env })
  const { tasks, ms, peakBytes } = JSON.parse(stdout)
  return [`splits of ${mebibytes} MiB`, tasks.toLocaleString('en-US'), milliseconds(ms), megabytes(peakBytes)]
}

export async function run() {
  const cluster = await startCluster({ quick: false })
  const input = sparseFiles()
  const rows = []
  try {
    for (const mebibytes of SPLIT_MEBIBYTES) rows.push(await rowOf(cluster, input, mebibytes))
  } finally {
    await cluster.stop()
    rmSync(input, { recursive: true })
  }
  const header = ['', 'map tasks', 'time to the first', "Node's peak memory"]
  const table = { title: "Word count into 10,000 partitions, with Spark's driver in its default 1 GB", header, rows }
  return { cells: [], tables: [table], targets: [], software: [`Spark ${NEWEST_SPARK}`] }
}
