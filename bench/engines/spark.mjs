// Apache Spark's RDDs. The programs in spark/ time themselves, once the JVM is up and has run a first job.

import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { LOOPBACK_CONF } from '../../scripts/spark-cluster.mjs'
import { ensureSpark, jdk } from '../../scripts/spark-env.mjs'

const { python, sparkHome } = await ensureSpark()

const source = (name) => fileURLToPath(new URL(`spark/${name}`, import.meta.url))

/** What spares Spark's own RDDs needless work. */
export const TUNING = {
  'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
  'spark.kryo.referenceTracking': false,
  'spark.python.worker.memory': '2g',
}

function buildJar(scratch) {
  const [classes, jar] = [join(scratch, 'classes'), join(scratch, 'jobs.jar')]
  execFileSync(jdk('javac'), ['-proc:none', '-cp', join(sparkHome, 'jars', '*'), '-d', classes, source('Jobs.java')])
  execFileSync(jdk('jar'), ['--create', '--file', jar, '--main-class', 'Jobs', '-C', classes, '.'])
  return jar
}

/** Runs `job` in one application, `runs` times over. Gives `{ began, ms, rows, partitions }` for each run. */
export function submit(job, { input, scratch, language, conf, partitions, runs }) {
  const program = language === 'java' ? buildJar(scratch) : source('jobs.py')
  const output = join(scratch, 'runs.json')
  const settings = Object.entries(conf).flatMap(([key, value]) => ['--conf', `${key}=${value}`])
  const args = [job, input, output, String(partitions), String(runs)]
  execFileSync(join(sparkHome, 'bin', 'spark-submit'), [...settings, program, ...args], {
    env: { ...process.env, SPARK_HOME: sparkHome, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python },
    stdio: 'pipe',
    maxBuffer: 1 << 26,
  })
  return JSON.parse(readFileSync(output, 'utf8'))
}

function runLocally(job, { inputs: [input], scratch, threads, setting }) {
  const conf = {
    ...LOOPBACK_CONF,
    ...TUNING,
    'spark.master': `local[${threads}]`,
    'spark.driver.memory': '4g',
    'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
    'spark.local.dir': scratch,
  }
  const [{ ms, rows }] = submit(job, { input, scratch, language: setting, conf, partitions: threads, runs: 1 })
  return { rows, measured: { ms } }
}

export const wordCount = (options) => runLocally('wordCount', options)
export const maxByKey = (options) => runLocally('maxByKey', options)
export const sumByKey = (options) => runLocally('sumByKey', options)
export const jsonLines = (options) => runLocally('jsonLines', options)
