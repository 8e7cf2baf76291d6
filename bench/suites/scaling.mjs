// pairdd against itself: with more input, with fewer threads, and with records that leave the compiled path.

import { measure } from '../measure.mjs'
import { atLeast, atMost, timeAndMemoryOf, titleOf, under } from '../report.mjs'
import { AGGREGATIONS, WORKLOADS } from '../workloads.mjs'

export const title = 'Scaling'

const FEW_KEYS = ['maxByKey', 'jsonLines']
/** How much the peak may grow and still be called flat. */
export const FLAT = 1.25

export function run(options) {
  const result = { cells: [], tables: [], targets: [] }
  const rows = options.workloads(AGGREGATIONS).map((workload) => {
    const job = { engine: 'pairdd', workload, threads: 2 }
    const [one, two] = measure([{ ...job, threads: 1 }, job], options)
    // DuckDB is here to check the answer.
    const larger = ['pairdd', 'duckdb'].map((engine) => ({ ...job, engine, scale: 10 * options.scale }))
    const [tenfold, peer, tenfoldOnOne] = measure([...larger, { ...larger[0], threads: 1 }], options)
    const name = WORKLOADS[workload].title
    result.cells.push(one, two, tenfoldOnOne, tenfold, peer)
    result.targets.push(
      atLeast(`${name}: speed on two threads against one`, one.ms / two.ms, 1.7),
      atLeast(`${name}: the same on ten times the input`, tenfoldOnOne.ms / tenfold.ms, 1.7),
      atMost(`${name}: time on ten times the input`, tenfold.ms / two.ms, 12),
    )
    if (FEW_KEYS.includes(workload)) {
      result.targets.push(atMost(`${name}: memory on ten times the input`, tenfold.peakBytes / two.peakBytes, FLAT))
    }
    return [titleOf(two), ...[one, two, tenfoldOnOne, tenfold, peer].map(timeAndMemoryOf)]
  })
  const header = [
    '',
    'one thread',
    'two threads',
    'one thread, 10× input',
    'two threads, 10× input',
    'DuckDB, 10× input',
  ]
  result.tables.push({ title: 'Time and peak memory', header, rows })

  if (options.workloads(['jsonLines']).length > 0) {
    const cases = ['jsonLines', 'oddJsonLines'].map((workload) => ({ engine: 'pairdd', workload }))
    const [plain, odd] = measure(cases, options)
    result.cells.push(plain, odd)
    result.tables.push({
      title: 'Falling back to JavaScript',
      header: ['', 'pairdd'],
      rows: [plain, odd].map((cell) => [titleOf(cell), timeAndMemoryOf(cell)]),
    })
    result.targets.push(under('time with 1% of records falling back', odd.ms / plain.ms, 1.5))
  }
  return result
}
