// More distinct keys than a Map can hold, under Node's default heap limit.

import { uniqueKeyCount } from '../datasets.mjs'
import { measure } from '../measure.mjs'
import { grid, timeAndMemoryOf } from '../report.mjs'
import { ENGINES } from '../workloads.mjs'

export const title = 'Many keys'

export function run(options) {
  const engines = options.engines(['duckdb', 'pairdd-js', 'pairdd'])
  const cases = engines.map((engine) => ({ engine, workload: 'uniqueKeys' }))
  const cells = measure(cases, options)
  const keys = uniqueKeyCount(options.scale).toLocaleString('en-US')
  const targets = cells
    .filter(({ engine }) => !ENGINES[engine].isPeer)
    .map(({ engine, failure }) => ({
      what: `${ENGINES[engine].title}: ${keys} keys under the default heap limit`,
      target: 'finishes',
      measured: failure === undefined ? 'finishes' : 'fails',
      met: failure === undefined,
    }))
  return { cells, tables: [grid('Time and peak memory', cells, engines, timeAndMemoryOf)], targets }
}
