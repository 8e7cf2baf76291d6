// Every workload on every engine that runs in Node.

import { NoRealText } from '../data.mjs'
import { measure } from '../measure.mjs'
import { above, atLeast, atMost, cellOf, grid, megabytes, timeOf, times } from '../report.mjs'
import { AGGREGATIONS, COMPARED, ENGINES, WORKLOADS } from '../workloads.mjs'

export const title = 'Side by side'

export function run(options) {
  const engines = options.engines([
    'loop',
    'workers',
    'workers-tuned',
    'polars',
    'duckdb',
    'pairdd-js',
    'pairdd-v8',
    'pairdd',
  ])
  const cells = options.workloads(COMPARED).flatMap((workload) => {
    try {
      const cases = engines
        .filter((engine) => ENGINES[engine].only?.includes(workload) ?? true)
        .filter((engine) => WORKLOADS[workload].only?.includes(engine) ?? true)
        .map((engine) => ({ engine, workload }))
      return measure(cases, options)
    } catch (error) {
      if (!(error instanceof NoRealText)) throw error
      console.error(`Leaving out ${workload}: ${error.message}`)
      return []
    }
  })
  const others = engines.filter((engine) => engine !== 'pairdd')
  const speedUp = (cell, workload) => times(cell?.ms / cellOf(cells, workload, 'pairdd')?.ms)
  const tables = [
    grid('Time', cells, engines, timeOf),
    grid('Peak memory', cells, engines, (cell) => megabytes(cell?.peakBytes)),
  ]
  if (engines.includes('pairdd') && others.length > 0) {
    tables.push(grid("pairdd's speed as a multiple of each engine's", cells, others, speedUp))
  }
  return { cells, tables, targets: targetsOf(cells).filter(({ met }) => met !== undefined) }
}

function targetsOf(cells) {
  const ratio = (field, workload, a, b) => cellOf(cells, workload, a)?.[field] / cellOf(cells, workload, b)?.[field]
  const label = (workload, engine, what, peer) =>
    `${WORKLOADS[workload].title}: ${what} against ${ENGINES[peer].title}${engine === 'pairdd' ? '' : ', lambdas in V8'}`
  const speed = (workload, engine, peer) => [
    label(workload, engine, 'speed', peer),
    ratio('ms', workload, peer, engine),
  ]
  const memory = (workload, engine, peer) => [
    label(workload, engine, 'memory', peer),
    ratio('peakBytes', workload, engine, peer),
  ]
  const product = AGGREGATIONS.reduce((all, workload) => all * ratio('ms', workload, 'duckdb', 'pairdd'), 1)

  return [
    atLeast('the four aggregations: geometric mean of speed against DuckDB', product ** (1 / 4), 1.5),
    ...['duckdb', 'polars'].flatMap((peer) =>
      [...AGGREGATIONS, 'realText'].map((workload) => above(...speed(workload, 'pairdd', peer), 1)),
    ),
    ...['csvRows', 'jsonRows', 'join', 'sort'].map((workload) => atLeast(...speed(workload, 'pairdd', 'duckdb'), 1)),
    ...COMPARED.map((workload) => atMost(...memory(workload, 'pairdd', 'duckdb'), 1)),
    ...Object.entries({ wordCount: 1.5, maxByKey: 1, sumByKey: 3, jsonLines: 1 }).map(([workload, bound]) =>
      atLeast(...speed(workload, 'pairdd-v8', 'workers'), bound),
    ),
    atMost(...memory('sumByKey', 'pairdd-v8', 'workers'), 1),
  ]
}
