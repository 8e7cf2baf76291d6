// Cuts a table into partitions.

import { retrying } from '../retry'
import { askForList, isUnheard, mayPass, notHBase, type Table } from './gateway'
import { cutAt, type KeyRange } from './keys'

/** Where each region starts. A region's name also holds that key, but as text, which loses bytes. */
export async function regionStarts(table: Table, signal?: AbortSignal): Promise<Buffer[]> {
  // This is the first request, so a refused connection most likely means a wrong address.
  const rule = { retries: table.retries, mayPass: (error: unknown) => mayPass(error) && !isUnheard(error), signal }
  const regions = await retrying(rule, () =>
    askForList<{ readonly startKey?: unknown } | null>(table, 'regions', 'Region', signal),
  )
  return regions.map((region) => {
    if (typeof region?.startKey !== 'string') throw notHBase(table)
    return Buffer.from(region.startKey, 'base64')
  })
}

/**
 * The part of `range` in each region. The list may name a region twice, or miss one that is being split, so only its
 * start keys are used. A scan is not bound to a region: these ranges stay right when regions split or merge.
 */
export async function rangesByRegion(table: Table, range: KeyRange): Promise<KeyRange[]> {
  return cutAt(range, await regionStarts(table))
}
