// The aggregations on Apache Spark's own RDDs.

import { ensureSpark, NEWEST_SPARK } from '../../scripts/spark-env.mjs'
import { measure } from '../measure.mjs'
import { atLeast, cellOf, grid, timeOf } from '../report.mjs'
import { AGGREGATIONS, WORKLOADS } from '../workloads.mjs'

export const title = 'Against Apache Spark'

export async function run(options) {
  await ensureSpark()
  const engines = options.engines(['pyspark', 'spark', 'pairdd'])
  const workloads = options.workloads(AGGREGATIONS)
  const cells = workloads.flatMap((workload) => {
    const cases = engines.map((engine) => ({ engine, workload }))
    return measure(cases, options)
  })
  const targets = workloads.map((workload) => {
    const speed = cellOf(cells, workload, 'spark')?.ms / cellOf(cells, workload, 'pairdd')?.ms
    return atLeast(`${WORKLOADS[workload].title}: speed against Spark in Java`, speed, 5)
  })
  return { cells, tables: [grid('Time', cells, engines, timeOf)], targets, software: [`Spark ${NEWEST_SPARK}`] }
}
