// DuckDB is told each file's columns and dialect, so it sniffs nothing, and it is free to reorder rows.

import { DuckDBInstance } from '@duckdb/node-api'
import { BUFFER_BYTES, csv, linesOf, quoted } from '../sql.mjs'

async function query({ threads, memory, scratch }, sql) {
  const instance = await DuckDBInstance.create(':memory:', {
    threads: String(threads),
    preserve_insertion_order: 'false',
    temp_directory: scratch,
    autoinstall_known_extensions: 'false',
    ...(memory && { memory_limit: `${memory}iB` }),
  })
  const connection = await instance.connect()
  return (await connection.runAndReadAll(sql)).getRows()
}

const lines = ({ inputs }) => linesOf(inputs[0])
const measurements = ({ inputs }) => csv(inputs[0], ';', "station: 'VARCHAR', temperature: 'DOUBLE'")
const sales = ({ inputs }) => csv(inputs[0], ',', "customer: 'VARCHAR', amount: 'INTEGER'")

/** `groups` gives a column called `value`. */
const summary = (options, groups) =>
  query(options, `SELECT count(*), sum(v), sum(v * v) FROM (SELECT value::DOUBLE AS v FROM (${groups}))`)

export const wordCount = (options) =>
  summary(
    options,
    `SELECT count(*) AS value FROM (SELECT unnest(string_split(line, ' ')) AS word FROM ${lines(options)})
     GROUP BY word`,
  )

export const maxByKey = (options) =>
  query(options, `SELECT station, max(temperature) FROM ${measurements(options)} GROUP BY station`)

export const sumByKey = (options) =>
  summary(options, `SELECT sum(amount) AS value FROM ${sales(options)} GROUP BY customer`)

export const jsonLines = (options) =>
  query(
    options,
    `SELECT country, sum(amount)
     FROM read_ndjson(${quoted(options.inputs[0])}, columns = {country: 'VARCHAR', status: 'VARCHAR', amount: 'DOUBLE'})
     WHERE status = 'paid' GROUP BY country`,
  )

export const jsonRows = jsonLines

export const csvRows = (options) =>
  query(
    options,
    `SELECT country, sum(amount)
     FROM read_csv(${quoted(options.inputs[0])}, header = true, auto_detect = false, buffer_size = ${BUFFER_BYTES},
       columns = {id: 'VARCHAR', day: 'VARCHAR', customer: 'VARCHAR', country: 'VARCHAR', status: 'VARCHAR',
         amount: 'DOUBLE', note: 'VARCHAR'})
     WHERE status = 'paid' GROUP BY country`,
  )

// Extracting the words is faster here than splitting on what lies between them.
export const realText = (options) =>
  summary(
    options,
    `SELECT count(*) AS value
     FROM (SELECT unnest(regexp_extract_all(lower(line), '\\w+')) AS word FROM ${lines(options)})
     GROUP BY word`,
  )

export const oneBillionRows = (options) =>
  query(
    options,
    `SELECT station, min(temperature), avg(temperature), max(temperature) FROM ${measurements(options)}
     GROUP BY station`,
  )

const REQUEST = String.raw`^\S+ \S+ \S+ \[[^\]]+\] "GET (\S+) [^"]*" 200 (\d+)`

// Lines that do not match form a group with no sum. A filter on the match would be pushed down and run the regex twice.
export const accessLog = async (options) => {
  const rows = await query(
    options,
    `SELECT request.path, sum(nullif(request.size, '')::INTEGER)
     FROM (SELECT regexp_extract(line, '${REQUEST}', ['path', 'size']) AS request FROM ${lines(options)})
     GROUP BY request.path`,
  )
  return rows.filter(([, sum]) => sum !== null)
}

export const join = (options) =>
  query(
    options,
    `SELECT count(*), sum(amount * age)
     FROM ${csv(options.inputs[0], ',', "id: 'INTEGER', customer: 'INTEGER', amount: 'INTEGER'")}
     JOIN ${csv(options.inputs[1], ',', "customer: 'INTEGER', age: 'INTEGER'")} USING (customer)`,
  )

export async function sort(options) {
  const records = csv(options.inputs[0], ',', "key: 'VARCHAR', amount: 'INTEGER', note: 'VARCHAR'")
  await query(options, `COPY (FROM ${records} ORDER BY key) TO ${quoted(options.output)} (FORMAT csv, HEADER false)`)
}

export const groupByKey = (options) =>
  summary(options, `SELECT list_max(list(amount)) AS value FROM ${sales(options)} GROUP BY customer`)

export const distinct = (options) =>
  query(options, `SELECT count(*) FROM (SELECT DISTINCT line FROM ${lines(options)})`)
