// Apache Spark's RDDs in local mode. The programs in spark/ time themselves, once the JVM is up and has run a first job.

import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { ensureSpark } from '../../scripts/spark-env.mjs'

const { python, sparkHome } = await ensureSpark()

const source = (name) => fileURLToPath(new URL(`spark/${name}`, import.meta.url))
const jdk = (tool) => (process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', tool) : tool)

function buildJar(scratch) {
  const [classes, jar] = [join(scratch, 'classes'), join(scratch, 'jobs.jar')]
  execFileSync(jdk('javac'), ['-proc:none', '-cp', join(sparkHome, 'jars', '*'), '-d', classes, source('Jobs.java')])
  execFileSync(jdk('jar'), ['--create', '--file', jar, '--main-class', 'Jobs', '-C', classes, '.'])
  return jar
}

function submit(job, { inputs: [input], output, scratch, threads, setting }) {
  const conf = {
    'spark.master': `local[${threads}]`,
    'spark.driver.memory': '4g',
    'spark.driver.host': '127.0.0.1',
    'spark.driver.bindAddress': '127.0.0.1',
    'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
    'spark.ui.enabled': false,
    'spark.local.dir': scratch,
    'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
    'spark.kryo.referenceTracking': false,
    'spark.python.worker.memory': '2g',
  }
  const program = setting === 'java' ? buildJar(scratch) : source('jobs.py')
  const settings = Object.entries(conf).flatMap(([key, value]) => ['--conf', `${key}=${value}`])
  execFileSync(join(sparkHome, 'bin', 'spark-submit'), [...settings, program, job, input, output], {
    env: { ...process.env, SPARK_HOME: sparkHome, SPARK_LOCAL_IP: '127.0.0.1', PYSPARK_PYTHON: python },
    stdio: 'pipe',
    maxBuffer: 1 << 26,
  })
  const { ms, rows } = JSON.parse(readFileSync(output, 'utf8'))
  return { rows, measured: { ms } }
}

export const wordCount = (options) => submit('wordCount', options)
export const maxByKey = (options) => submit('maxByKey', options)
export const sumByKey = (options) => submit('sumByKey', options)
export const jsonLines = (options) => submit('jsonLines', options)
