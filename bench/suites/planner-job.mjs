// One cell of rules.mjs or costs.mjs, in a process of its own: node planner-job.mjs JOB SIZE CONF [DIRECTORY]
// A job sets itself up, and gives the part that is timed.

import { createHash } from 'node:crypto'
import pairdd from '../../dist/index.js'
import { peakResidentBytes } from '../peak-memory.mjs'

const [name, sizeText, conf, directory] = process.argv.slice(2)
const size = Number(sizeText)
const sc = new pairdd.SparkContext({ conf: JSON.parse(conf) })

const upTo = (length, make) => Array.from({ length }, (_, at) => make(at))
const sales = () => sc.textFile(directory).map((line) => line.split(','))
const amount = (fields) => Number(fields[2])
const shops = upTo(100, (at) => [`shop-${at}`, `region-${at % 7}`])
const totals = (pairs) =>
  pairs
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect()
const wordCount = (lines) =>
  lines
    .flatMap((line) => line.split(' '))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .values()
    .sum()
const table = (entries) => sc.broadcast(new Map(upTo(entries, (at) => [at, `value ${at}`])))

const JOBS = {
  sortThenTake: () => () => sales().sortBy(amount).take(10),
  takeOrdered: () => () => sales().takeOrdered(10, amount),
  join: () => () =>
    totals(
      sales()
        .map((fields) => [fields[1], Number(fields[2])])
        .join(sc.parallelize(shops))
        .map(([, [sold, region]]) => [region, sold]),
    ),
  capturedMap() {
    const regions = new Map(shops)
    return () => totals(sales().map((fields) => [regions.get(fields[1]), Number(fields[2])]))
  },
  smallFiles: () => () => wordCount(sc.textFile(directory)),
  smallFilesCoalesced: () => () => wordCount(sc.textFile(directory).coalesce(2)),

  unionOfMaps() {
    const union = sc.union(upTo(size, (at) => sc.range(0, 100, 1, 1).map((n) => n + at)))
    return () => union.sum()
  },
  broadcastAfterUnion() {
    const names = table(50_000)
    const union = sc.union(upTo(size, () => sc.range(0, 50_000, 1, 1)))
    return () => union.map((n) => names.value.get(n).length).sum()
  },
  capturedBytes() {
    const weights = new Float64Array(size).fill(2)
    return () =>
      sc
        .range(0, 100_000)
        .map((n) => weights[n])
        .sum()
  },
  broadcastBytes() {
    const bytes = sc.broadcast(Buffer.alloc(size, 2))
    return () =>
      sc
        .range(0, 100_000)
        .map((n) => bytes.value[n])
        .sum()
  },
  async secondJobOnBroadcast() {
    const names = table(size)
    const job = () =>
      sc
        .range(0, 10)
        .map((n) => names.value.get(n))
        .collect()
    await job()
    return job
  },
  oneLongLine: () => () => wordCount(sc.textFile(directory)),
  broadcastPastLimit() {
    const rows = upTo(size, () => [])
    return async () => {
      try {
        return sc.broadcast(rows).id
      } catch (error) {
        return error.code
      }
    }
  },
}

const job = await JOBS[name]()
let [stallMs, lastTurn] = [0, performance.now()]
const noteTurn = () => {
  stallMs = Math.max(stallMs, performance.now() - lastTurn)
  lastTurn = performance.now()
}
const timer = setInterval(noteTurn, 1)
const [start, cpu] = [performance.now(), process.cpuUsage()]
const result = await job()
const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpu)]
noteTurn()
clearInterval(timer)
const answer = createHash('sha1').update(JSON.stringify(result)).digest('hex')
console.log(JSON.stringify({ ms, cpuMs: (user + system) / 1000, stallMs, peakBytes: peakResidentBytes(), answer }))
await sc.stop()
