// Everyday jobs in natural style, against DuckDB and against the same functions in V8.

import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { differenceBetween } from '../answers.mjs'
import { ensureInput } from '../data.mjs'
import { JOBS } from '../everyday/jobs.mjs'
import { median } from '../measure.mjs'
import { ensurePeers, PEERS } from '../peers.mjs'
import { atLeast, atMost, timeAndMemoryOf, times } from '../report.mjs'

export const title = 'Everyday jobs'

const JOB = fileURLToPath(new URL('../everyday/job.mjs', import.meta.url))

/** Each engine's median figures. V8 takes far the longest, so it runs once. */
function race(name, { runs = 3, scale, threads }) {
  const path = ensureInput(JOBS[name].input, { scale })
  const once = (engine) => JSON.parse(execFileSync(process.execPath, [JOB, engine, name, path, threads]))
  const v8 = once('pairdd-js')
  const rounds = Array.from({ length: runs }, () => ({ duckdb: once('duckdb'), pairdd: once('pairdd') }))
  const [duckdb, pairdd] = ['duckdb', 'pairdd'].map((engine) => {
    const samples = rounds.map((round) => round[engine])
    const difference = samples.map(({ answer }) => differenceBetween(answer, v8.answer)).find(Boolean)
    if (difference !== undefined) throw new Error(`On ${name}, ${engine} and V8 disagree: ${difference}`)
    const of = (figure) => median(samples.map((sample) => sample[figure]))
    return { ...samples[0], ms: of('ms'), peakBytes: of('peakBytes') }
  })
  return { name, v8, duckdb, pairdd, speed: duckdb.ms / pairdd.ms }
}

export function run(options) {
  ensurePeers()
  const results = Object.keys(JOBS).map((name) => race(name, options))
  const speeds = results.map(({ speed }) => speed)
  const mean = Math.exp(speeds.reduce((sum, speed) => sum + Math.log(speed), 0) / speeds.length)
  const count = (test) => results.filter(test).length
  const ofAll = (jobs) => `${jobs} of ${results.length}`
  const table = {
    title: 'Time and peak memory',
    header: ['', 'pairdd, compile off', 'DuckDB', 'pairdd', 'speed against DuckDB'],
    rows: results.map(({ name, v8, duckdb, pairdd, speed }) => [
      name,
      ...[v8, duckdb, pairdd].map(timeAndMemoryOf),
      times(speed),
    ]),
  }
  const whole = count(({ pairdd }) => pairdd.compilesWhole)
  const slower = count(({ pairdd, v8 }) => pairdd.ms > v8.ms)
  const larger = count(({ pairdd, duckdb }) => pairdd.peakBytes > duckdb.peakBytes)
  const targets = [
    atLeast('geometric mean of speed against DuckDB', mean, 1.5),
    atLeast('the slowest job: speed against DuckDB', Math.min(...speeds), 0.8),
    atLeast('jobs that compile whole, with no record falling back', whole, results.length, ofAll),
    atMost('jobs that are slower compiled than in V8', slower, 0, ofAll),
    atMost('jobs that take more memory than DuckDB', larger, 0, ofAll),
  ]
  return { cells: [], software: [`@duckdb/node-api ${PEERS['@duckdb/node-api']}`], tables: [table], targets }
}
