// What the web page costs: jobs with it on and being read, against the same jobs with it off.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import { setTimeout as pause } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { differenceBetween } from '../answers.mjs'
import { median } from '../measure.mjs'
import { milliseconds, under } from '../report.mjs'
import { WORKLOADS } from '../workloads.mjs'

export const title = 'The web page'

const JOB_SCRIPT = fileURLToPath(new URL('../job.mjs', import.meta.url))
const percent = (share) => `${(100 * share).toFixed(1)}%`
/** As often as the page asks, in milliseconds. */
const PERIOD = 1000

/** Asks what the page asks, from the job's start until its process has gone. Gives the number of answers. */
async function poll(url, signal) {
  let answers = 0
  try {
    for (; ; await pause(PERIOD, undefined, { signal })) {
      const { jobs } = await (await fetch(`${url}/api/overview`, { signal })).json()
      if (jobs.length > 0) await (await fetch(`${url}/api/jobs/${jobs.at(-1).id}`, { signal })).text()
      answers++
    }
  } catch {
    return answers
  }
}

async function runOnce(workload, flags, hasPage) {
  const command = ['pairdd', workload, ...flags, ...(hasPage ? ['--setting=page'] : [])]
  const child = spawn(process.execPath, [JOB_SCRIPT, ...command])
  const gone = new AbortController()
  let polling
  let startMs = 0
  createInterface(child.stderr).on('line', (line) => {
    if (!line.startsWith('http://')) return console.error(line)
    const [url, ms] = line.split(' ')
    polling = poll(url, gone.signal)
    startMs = Number(ms)
  })
  const [output, [status]] = await Promise.all([text(child.stdout), once(child, 'close')])
  gone.abort()
  if (status !== 0) throw new Error(`${command.join(' ')} failed`)
  if (hasPage && !(await polling)) throw new Error(`The page never answered during ${workload}. Raise --scale`)
  const result = JSON.parse(output)
  console.error(`${result.ms.toFixed(0).padStart(5)} ms  ${command.join(' ')}`)
  return { ...result, ms: result.ms - startMs, startMs }
}

async function compare(workload, flags, runs) {
  const [off, on] = [[], []]
  for (let round = 0; round < runs; round++) {
    // They take turns to go first.
    for (const results of round % 2 ? [on, off] : [off, on])
      results.push(await runOnce(workload, flags, results === on))
    const difference = differenceBetween(on[round].answer, off[round].answer)
    if (difference !== undefined) throw new Error(`On ${workload}, the page changed the answer: ${difference}`)
  }
  const [offMs, onMs] = [off, on].map((results) => median(results.map(({ ms }) => ms)))
  return { offMs, onMs, startMs: median(on.map(({ startMs }) => startMs)), cost: onMs / offMs - 1 }
}

export async function run({ runs = 11, scale, threads, workloads }) {
  const rows = []
  const targets = []
  const cases = { wordCount: undefined, join: undefined, manyPartitions: 10_000, manyJobs: 1000 }
  for (const workload of workloads(Object.keys(cases))) {
    const size = cases[workload]
    const flags = [`--scale=${scale}`, `--threads=${threads}`, ...(size ? [`--size=${size}`] : [])]
    const { offMs, onMs, startMs, cost } = await compare(workload, flags, runs)
    const what = `${size?.toLocaleString('en-US') ?? ''} ${WORKLOADS[workload].title}`.trim()
    rows.push([what, milliseconds(offMs), milliseconds(onMs), percent(cost), milliseconds(startMs)])
    targets.push(under(`added by the page: ${what}`, cost, 0.02, percent))
  }
  const table = { title: 'Time', header: ['', 'off', 'on and read', 'added', 'and once, to start the page'], rows }
  return { cells: [], tables: [table], targets }
}
