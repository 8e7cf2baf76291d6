// The whole life of a process that loads pairdd and runs a ten-record job, against one that does nothing.

import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { median } from '../measure.mjs'
import { milliseconds, under } from '../report.mjs'

export const title = 'Start-up'

const SCRIPT = fileURLToPath(new URL('ten-records.cjs', import.meta.url))

function lifetimeOf(...args) {
  const start = performance.now()
  execFileSync(process.execPath, args)
  return performance.now() - start
}

export function run({ runs = 21 }) {
  const samples = Array.from({ length: runs }, () => [lifetimeOf('--eval', '0'), lifetimeOf(SCRIPT)])
  const [bare, job] = [0, 1].map((i) => median(samples.map((sample) => sample[i])))
  const table = {
    title: 'Time from start to exit',
    header: ['', 'time'],
    rows: [
      ['a bare `node`', milliseconds(bare)],
      ['loading pairdd and counting ten words', milliseconds(job)],
    ],
  }
  return { cells: [], tables: [table], targets: [under('added by pairdd', job - bare, 100, milliseconds)] }
}
