// Reads a range of rows in a task. After a setback a new scanner starts just past the last row that was given.

import { backOff } from '../retry'
import { stoppable } from '../stoppable'
import { piecesOf, rowsBefore } from './cell-set'
import { bytesOf, familyOf, isChosen, nameOf } from './columns'
import { diagnose } from './diagnosis'
import { mayPass, setback, type Table } from './gateway'
import { isBefore, type KeyRange, keyAfter, shownKey } from './keys'
import type { HBaseEncoding } from './options'
import { type Row, RowAssembler } from './rows'
import { pagesOf } from './scanner'
import { findSentinel, onlyInItsRow } from './sentinel'

export interface Scan {
  readonly table: Table
  /** None means all. */
  readonly columns: readonly string[]
  readonly encoding: HBaseEncoding
  readonly pageSize: number
}

/** What is still to be read. It shrinks as rows are given. */
interface Rest {
  start: Buffer
  readonly end: Buffer
}

export function scanRange(scan: Scan, range: KeyRange): AsyncIterable<Row[]> {
  return stoppable(async function* (signal) {
    const rest: Rest = { ...range }
    for (let failures = 0; ; ) {
      const { start } = rest
      try {
        return yield* scanOnce(scan, rest, signal)
      } catch (error) {
        if (!mayPass(error)) throw error
        failures = rest.start === start ? failures + 1 : 1
        if (failures > scan.table.retries) throw error
      }
      await backOff(failures, signal)
    }
  })
}

/** Returns only if it has given every row. */
async function* scanOnce(scan: Scan, rest: Rest, signal: AbortSignal): AsyncGenerator<Row[], void> {
  const { table, columns, encoding, pageSize } = scan
  const { start, end } = rest
  if (!isBefore(start, end)) return
  const families = [...new Set(columns.map(familyOf))]
  const sentinel = await findSentinel(table, families, end, signal)
  const extra = sentinel && !isChosen(columns, nameOf(sentinel.column)) ? sentinel : undefined
  const request = {
    start,
    end: sentinel && !isBefore(sentinel.key, end) ? keyAfter(sentinel.key) : end,
    columns: [...columns.map((name) => bytesOf(name) as Buffer), ...(extra ? [extra.column] : [])],
    filter: extra && onlyInItsRow(extra),
    pageSize,
  }
  const assembler = new RowAssembler(table, encoding, extra && nameOf(extra.column))
  const advancing = (rows: Row[]): Row[] => {
    if (assembler.lastKey.length > 0) rest.start = keyAfter(assembler.lastKey)
    return rows
  }

  let hasArrived = sentinel === undefined || sentinel.key.compare(start) < 0
  for await (const { bytes, lastKey } of pagesOf(table, request, signal)) {
    const isPast = !isBefore(lastKey, end)
    hasArrived ||= isPast || (sentinel !== undefined && lastKey.compare(sentinel.key) >= 0)
    for (const piece of piecesOf(isPast ? rowsBefore(bytes, end) : bytes)) yield advancing(assembler.add(piece))
    if (isPast) break
  }
  // The gateway has each row whole from HBase, so it never runs out in the middle of one.
  yield advancing(assembler.finish())
  if (hasArrived) return
  const why = `cannot be read from the row ${shownKey(rest.start)} on. The gateway's log says why`
  throw (await diagnose(table, families, signal)) ?? setback(table, why)
}
