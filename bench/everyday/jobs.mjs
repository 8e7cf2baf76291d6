// Jobs in the style that people write: helpers, classes, loops, dates and collections. Each has a twin in SQL.

import * as events from './events.mjs'
import * as logs from './logs.mjs'
import * as payments from './payments.mjs'
import * as text from './text.mjs'

/** By name: `{ input, run(sc, path), sql(path) }`. Both give rows whose first column is a key. */
export const JOBS = Object.fromEntries(
  [logs, events, payments, text].flatMap(({ input, table, jobs }) =>
    Object.entries(jobs).map(([name, { run, sql }]) => [name, { input, run, sql: (path) => sql(table(path)) }]),
  ),
)
