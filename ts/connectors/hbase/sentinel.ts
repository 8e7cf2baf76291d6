// When HBase fails in the middle of a scan, the gateway logs the error and answers as it does at the scan's end. So an
// end is believed only once the scan has met a sentinel: a cell that is known to lie at that end, or past it.

import { firstColumnOf } from './cell-set'
import { diagnose } from './diagnosis'
import { askForList, isUnexplained, notHBase, type Table } from './gateway'
import { NO_KEY } from './keys'
import { firstCell } from './scanner'

export interface Sentinel {
  readonly key: Buffer
  readonly column: Buffer
}

const FIRST_KEY_ONLY = {
  type: 'FilterList',
  op: 'MUST_PASS_ALL',
  filters: [{ type: 'FirstKeyOnlyFilter' }, { type: 'KeyOnlyFilter' }],
}

/**
 * The first cell that `families` have from `end` on, or else one in the last row that they have. Gives nothing only if
 * they have no cells at all.
 */
export async function findSentinel(
  table: Table,
  families: readonly string[],
  end: Buffer,
  signal: AbortSignal,
): Promise<Sentinel | undefined> {
  if (end.length > 0) {
    const columns = families.map((family) => Buffer.from(family))
    const page = await firstCell(table, { start: end, end: NO_KEY, columns, filter: FIRST_KEY_ONLY }, signal)
    if (page) return { key: page.lastKey, column: firstColumnOf(page.bytes) }
  }
  try {
    return await inLastRow(table, families, signal)
  } catch (error) {
    throw (isUnexplained(error) && (await diagnose(table, families, signal))) || error
  }
}

interface JsonRow {
  readonly key: string
  readonly Cell: readonly { readonly column: string }[]
}

/** By the gateway's other kind of scan, which does fail when HBase does, but cannot start at a key that is not text. */
async function inLastRow(
  table: Table,
  families: readonly string[],
  signal: AbortSignal,
): Promise<Sentinel | undefined> {
  const query = new URLSearchParams({
    reversed: 'true',
    limit: '1',
    filter: 'FirstKeyOnlyFilter() AND KeyOnlyFilter()',
  })
  // The gateway trims these names. Without them the sentinel may be in another family, which costs only time.
  if (families.every((family) => family === family.trim())) for (const name of families) query.append('column', name)
  const [row] = await askForList<JsonRow>(table, `*?${query}`, 'Row', signal)
  if (row === undefined) return undefined
  const [key, column] = [row?.key, row?.Cell?.[0]?.column]
  if (typeof key !== 'string' || typeof column !== 'string') throw notHBase(table)
  return { key: Buffer.from(key, 'base64'), column: Buffer.from(column, 'base64') }
}

/** For a scan that reads the sentinel's column only to meet it: keeps that column out of every other row. */
export function onlyInItsRow({ key, column }: Sentinel): object {
  const comparing = (type: string, op: string, bytes: Buffer): object => ({
    type,
    op,
    comparator: { type: 'BinaryComparator', value: bytes.toString('base64') },
  })
  const colon = column.indexOf(':')
  const filters = [
    comparing('RowFilter', 'EQUAL', key),
    comparing('FamilyFilter', 'NOT_EQUAL', column.subarray(0, colon)),
    comparing('QualifierFilter', 'NOT_EQUAL', column.subarray(colon + 1)),
  ]
  return { type: 'FilterList', op: 'MUST_PASS_ONE', filters }
}
