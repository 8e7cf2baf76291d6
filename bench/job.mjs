// Runs one job on one engine in this process, and prints its time, peak memory and answer as a line of JSON.
//
//   node --cpu-prof bench/job.mjs pairdd-js wordCount
//   perf record -g node bench/job.mjs pairdd sumByKey --scale 5 --threads 1

import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { answerInFiles, answerOf } from './answers.mjs'
import { DATA_DIRECTORY, ensureInput } from './data.mjs'
import { peakResidentBytes } from './peak-memory.mjs'
import { ENGINES, WORKLOADS } from './workloads.mjs'

const FLAGS = ['scale', 'threads', 'memory', 'setting', 'size', 'text']

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: Object.fromEntries(FLAGS.map((name) => [name, { type: 'string' }])),
})
const [engine, workload] = [ENGINES[positionals[0]], WORKLOADS[positionals[1]]]
if (engine === undefined || workload === undefined) {
  console.error(`Usage: node bench/job.mjs ENGINE WORKLOAD ${FLAGS.map((name) => `[--${name} X]`).join(' ')}`)
  console.error(`Engines: ${Object.keys(ENGINES).join(' ')}\nWorkloads: ${Object.keys(WORKLOADS).join(' ')}`)
  process.exit(2)
}

const scale = Number(flags.scale ?? 1)
const threads = Number(flags.threads ?? availableParallelism())
const inputs = workload.inputs.map((name) => ensureInput(name, { scale, text: flags.text }))
// Polars reads this as it loads.
process.env.POLARS_MAX_THREADS = String(threads)
const run = (await import(`./engines/${engine.module}.mjs`))[workload.job ?? positionals[1]]
if (run === undefined) throw new Error(`${engine.title} has no job for ${positionals[1]}`)

mkdirSync(DATA_DIRECTORY, { recursive: true })
const scratch = mkdtempSync(join(DATA_DIRECTORY, 'job-'))
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }))
const output = join(scratch, 'output')
const setting = flags.setting ?? engine.settings?.[0]

const [start, cpuBefore] = [performance.now(), process.cpuUsage()]
const result = await run({ inputs, output, scratch, threads, setting, memory: flags.memory, size: Number(flags.size) })
const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpuBefore)]
const here = { ms, cpuMs: (user + system) / 1000, peakBytes: peakResidentBytes() }

// An engine that runs in a process of its own gives `{ rows, measured }`.
const { rows, measured } = result?.measured === undefined ? { rows: result, measured: here } : result
console.log(JSON.stringify({ ...measured, answer: rows === undefined ? await answerInFiles(output) : answerOf(rows) }))
