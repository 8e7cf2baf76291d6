// Inputs eight times the budget, and plans that are large in ways other than their data.

import { measure } from '../measure.mjs'
import { atMost, megabytes, timeAndMemoryOf, titleOf, under } from '../report.mjs'
import { WORKLOADS } from '../workloads.mjs'
import { FLAT } from './scaling.mjs'

export const title = 'Memory'

const BUDGET = '256m'
const PEAK_ALLOWED = 256 * 2 ** 20 + 250e6

/** The scale at which each workload reads 2 GB. */
const SCALES = { sumByKey: 27, groupByKey: 27, sort: 20, join: 20, distinct: 27, skewedSum: 27, skewedJoin: 20 }

/** Each is run at `size` and at a tenth of it. */
const SHAPES = {
  manyPartitions: { size: 10_000, answer: (size) => [[5 * size, 10 * size, 20 * size]] },
  deepLineage: { size: 1000, answer: (size) => [[size]] },
  manyJobs: { size: 1000, answer: (size) => [[1000 * size]] },
}
/** Ten times the size takes 10 times as long if the cost is linear, and 100 times if it is quadratic. */
const LINEAR = 15

export function run(options) {
  const parts = [spilling(options), shapes(options)]
  return {
    cells: parts.flatMap(({ cells }) => cells),
    tables: parts.map(({ table }) => table),
    targets: parts.flatMap(({ targets }) => targets),
  }
}

function spilling(options) {
  const measured = options.workloads(Object.keys(SCALES)).map((workload) => {
    const job = { engine: 'pairdd', workload, scale: Number((SCALES[workload] * options.scale).toPrecision(6)) }
    // A budget that is never reached, since the default one depends on the machine.
    const unbounded = { ...job, memory: '1024g' }
    const peers = options.engines(['duckdb']).map((engine) => ({ ...job, engine, memory: BUDGET }))
    return measure([unbounded, { ...job, memory: BUDGET }, ...peers], options)
  })
  return {
    cells: measured.flat(),
    table: {
      title: 'Time and peak memory, past the budget',
      header: ['', 'pairdd, unbounded', `pairdd, ${BUDGET}`, `DuckDB, ${BUDGET}`],
      rows: measured.map(([free, bounded, peer]) => [titleOf(free), ...[free, bounded, peer].map(timeAndMemoryOf)]),
    },
    targets: measured.flatMap(([free, bounded]) => {
      const name = WORKLOADS[free.workload].title
      return [
        under(`${name}: peak memory`, bounded.peakBytes, PEAK_ALLOWED, megabytes),
        under(`${name}: time against unbounded`, bounded.ms / free.ms, 3),
      ]
    }),
  }
}

function shapes(options) {
  const measured = options.workloads(Object.keys(SHAPES)).map((workload) => {
    const { size, answer } = SHAPES[workload]
    return [size / 10, size].flatMap((size) => measure([{ engine: 'pairdd', workload, size }], options, answer(size)))
  })
  const nameOf = ({ workload, size }) => `${size.toLocaleString('en-US')} ${WORKLOADS[workload].title}`
  return {
    cells: measured.flat(),
    table: {
      title: 'Time and peak memory of large plans',
      header: ['', 'a tenth as many', 'in full'],
      rows: measured.map(([small, large]) => [nameOf(large), timeAndMemoryOf(small), timeAndMemoryOf(large)]),
    },
    targets: measured.flatMap(([small, large]) => [
      atMost(`${nameOf(large)}: time against a tenth as many`, large.ms / small.ms, LINEAR),
      atMost(`${nameOf(large)}: memory against a tenth as many`, large.peakBytes / small.peakBytes, FLAT),
    ]),
  }
}
