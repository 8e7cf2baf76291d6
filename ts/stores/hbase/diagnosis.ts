// The gateway does not say why a scan has failed. Other requests do, each for a cause of its own.

import { shown } from '../../arguments'
import type { PairddError } from '../../errors'
import { askForList, failure, JSON_TYPE, refusal, send, type Table } from './gateway'
import { NO_KEY } from './keys'
import { firstCell } from './scanner'

/** Gives, or throws, a cause that trying again will not cure. Gives nothing if it finds none. */
export async function diagnose(
  table: Table,
  families: readonly string[],
  signal: AbortSignal,
): Promise<PairddError | undefined> {
  // Reading a row, whether or not there is one, finds a lack of permission.
  const row = await send(table, { method: 'GET', path: 'row', type: JSON_TYPE, signal })
  if (row.status === 403) return refusal(table, row)

  try {
    const schema = await askForList<{ readonly name?: unknown } | null>(table, 'schema', 'ColumnSchema', signal)
    const missing = families.find((family) => !schema.some((known) => known?.name === family))
    if (missing !== undefined) return failure(table, 'TABLE_NOT_FOUND', `has no column family ${shown(missing)}`)
  } catch (error) {
    // One who may read a table may still not see its schema.
    if ((error as PairddError).code !== 'ACCESS_DENIED') throw error
  }

  // A scanner finds that the table is disabled.
  await firstCell(table, { start: NO_KEY, end: Buffer.of(0), columns: [] }, signal)
  return undefined
}
