// Writes a partition in a task.

import { shown } from '../../common/errors'
import { retrying } from '../retry'
import { stoppable } from '../stoppable'
import { writeInBatches } from '../write-batches'
import { type Content, encodeRow } from './cell-set'
import { bytesOf } from './columns'
import { checkEnabled } from './diagnosis'
import { ask, failure, mayPass, PROTOBUF_TYPE, type Table } from './gateway'
import { LONGEST_KEY } from './keys'

export interface Save {
  readonly table: Table
  readonly batchSize: number
  readonly batchBytes: number
}

const NAMES_KEPT = 1024

/** Gives no records. It is an iterable so that it hears of a cancellation. */
export function putRows({ table, batchSize, batchBytes }: Save, records: Iterable<unknown>): AsyncIterable<never> {
  // One request at a time, so that of two values for a cell the later one stays.
  const limits = { size: batchSize, concurrency: 1, weight: { of: (row: Buffer) => row.length, most: batchBytes } }
  return stoppable(async function* (signal) {
    await writeInBatches(encoded(table, records), limits, (rows) => {
      // The path must name a row, but the keys in the body prevail.
      const request = { method: 'PUT', path: 'rows', type: PROTOBUF_TYPE, body: Buffer.concat(rows), signal } as const
      return retrying({ retries: table.retries, mayPass, signal }, async (failures) => {
        if (failures > 0) await checkEnabled(table, signal)
        await ask(table, request)
      })
    })
    yield* []
  })
}

function isContent(value: unknown): value is Content {
  return typeof value === 'string' ? value.isWellFormed() : value instanceof Uint8Array
}

function* encoded(table: Table, records: Iterable<unknown>): Generator<Buffer> {
  const known = new Map<string, Buffer>()
  for (const record of records) {
    const refuse = (why: string): never => {
      throw failure(table, 'NOT_SERIALIZABLE', `cannot hold ${shown(record)}: ${why}`)
    }
    const columnOf = (name: string): Buffer => {
      const column = (name.includes(':') && bytesOf(name)) || refuse(`${shown(name)} is not 'family:qualifier'`)
      if (known.size < NAMES_KEPT) known.set(name, column)
      return column
    }
    const [key, cells] = Array.isArray(record) && record.length === 2 ? record : []
    if (typeof cells !== 'object' || cells === null || Symbol.iterator in cells) {
      refuse("a row is [key, { 'family:qualifier': value }]")
    }
    if (!isContent(key) || key.length === 0 || Buffer.byteLength(key) > LONGEST_KEY) {
      refuse(`a key is well-formed text or bytes, from 1 to ${LONGEST_KEY} bytes long`)
    }
    const names = Object.keys(cells)
    if (names.length === 0) refuse('a row has at least one cell')
    const columns = names.map((name) => known.get(name) ?? columnOf(name))
    const values = names.map((name): Content => {
      const value: unknown = cells[name]
      return isContent(value) ? value : refuse(`the value of ${shown(name)} is not well-formed text or bytes`)
    })
    yield encodeRow(key, columns, values)
  }
}
