// Makes rows of a scanner's pages. The gateway counts cells and not rows, so a row is held until the next one begins.

import { isUtf8 } from 'node:buffer'
import { shown } from '../../common/errors'
import { CELL, COLUMN, Fields, KEY, ROW, VALUE } from './cell-set'
import { nameOf } from './columns'
import { failure, type Table } from './gateway'
import { NO_KEY, shownKey } from './keys'
import type { HBaseEncoding, HBaseRow } from './options'

export type Row = HBaseRow<HBaseEncoding>

/** Rows mostly have the columns of the row before. So many are remembered, by position. */
const NAMES_KEPT = 1024

export class RowAssembler {
  readonly #table: Table
  readonly #isText: boolean
  readonly #leftOut: string | undefined
  readonly #names: { readonly bytes: Uint8Array; readonly name: string }[] = []
  /** The row that may go on in the next page. It is absent if its only cell is left out. */
  #held: Row | undefined
  #heldKey = NO_KEY
  /** The key of the last row that has been given, or is empty. */
  lastKey = NO_KEY

  /** `leftOut` is a column that the scanner reads, but that the user did not ask for. */
  constructor(table: Table, encoding: HBaseEncoding, leftOut: string | undefined) {
    this.#table = table
    this.#isText = encoding === 'utf8'
    this.#leftOut = leftOut
  }

  /** Gives the rows that are now known to be whole. */
  add(bytes: Buffer): Row[] {
    const rows: Row[] = []
    if (bytes.length === 0) return rows
    const fields = new Fields(bytes)
    let row = this.#held
    let [keyStart, keyEnd, priorStart, priorEnd] = [0, 0, 0, 0]
    let { lastKey } = this
    while (fields.at < bytes.length) {
      const rowEnd = fields.enter(ROW, bytes.length)
      priorStart = keyStart
      priorEnd = keyEnd
      keyEnd = fields.enter(KEY, rowEnd)
      keyStart = fields.at
      if (priorEnd > 0 || this.#heldKey.compare(bytes, keyStart, keyEnd) !== 0) {
        if (row) rows.push(row)
        row = undefined
        if (this.#heldKey.length > 0) lastKey = this.#heldKey
      }
      fields.at = keyEnd
      for (let position = 0; fields.at < rowEnd; position++) {
        const cellEnd = fields.enter(CELL, rowEnd)
        const columnEnd = fields.enter(COLUMN, cellEnd)
        const name = this.#nameAt(position, bytes, fields.at, columnEnd)
        fields.at = columnEnd
        fields.skipTimestamp()
        const valueEnd = fields.enter(VALUE, cellEnd)
        if (name !== this.#leftOut) {
          row ??= [this.#decode(bytes, keyStart, keyEnd) ?? this.#notText(bytes, keyStart, keyEnd), {}]
          // A name holds a colon, so it is never `__proto__`.
          row[1][name] = this.#decode(bytes, fields.at, valueEnd) ?? this.#notText(bytes, keyStart, keyEnd, name)
        }
        fields.at = cellEnd
      }
    }
    // Copies, since the user may change a key that is a view of the page.
    this.lastKey = priorEnd > 0 ? Buffer.from(bytes.subarray(priorStart, priorEnd)) : lastKey
    this.#heldKey = Buffer.from(bytes.subarray(keyStart, keyEnd))
    this.#held = row
    return rows
  }

  /** Gives the row that was held, for no more of it will come. */
  finish(): Row[] {
    this.lastKey = this.#heldKey
    return this.#held ? [this.#held] : []
  }

  #nameAt(position: number, bytes: Buffer, start: number, end: number): string {
    const known = this.#names[position]
    if (known?.bytes.length === end - start) {
      const knownBytes = known.bytes
      let at = start
      while (at < end && bytes[at] === knownBytes[at - start]) at++
      if (at === end) return known.name
    }
    const column = bytes.subarray(start, end)
    const name = nameOf(column)
    if (position < NAMES_KEPT) this.#names[position] = { bytes: Buffer.from(column), name }
    return name
  }

  /** Gives nothing for bytes that should be text and are not. */
  #decode(bytes: Buffer, start: number, end: number): string | Buffer | undefined {
    if (!this.#isText) return bytes.subarray(start, end)
    const text = bytes.toString('utf8', start, end)
    return !text.includes('\ufffd') || isUtf8(bytes.subarray(start, end)) ? text : undefined
  }

  #notText(bytes: Buffer, keyStart: number, keyEnd: number, column?: string): never {
    const place = column === undefined ? 'the key' : `the column ${shown(column)}`
    const row = shownKey(bytes.subarray(keyStart, keyEnd))
    const why = `has bytes that are not UTF-8 in ${place} of the row ${row}. Read it with the encoding 'bytes'`
    throw failure(this.#table, 'INVALID_ENCODING', why)
  }
}
