// A workload is a job and its inputs. Each engine's module exports a function by the name of the job, which takes
// `{ inputs, output, scratch, threads, setting, memory, size }` and gives rows, or writes its answer under `output`.
//
// A job with many keys gives one row, its *summary*: the number of keys, the sum of their values, and the sum of the
// values' squares. That depends on every group, yet the time does not go to building millions of JavaScript objects.

/** `only` limits a workload's engines. */
export const WORKLOADS = {
  wordCount: { title: 'word count', inputs: ['words'] },
  maxByKey: { title: 'max by key', inputs: ['measurements'] },
  sumByKey: { title: 'sum by key', inputs: ['sales'] },
  jsonLines: { title: 'JSON Lines filter and sum', inputs: ['events'] },
  realText: { title: 'word count on real text', inputs: ['realText'] },
  oneBillionRows: { title: 'min, mean and max by key', inputs: ['measurements'] },
  accessLog: { title: 'access log regex', inputs: ['accessLog'] },
  csvRows: { title: 'csvFile filter and sum', inputs: ['payments'], only: ['duckdb', 'pairdd-js', 'pairdd'] },
  jsonRows: { title: 'jsonFile filter and sum', inputs: ['events'], only: ['duckdb', 'pairdd-js', 'pairdd'] },
  join: { title: 'join', inputs: ['orders', 'users'] },
  sort: { title: 'sort', inputs: ['records'] },

  oddJsonLines: { title: 'JSON Lines, 1% falling back', job: 'jsonLines', inputs: ['oddEvents'] },
  uniqueKeys: { title: 'sum by key, no key repeated', job: 'sumByKey', inputs: ['uniqueKeys'] },
  groupByKey: { title: 'group by key', inputs: ['sales'] },
  distinct: { title: 'distinct', inputs: ['sales'] },
  skewedSum: { title: 'sum by key, 90% on one key', job: 'sumByKey', inputs: ['skewedSales'] },
  skewedJoin: { title: 'join, 90% on one key', job: 'join', inputs: ['skewedOrders', 'users'] },
  manyPartitions: { title: 'partitions', inputs: [] },
  deepLineage: { title: 'steps in a lineage', inputs: [] },
  manyJobs: { title: 'jobs in a loop', inputs: [] },
}

export const AGGREGATIONS = ['wordCount', 'maxByKey', 'sumByKey', 'jsonLines']
export const COMPARED = [
  ...AGGREGATIONS,
  'realText',
  'oneBillionRows',
  'accessLog',
  'csvRows',
  'jsonRows',
  'join',
  'sort',
]

/** An engine with several `settings` is tried with each, and measured with the fastest. `only` limits its workloads. */
export const ENGINES = {
  loop: { title: 'one loop', module: 'loop' },
  workers: { title: 'workers, same lambdas', module: 'workers', settings: ['lambdas'], only: AGGREGATIONS },
  'workers-tuned': { title: 'workers, own parser', module: 'workers' },
  polars: { title: 'Polars', module: 'polars', settings: ['streaming', 'in-memory'], isPeer: true },
  duckdb: { title: 'DuckDB', module: 'duckdb', isPeer: true },
  'pairdd-js': { title: 'pairdd, compile off', module: 'pairdd', settings: ['javascript'] },
  'pairdd-v8': { title: 'pairdd, lambdas in V8', module: 'pairdd', settings: ['lambdas'], only: AGGREGATIONS },
  pairdd: { title: 'pairdd', module: 'pairdd' },
  pyspark: { title: 'PySpark', module: 'spark', settings: ['python'] },
  spark: { title: 'Spark in Java', module: 'spark', settings: ['java'] },
}
