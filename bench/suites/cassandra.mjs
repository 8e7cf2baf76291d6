// A full scan of a Cassandra table, against plain loops with the same driver. Each sums the rows by shop.

import { createRequire } from 'node:module'
import { CASSANDRA_VERSION, plainClient, startCassandra } from '../../scripts/cassandra.mjs'
import { compareScans } from './scan.mjs'

export const title = 'Cassandra'

const require = createRequire(import.meta.url)
const ROWS = 1_000_000
const ROWS_PER_TILL = 100
const PAGE = { prepare: true, fetchSize: 5000 }

function saleOf(n) {
  const till = Math.floor(n / ROWS_PER_TILL)
  return {
    till,
    n,
    shop: `shop-${till % 97}`,
    item: `item number ${n % 5003}`,
    cents: n % 1000,
    at: new Date(n * 1000),
  }
}

/** Uses every column that is not in the key. */
const weightOf = (sale) => sale.cents + sale.item.length + (sale.at.getTime() % 7)

function addTo(sums, sale) {
  sums.set(sale.shop, (sums.get(sale.shop) ?? 0) + weightOf(sale))
}

async function withLoop({ connection }, loop) {
  const [client, sums] = [await plainClient(connection), new Map()]
  await loop(async (query, values) => {
    let pageState
    do {
      const page = await client.execute(query, values, { ...PAGE, pageState })
      for (const sale of page.rows) addTo(sums, sale)
      pageState = page.pageState
    } while (pageState)
  })
  await client.shutdown()
  return Object.fromEntries(sums)
}

export const SCANS = {
  loop: {
    title: 'a paged loop',
    scan: (settings) => withLoop(settings, (readAll) => readAll(`SELECT * FROM bench.${settings.table}`, [])),
  },
  ranges: {
    title: 'paged loops at once, by token range',
    scan(settings, threads) {
      const query = `SELECT * FROM bench.${settings.table} WHERE token(till) > ? AND token(till) <= ?`
      const edge = (i) => String(((2n ** 64n - 1n) * BigInt(i)) / BigInt(threads) - 2n ** 63n)
      const ranges = Array.from({ length: threads }, (_, i) => [edge(i), edge(i + 1)])
      return withLoop(settings, (readAll) => Promise.all(ranges.map((range) => readAll(query, range))))
    },
  },
  pairdd: {
    title: 'pairdd',
    async scan({ connection, table }, threads) {
      const { SparkContext } = require('../..')
      const sums = await new SparkContext({ master: `local[${threads}]` })
        .cassandraTable('bench', table, connection)
        .map((sale) => [sale.shop, weightOf(sale)])
        .reduceByKey((a, b) => a + b)
        .collect()
      return Object.fromEntries(sums)
    },
  },
}

export async function run(options) {
  const { SparkContext } = require('../..')
  const server = await startCassandra({ quick: false })
  const { connection } = server
  const [admin, sc] = [await plainClient(connection), new SparkContext()]
  async function fill(rows) {
    const table = `sales_${rows}`
    await admin.execute(
      `CREATE TABLE bench.${table} (till int, n int, shop text, item text, cents int, at timestamp, PRIMARY KEY (till, n))`,
    )
    await sc
      .range(0, rows)
      .map(saleOf)
      .saveToCassandra('bench', table, { ...connection, concurrency: 4 })
    await server.settle('bench')
    const sums = new Map()
    for (let n = 0; n < rows; n++) addTo(sums, saleOf(n))
    return { settings: { connection, table }, answer: Object.fromEntries(sums) }
  }
  try {
    const replication = "{ 'class': 'SimpleStrategy', 'replication_factor': 1 }"
    await admin.execute(`CREATE KEYSPACE bench WITH replication = ${replication} AND durable_writes = false`)
    const software = [`Cassandra ${CASSANDRA_VERSION}`, `cassandra-driver ${require('cassandra-driver').version}`]
    return { ...(await compareScans({ suite: import.meta.url, rows: ROWS, fill }, options)), software }
  } finally {
    await Promise.all([admin.shutdown(), sc.stop()])
    await server.stop()
  }
}
