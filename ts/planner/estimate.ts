// Sizes that are known before anything runs.

import { withAncestors } from '../lineage/ancestors'
import type { Node } from '../lineage/node'

const BYTES_PER_NUMBER = 8
const BYTES_PER_RECORD = 32

/**
 * The bytes of all the input behind an RDD. Filters and folds are taken to keep them all. Hadoop's formats and local
 * checkpoints do not say, and count as infinite.
 */
export function estimateBytes(node: Node): number {
  let bytes = 0
  for (const { operation, parents } of withAncestors(node)) {
    if (operation.kind === 'range') bytes += BYTES_PER_NUMBER * operation.length
    else if (operation.kind === 'collection') bytes += BYTES_PER_RECORD * operation.records.length
    else if (operation.kind === 'files') {
      for (const splits of operation.splits()) for (const { start, end } of splits) bytes += end - start
    } else if (parents.length === 0 && operation.kind !== 'concat') return Infinity
  }
  return bytes
}
