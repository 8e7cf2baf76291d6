// The gateway does not say why a scan has failed, or why a write hangs. Other requests do, each for a cause of its own.

import type { PairddError } from '../../common/errors'
import { shown } from '../../common/errors'
import { askForList, failure, isDisabled, JSON_TYPE, refusal, send, type Table } from './gateway'
import { NO_KEY } from './keys'
import { firstCell } from './scanner'

/** In milliseconds. */
const WAIT_FOR_STATE = 5000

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

  await checkEnabled(table, signal)
  return undefined
}

/** Only a scanner finds that a table is disabled. Its other failures say nothing: a writer may not be allowed one. */
export async function checkEnabled(table: Table, signal: AbortSignal): Promise<void> {
  const impatient = { ...table, timeout: Math.min(table.timeout, WAIT_FOR_STATE) }
  try {
    await firstCell(impatient, { start: NO_KEY, end: Buffer.of(0), columns: [] }, signal)
  } catch (error) {
    if (isDisabled(error) || signal.aborted) throw error
  }
}
