// Jobs on payments in CSV, with a header and quoted fields.

import { BUFFER_BYTES, quoted } from '../sql.mjs'

export const input = 'payments'
export const table = (path) =>
  `read_csv(${quoted(path)}, header = true, auto_detect = false, buffer_size = ${BUFFER_BYTES}, columns = {id: 'VARCHAR', day: 'DATE',
     customer: 'VARCHAR', country: 'VARCHAR', status: 'VARCHAR', amount: 'DOUBLE', note: 'VARCHAR'})`

const payments = (sc, path) => sc.csvFile(path, { columns: { amount: 'number' } })

const FEES = [
  { upTo: 100, rate: 0.03 },
  { upTo: 500, rate: 0.02 },
  { upTo: Infinity, rate: 0.01 },
]

function feeOf(amount) {
  let [fee, from] = [0, 0]
  for (const { upTo, rate } of FEES) {
    fee += (Math.min(amount, upTo) - from) * rate
    if (amount <= upTo) break
    from = upTo
  }
  return fee
}

function quarterOf(day) {
  const date = new Date(day)
  return `${date.getUTCFullYear()}-Q${Math.floor(date.getUTCMonth() / 3) + 1}`
}

export const jobs = {
  'tiered fees by quarter': {
    run: (sc, path) =>
      payments(sc, path)
        .map((payment) => [quarterOf(payment.day), feeOf(payment.amount)])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (
      t,
    ) => `SELECT y || '-Q' || q, fee FROM (SELECT year(day) AS y, quarter(day) AS q, sum(least(amount, 100) * 0.03
      + greatest(least(amount, 500) - 100, 0) * 0.02 + greatest(amount - 500, 0) * 0.01) AS fee FROM ${t} GROUP BY 1, 2)`,
  },
  'three largest by country': {
    run(sc, path) {
      const largest = (amounts) => amounts.sort((a, b) => b - a).slice(0, 3)
      return payments(sc, path)
        .map(({ country, amount }) => [country, [amount]])
        .reduceByKey((a, b) => largest([...a, ...b]))
        .collect()
    },
    sql: (t) => `SELECT country, m[1], m[2], m[3] FROM (SELECT country, max(amount, 3) AS m FROM ${t} GROUP BY 1)`,
  },
  'statuses by country': {
    run: (sc, path) =>
      payments(sc, path)
        .map((payment) => [payment.country, payment.status])
        .aggregateByKey(
          {},
          (counts, status) => {
            counts[status] = (counts[status] ?? 0) + 1
            return counts
          },
          (a, b) => {
            for (const status in b) a[status] = (a[status] ?? 0) + b[status]
            return a
          },
        )
        .mapValues((counts) => [counts.paid ?? 0, counts.failed ?? 0])
        .collect(),
    sql: (t) => `SELECT country, count_if(status = 'paid'), count_if(status = 'failed') FROM ${t} GROUP BY 1`,
  },
  'median by day': {
    run: (sc, path) =>
      payments(sc, path)
        .map((payment) => [payment.day, payment.amount])
        .groupByKey()
        .mapValues((amounts) => {
          const sorted = [...amounts].sort((a, b) => a - b)
          return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
        })
        .collect(),
    sql: (t) => `SELECT day::VARCHAR, median(amount) FROM ${t} GROUP BY day`,
  },
  'validation with an accumulator': {
    async run(sc, path) {
      const rejected = sc.longAccumulator()
      const total = await payments(sc, path)
        .filter((payment) => {
          const isValid = /^c\d{5,}$/.test(payment.customer) && !payment.note.includes('\n')
          if (!isValid) rejected.add(1)
          return isValid
        })
        .map((payment) => payment.amount)
        .sum()
      return [[Number(rejected.value), total]]
    },
    sql: (t) => `SELECT count_if(NOT valid), sum(amount) FILTER (valid) FROM (SELECT amount,
      regexp_matches(customer, '^c\\d{5,}$') AND NOT contains(note, chr(10)) AS valid FROM ${t})`,
  },
}
