// Runs jobs, each in a process of its own, and checks that their answers agree.

import { spawnSync } from 'node:child_process'
import { closeSync, openSync, readSync, statSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { differenceBetween } from './answers.mjs'
import { ensureInput } from './data.mjs'
import { ensurePeers } from './peers.mjs'
import { ENGINES, WORKLOADS } from './workloads.mjs'

const JOB_SCRIPT = fileURLToPath(new URL('job.mjs', import.meta.url))
const DEFAULT_RUNS = 3
/** Unless `--runs` is given, a job slower than this is run once. */
const SLOW_MS = 4000
const TIMEOUT_MS = 60 * 60 * 1000

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/**
 * Measures cases that must all give one answer: `expected`, if that is known. A case is `{ engine, workload }` and any
 * flags of job.mjs. The cases take turns, so that a slow spell of the machine falls on all of them.
 *
 * Gives a cell for each case: the case with `{ ms, peakBytes, inputBytes, samples }`, or with `{ failure }`.
 */
export function measure(cases, { runs, scale, threads, text }, expected) {
  const cells = cases.map((given) => ({ scale, threads, ...given }))
  if (cells.some(({ engine }) => ENGINES[engine].isPeer)) ensurePeers()
  for (const cell of cells) {
    const inputs = WORKLOADS[cell.workload].inputs.map((name) => ensureInput(name, { scale: cell.scale, text }))
    inputs.forEach(readIntoPageCache)
    Object.assign(cell, { inputBytes: inputs.reduce((sum, path) => sum + statSync(path).size, 0), samples: [] })
  }

  let reference = expected && { engine: 'the known answer', answer: expected }
  for (let round = 0; round < (runs ?? DEFAULT_RUNS); round++) {
    for (const cell of cells) {
      if (cell.failure !== undefined || (runs === undefined && cell.samples[0]?.ms > SLOW_MS)) continue
      const settings = round === 0 ? (ENGINES[cell.engine].settings ?? [undefined]) : [cell.setting]
      const trials = settings.map((setting) => runOnce({ ...cell, setting, text }))
      const finished = trials.filter(({ failure }) => failure === undefined).sort((a, b) => a.ms - b.ms)
      for (const { answer } of finished) {
        reference ??= { engine: cell.engine, answer }
        const difference = differenceBetween(answer, reference.answer)
        if (difference !== undefined) {
          throw new Error(`On ${cell.workload}, ${cell.engine} and ${reference.engine} disagree: ${difference}`)
        }
      }
      const { failure, setting, ms, cpuMs, peakBytes } = finished[0] ?? trials[0]
      Object.assign(cell, { failure, setting })
      if (failure === undefined) cell.samples.push({ ms, cpuMs, peakBytes })
    }
  }
  return cells.map((cell) => (cell.failure === undefined ? withMedians(cell) : cell))
}

/** Otherwise the first engine to run would pay for the disk. */
function readIntoPageCache(path) {
  const [file, buffer] = [openSync(path, 'r'), Buffer.allocUnsafe(1 << 22)]
  while (readSync(file, buffer) > 0);
  closeSync(file)
}

function withMedians(cell) {
  const of = (field) => median(cell.samples.map((sample) => sample[field]))
  return { ...cell, ms: of('ms'), peakBytes: of('peakBytes') }
}

function runOnce({ engine, workload, scale, threads, memory, setting, size, text }) {
  const flags = Object.entries({ scale, threads, memory, setting, size, text })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `--${name}=${value}`)
  const command = [engine, workload, ...flags]
  const child = spawnSync(process.execPath, [JOB_SCRIPT, ...command], { encoding: 'utf8', timeout: TIMEOUT_MS })
  if (child.status !== 0) {
    console.error(`  failed  ${command.join(' ')}\n${child.stderr}`)
    const failure =
      child.error?.message ?? /^(FATAL ERROR|\[?\w*Error\b).*/m.exec(child.stderr)?.[0] ?? child.signal ?? 'no message'
    return { setting, failure }
  }
  const result = JSON.parse(child.stdout)
  console.error(`${result.ms.toFixed(0).padStart(5)} ms  ${command.join(' ')}`)
  // Such as pairdd's warning that a job ran on the driver.
  process.stderr.write(child.stderr)
  return { setting, ...result }
}
