// The mean, lowest and highest temperature at each station, in one pass over a CSV file.
//
//   pairdd submit examples/averages.mts [PATH]

import { fileURLToPath } from 'node:url'
import { SparkContext } from 'pairdd'

const sc = new SparkContext()
const path = process.argv[2] ?? fileURLToPath(new URL('data/readings.csv', import.meta.url))

const stations = sc
  .csvFile(path, { columns: { celsius: 'number' } })
  .map((row) => [row.station, row.celsius])
  .aggregateByKey(
    { count: 0, sum: 0, min: Infinity, max: -Infinity },
    (a, x) => ({ count: a.count + 1, sum: a.sum + x, min: Math.min(a.min, x), max: Math.max(a.max, x) }),
    (a, b) => ({
      count: a.count + b.count,
      sum: a.sum + b.sum,
      min: Math.min(a.min, b.min),
      max: Math.max(a.max, b.max),
    }),
  )
  .sortByKey()

for await (const [station, { count, sum, min, max }] of stations) {
  console.log(`${station}: mean ${(sum / count).toFixed(1)}, from ${min} to ${max}`)
}
