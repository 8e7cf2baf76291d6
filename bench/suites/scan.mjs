// What the suites of the databases share: a full scan, against plain loops and at ten times the rows.
//
// A suite exports `SCANS`: `{ loop, ...others, pairdd }`, each `{ title, scan(settings, threads) }`. This file is also
// the script that runs one of those scans, in a process of its own.

import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { isDeepStrictEqual, promisify } from 'node:util'
import { median } from '../measure.mjs'
import { peakResidentBytes } from '../peak-memory.mjs'
import { atLeast, atMost, megabytes, milliseconds } from '../report.mjs'
import { FLAT } from './scaling.mjs'

const SCRIPT = fileURLToPath(import.meta.url)
const DEFAULT_RUNS = 3

/**
 * @param {{ suite: string, rows: number, fill(rows: number): Promise<{ settings: unknown, answer: unknown }> }} store
 *   `suite` is the URL of the module that exports `SCANS`. `fill` loads a table, and gives what a scan needs to find
 *   it and what the scan must answer, both as JSON.
 */
export async function compareScans({ suite, rows, fill }, { scale, runs = DEFAULT_RUNS, threads }) {
  const { SCANS } = await import(suite)
  const tenth = Math.ceil((rows * scale) / 10)
  const tables = []
  for (const count of [tenth, 10 * tenth]) {
    console.error(`Loading ${count} rows`)
    tables.push({ count, ...(await fill(count)) })
  }
  const [small, large] = tables
  const runOnce = (name, table) => scanInChild(suite, name, table, threads)

  // The server is a JVM, which is slow until it has run its code for a while.
  await runOnce('pairdd', large)
  const cases = Object.keys(SCANS).flatMap((name) => tables.map((table) => ({ name, table, samples: [] })))
  // They take turns, so that a slow spell of the machine falls on all of them.
  for (let round = 0; round < runs; round++) {
    for (const { name, table, samples } of cases) samples.push(await runOnce(name, table))
  }
  const figure = (name, table, field) =>
    median(cases.find((one) => one.name === name && one.table === table).samples.map((sample) => sample[field]))

  const counted = ({ count }) => `${count.toLocaleString('en-US')} rows`
  const speedUp = figure('loop', large, 'ms') / figure('pairdd', large, 'ms')
  const growth = figure('pairdd', large, 'peakBytes') / figure('pairdd', small, 'peakBytes')
  return {
    cells: [],
    tables: [
      {
        title: 'A full scan: time and peak memory, and the CPU time of the client',
        header: ['', counted(small), counted(large), `CPU, ${counted(large)}`],
        rows: Object.entries(SCANS).map(([name, { title }]) => [
          title,
          ...tables.map(
            (table) => `${milliseconds(figure(name, table, 'ms'))}, ${megabytes(figure(name, table, 'peakBytes'))}`,
          ),
          milliseconds(figure(name, large, 'cpuMs')),
        ]),
      },
    ],
    targets: [
      atLeast(`${counted(large)}: speed against ${SCANS.loop.title}`, speedUp, 1),
      atMost('Memory on ten times the rows', growth, FLAT),
    ],
  }
}

async function scanInChild(suite, name, { count, settings, answer: expected }, threads) {
  const job = JSON.stringify({ suite, name, settings, threads })
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [SCRIPT, job])
  const { answer, ...measured } = JSON.parse(stdout)
  console.error(`${measured.ms.toFixed(0).padStart(5)} ms  ${name}, ${count} rows`)
  // Such as pairdd's warning that a job ran on the driver.
  process.stderr.write(stderr)
  if (isDeepStrictEqual(answer, expected)) return measured
  throw new Error(`On ${count} rows, ${name} answers ${JSON.stringify(answer)} and not ${JSON.stringify(expected)}`)
}

async function scanHere({ suite, name, settings, threads }) {
  const { SCANS } = await import(suite)
  const [start, cpuBefore] = [performance.now(), process.cpuUsage()]
  const answer = await SCANS[name].scan(settings, threads)
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpuBefore)]
  console.log(JSON.stringify({ answer, ms, cpuMs: (user + system) / 1000, peakBytes: peakResidentBytes() }))
}

// Not awaited: the suite imports this module, and would wait for it for ever.
if (process.argv[1] === SCRIPT) scanHere(JSON.parse(process.argv[2]))
