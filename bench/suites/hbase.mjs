// A full scan of an HBase table through its REST gateway, which sums an amount by country.

import { HBASE_VERSION, startHBase } from '../../scripts/hbase.mjs'
import { forEachRow } from './hbase-loop.mjs'
import { compareScans } from './scan.mjs'

export const title = 'HBase'

const ROWS = 2_000_000
const REGIONS = 4

const keyOf = (n) => `order-${String(n).padStart(10, '0')}`
const rowOf = (n) => [
  keyOf(n),
  {
    'd:amount': String((n * 7919) % 10_000),
    'd:country': `country-${n % 50}`,
    'd:customer': `customer-${(n * 31) % 100_000}`,
    'd:note': `order number ${n}, to be left at the door`,
  },
]

const saleOf = ([, cells]) => [cells['d:country'], Number(cells['d:amount'])]

/** The totals by country of the rows that `forEach` visits. */
async function totalsOf(forEach) {
  const totals = new Map()
  await forEach((row) => {
    const [country, amount] = saleOf(row)
    totals.set(country, (totals.get(country) ?? 0) + amount)
  })
  return Object.fromEntries(totals)
}

async function context(threads) {
  const { SparkContext } = (await import('../../dist/index.js')).default
  return new SparkContext({ master: `local[${threads}]` })
}

export const SCANS = {
  jsonLoop: {
    title: 'a paged loop, JSON',
    scan: (table) => totalsOf((visit) => forEachRow(table, 'json', visit)),
  },
  loop: {
    title: 'a paged loop, protobuf',
    scan: (table) => totalsOf((visit) => forEachRow(table, 'protobuf', visit)),
  },
  pairdd: {
    title: 'pairdd',
    async scan({ url, name }, threads) {
      const sales = (await context(threads)).hbaseTable(name, { url, encoding: 'utf8' }).map(saleOf)
      return Object.fromEntries(await sales.reduceByKey((a, b) => a + b).collect())
    },
  },
}

export async function fillTable(hbase, rows, threads) {
  const [name, sc] = [`orders${rows}`, await context(threads)]
  const splits = Array.from({ length: REGIONS - 1 }, (_, n) => keyOf(Math.ceil(((n + 1) * rows) / REGIONS)))
  await hbase.create(name, ['d'], [...new Set(splits)])
  await sc.range(0, rows, 1, REGIONS).map(rowOf).saveToHBase(name, { url: hbase.url })
  await Promise.all([sc.stop(), hbase.ask('flush', name)])
  const answer = await totalsOf((visit) => {
    for (let n = 0; n < rows; n++) visit(rowOf(n))
  })
  return { settings: { url: hbase.url, name }, answer }
}

export async function run(options) {
  const hbase = await startHBase({ quick: false })
  try {
    const fill = (rows) => fillTable(hbase, rows, options.threads)
    const result = await compareScans({ suite: import.meta.url, rows: ROWS, fill }, options)
    return { ...result, software: [`HBase ${HBASE_VERSION}`] }
  } finally {
    await hbase.stop()
  }
}
