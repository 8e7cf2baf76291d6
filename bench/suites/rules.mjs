// Each of the optimiser's rules, on and off, beside the job that a user would otherwise have to write.

import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { atMost, milliseconds } from '../report.mjs'
import { compareJobs, inDirectory } from './planner-runs.mjs'

export const title = "The optimiser's rules"

const scrambled = (n, range) => (n * 2_654_435_761) % range

function writeSales(directory, scale) {
  for (let file = 0; file < 10; file++) {
    const rows = Math.ceil(600_000 * scale)
    const row = (_, at) => `${at},shop-${scrambled(at, 101)},${scrambled(at, 1_000_003) + file}\n`
    writeFileSync(
      join(directory, `part-${file}`),
      Array.from({ length: rows }, row).join('').replaceAll('shop-100', 'shop-0'),
    )
  }
}

function writeSmallFiles(directory, scale) {
  for (let file = 0; file < 10_000 * scale; file++) {
    const word = (_, at) => `w${scrambled(200 * file + at, 5003)}${at % 10 === 9 ? '\n' : ' '}`
    writeFileSync(join(directory, `part-${file}`), Array.from({ length: 200 }, word).join(''))
  }
}

const CASES = [
  {
    rule: 'top-k',
    name: 'sortThenTake',
    byHand: 'takeOrdered',
    write: writeSales,
    figure: 'cpuMs',
    bound: 1.2,
    what: 'CPU of `sortBy` and `take`, against `takeOrdered`',
  },
  {
    rule: 'broadcast-join',
    name: 'join',
    byHand: 'capturedMap',
    write: writeSales,
    figure: 'ms',
    bound: 1.3,
    what: 'a join with 100 rows, against a captured `Map`',
  },
  {
    rule: 'coalesce-partitions',
    name: 'smallFiles',
    byHand: 'smallFilesCoalesced',
    write: writeSmallFiles,
    figure: 'ms',
    bound: 3,
    what: 'word count of small files, against `coalesce(2)`',
  },
]

export function run({ runs = 3, scale }) {
  const [rows, targets] = [[], []]
  for (const { rule, name, byHand, write, figure, bound, what } of CASES) {
    const [off, on, manual] = inDirectory((directory) => {
      write(directory, scale)
      const conf = { 'pairdd.optimizer.excludedRules': rule }
      return compareJobs(
        [
          { name, directory, conf },
          { name, directory },
          { name: byHand, directory },
        ],
        runs,
      ).map((cell) => cell[figure])
    })
    rows.push([`${rule}: ${what}`, ...[off, on, manual].map(milliseconds)])
    targets.push(atMost(what, on / manual, bound))
  }
  return { cells: [], tables: [{ title: 'Time', header: ['', 'rule off', 'rule on', 'by hand'], rows }], targets }
}
