// One row of plan.mjs, in a process of its own so that the peak memory is its own.

import { setTimeout as sleep } from 'node:timers/promises'
import pairdd from '../../dist/index.js'
import { peakResidentBytes } from '../peak-memory.mjs'

const [input, options] = process.argv.slice(2)
const sc = new pairdd.SparkContext(JSON.parse(options))
await sc.range(0, 10).count()
sc.status()

const start = performance.now()
const lines = sc.textFile(input)
const job = lines
  .flatMap((line) => line.split(' '))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b, 10_000)
  .count()
while (!sc.status().jobs[0]?.stages.length) await Promise.race([job, sleep(50)])
const ms = performance.now() - start

console.log(JSON.stringify({ tasks: lines.getNumPartitions(), ms, peakBytes: peakResidentBytes() }))
job.catch(() => 'It is cancelled below.')
await sc.stop()
