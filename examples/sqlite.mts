// Reads a SQLite table as an RDD, and prints the commonest values of one column. It needs the `sqlite3` program.
//
//   npx pairdd submit examples/sqlite.mts shop.db orders item

import { execFile } from 'node:child_process'
import { resolve } from 'node:path'
import { type PartitionedSource, SparkContext } from 'pairdd'

type Row = Record<string, unknown>

/** The rowids from `first` to `last`. They have 64 bits, so they leave SQLite as text. */
interface Range {
  first: bigint
  last: bigint
}

const PAGE_ROWS = 5000

function query(file: string, sql: string): Promise<Row[]> {
  return new Promise((done, fail) => {
    execFile('sqlite3', ['-readonly', '-json', file, sql], { maxBuffer: 2 ** 28 }, (error, json) => {
      if (error) fail(error)
      else done(json === '' ? [] : JSON.parse(json))
    })
  })
}

function sqliteTable(path: string, table: string, numPartitions: number): PartitionedSource<Row, Range> {
  const file = resolve(path)
  const quoted = `"${table.replaceAll('"', '""')}"`
  return {
    name: table,

    async partitions() {
      const sql = `SELECT CAST(min(rowid) AS TEXT) AS least, CAST(max(rowid) AS TEXT) AS most FROM ${quoted}`
      const [{ least, most }] = await query(file, sql)
      if (least === null) return []
      const [start, end] = [BigInt(String(least)), BigInt(String(most)) + 1n]
      const edge = (index: number) => start + ((end - start) * BigInt(index)) / BigInt(numPartitions)
      return Array.from({ length: numPartitions }, (_, index) => ({ first: edge(index), last: edge(index + 1) - 1n }))
    },

    // Each page starts after the last rowid of the one before. OFFSET would read the skipped rows again.
    async *read({ first, last }) {
      for (let next = first; next <= last; ) {
        const rest = `WHERE rowid BETWEEN ${next} AND ${last} ORDER BY rowid LIMIT ${PAGE_ROWS}`
        const page = await query(file, `SELECT *, CAST(rowid AS TEXT) AS _position FROM ${quoted} ${rest}`)
        yield page.map(({ _position, ...row }) => row)
        if (page.length < PAGE_ROWS) return
        next = BigInt(String(page[PAGE_ROWS - 1]._position)) + 1n
      }
    },
  }
}

const [path, table, column] = process.argv.slice(2)
if (column === undefined) {
  console.error('Give a database file, a table and a column')
  process.exit(1)
}

const sc = new SparkContext()
const commonest = await sc
  .fromSource(sqliteTable(path, table, sc.defaultParallelism))
  .map((row) => [row[column], 1])
  .reduceByKey((a, b) => a + b)
  .top(10, ([, count]) => count)

for (const [value, count] of commonest) console.log(`${value}: ${count}`)
