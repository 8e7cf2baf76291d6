// Sizes that are known before anything runs.

import { withAncestors } from '../lineage/ancestors'
import type { Node } from '../lineage/node'

const BYTES_PER_NUMBER = 8
const BYTES_PER_RECORD = 32

/** The bytes of all the input behind an RDD. Filters and folds are taken to keep them all. */
export function estimateBytes(node: Node): number {
  let bytes = 0
  for (const { operation } of withAncestors(node)) {
    if (operation.kind === 'range') bytes += BYTES_PER_NUMBER * operation.length
    else if (operation.kind === 'collection') bytes += BYTES_PER_RECORD * operation.records.length
    else if (operation.kind === 'hadoop') return Infinity
    else if (operation.kind === 'files') {
      for (const splits of operation.splits()) for (const { start, end } of splits) bytes += end - start
    }
  }
  return bytes
}
