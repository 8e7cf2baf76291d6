// Jobs whose cost could grow out of proportion, at one size and at ten times it, with compiling on and off.

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { atMost, megabytes, milliseconds, under } from '../report.mjs'
import { compareJobs, inDirectory } from './planner-runs.mjs'

export const title = 'Costs that must stay in proportion'

const CASES = [
  {
    name: 'broadcastAfterUnion',
    what: (size) => `a broadcast \`Map\` of 50,000 after a union of ${size}`,
    sizes: [200, 2000],
    target: (what, { peakBytes }) => under(what, peakBytes, 250e6, megabytes),
  },
  { name: 'capturedBytes', what: (size) => `a captured \`Float64Array\` of ${size}`, sizes: [1e6, 1e7] },
  { name: 'broadcastBytes', what: (size) => `a broadcast \`Buffer\` of ${size}`, sizes: [1e6, 1e7] },
  {
    name: 'secondJobOnBroadcast',
    what: (size) => `a second job of ten records on a broadcast \`Map\` of ${size}`,
    sizes: [5e5, 5e6],
    target: (what, { ms }) => under(what, ms, 50, milliseconds),
  },
  {
    name: 'oneLongLine',
    what: (size) => `word count on one line of ${size} bytes`,
    sizes: [3e6, 3e7],
    write: (directory, size) => writeFileSync(join(directory, 'line'), 'to be or not '.repeat(size / 13)),
    target: (what, { peakBytes }) => under(what, peakBytes, 600e6, megabytes),
  },
  {
    name: 'broadcastPastLimit',
    what: (size) => `refusing a broadcast of ${size} objects`,
    sizes: [17e6],
    target: (what, { ms }) => under(what, ms, 1000, milliseconds),
  },
  {
    name: 'unionOfMaps',
    what: (size) => `a union of ${size} mapped RDDs`,
    sizes: [200, 2000],
    target: (what, { stallMs }) => atMost(`longest stall of ${what}`, stallMs, 100, milliseconds),
  },
]

export function run({ runs = 1 }) {
  const [rows, targets] = [[], []]
  for (const { name, what, sizes, write, target } of CASES) {
    for (const size of sizes) {
      const cells = inDirectory((directory) => {
        write?.(directory, size)
        return compareJobs(
          [true, false].map((compile) => ({ name, size, directory, conf: { 'pairdd.compile': compile } })),
          runs,
        )
      })
      const title = what(size.toLocaleString('en-US'))
      rows.push([title, ...cells.map(({ ms, peakBytes }) => `${milliseconds(ms)}, ${megabytes(peakBytes)}`)])
      if (target) targets.push(target(title, cells[0]))
    }
  }
  return {
    cells: [],
    tables: [{ title: 'Time and peak memory', header: ['', 'compiled', 'compiling off'], rows }],
    targets,
  }
}
