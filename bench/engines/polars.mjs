// Lazy scans with a given schema. `setting` picks the streaming or the in-memory engine.

import pl from 'nodejs-polars'

const { col } = pl

const csv = (path, sep, schema) => pl.scanCSV(path, { sep, schema, hasHeader: false, quoteChar: '\x02', cache: false })
const lines = ({ inputs }) => csv(inputs[0], '\x01', { line: pl.Utf8 })
const measurements = ({ inputs }) => csv(inputs[0], ';', { station: pl.Utf8, temperature: pl.Float64 })

const groupBy = (frame, key) => frame.groupBy(key, false)
const rows = ({ setting }, frame) => frame.collectSync({ engine: setting }).rows()

/** `groups` has a column called `value`. */
function summary(options, groups) {
  const value = col('value').cast(pl.Float64)
  return rows(
    options,
    groups.select(value.count().alias('keys'), value.sum().alias('sum'), value.mul(value).sum().alias('squares')),
  )
}

const wordsOf = (frame, text) => frame.select(text.str.split(' ').alias('word')).explode('word')
const counted = (words) => groupBy(words, 'word').agg(pl.len().alias('value'))

export const wordCount = (options) => summary(options, counted(wordsOf(lines(options), col('line'))))

export const maxByKey = (options) =>
  rows(options, groupBy(measurements(options), 'station').agg(col('temperature').max()))

export function sumByKey(options) {
  const sales = csv(options.inputs[0], ',', { customer: pl.Utf8, amount: pl.Int64 })
  return summary(options, groupBy(sales, 'customer').agg(col('amount').sum().alias('value')))
}

export function jsonLines(options) {
  const events = pl.scanJson(options.inputs[0], { schema: { country: pl.Utf8, status: pl.Utf8, amount: pl.Float64 } })
  return rows(options, groupBy(events.filter(col('status').eq(pl.lit('paid'))), 'country').agg(col('amount').sum()))
}

// This binding has no split by regex. Its `\W` is Unicode's, so JavaScript's is spelled out.
export function realText(options) {
  const spaced = col('line').str.toLowerCase().str.replaceAll('[^a-z0-9_]+', ' ', false)
  return summary(options, counted(wordsOf(lines(options), spaced).filter(col('word').neq(pl.lit('')))))
}

export function oneBillionRows(options) {
  const temperature = col('temperature')
  const columns = [temperature.min().alias('min'), temperature.mean().alias('mean'), temperature.max().alias('max')]
  return rows(options, groupBy(measurements(options), 'station').agg(...columns))
}

const REQUEST = String.raw`^[^ ]+ [^ ]+ [^ ]+ \[[^\]]+\] "GET ([^ ]+) [^"]*" 200 ([0-9]+)`

// This binding extracts one group at a time. Lines that do not match form a group with no path.
export function accessLog(options) {
  const group = (index) => col('line').str.extract(pl.lit(REQUEST), index)
  const requests = lines(options).select(group(1).alias('path'), group(2).cast(pl.Int64).alias('size'))
  return rows(options, groupBy(requests, 'path').agg(col('size').sum())).filter(([path]) => path !== null)
}

export function join(options) {
  const orders = csv(options.inputs[0], ',', { id: pl.Int32, customer: pl.Int32, amount: pl.Int64 })
  const users = csv(options.inputs[1], ',', { customer: pl.Int32, age: pl.Int64 })
  const joined = orders.join(users, { on: 'customer', how: 'inner' })
  return rows(options, joined.select(pl.len(), col('amount').mul(col('age')).sum()))
}

export function sort({ inputs: [path], output, setting }) {
  const records = csv(path, ',', { key: pl.Utf8, amount: pl.Int32, note: pl.Utf8 })
  records.sort('key').sinkCSV(output, { includeHeader: false }).collectSync({ engine: setting })
}
