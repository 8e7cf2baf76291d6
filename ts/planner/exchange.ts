// How one parent's pairs reach a shuffling node.

import type { Node } from '../lineage/node'
import { isHash, KeyRanges, rangesOf } from '../lineage/partitioners'
import type { Label } from '../runtime/script'
import { isInPlace, partitionerOf } from './narrow-paths'
import type { Exchange, ShuffleOperation, Sink } from './stage-graph'

export function exchangeOf(node: Node, operation: ShuffleOperation, parent: Node): Exchange {
  const partitioner = partitionerOf(node)
  const ranges = partitioner.getPartition === KeyRanges.prototype.getPartition ? rangesOf(partitioner) : undefined
  const isTotal = operation.kind === 'sort' && ranges?.pairs === parent && ranges.ascending === operation.ascending
  const moved = ranges ? 'range' : isHash(partitioner) ? 'hash' : 'custom'
  return {
    partitioning: isTotal ? 'totalOrder' : isInPlace(node, parent) ? 'inPlace' : moved,
    partitioner,
    ranges,
    order: orderOf(operation),
    aggregator: operation.kind === 'combine' ? operation.aggregator : undefined,
  }
}

function orderOf(operation: ShuffleOperation): Exchange['order'] {
  switch (operation.kind) {
    case 'partitionBy':
      return 'arrival'
    case 'sort':
      return operation.ascending ? 'ascending' : 'descending'
    case 'combine':
    case 'group':
    case 'join':
      return 'byKey'
  }
}

/** A fold hides the order of its values if it commutes, which is for a rule to find out. */
export function shuffleSink(label: Label, exchange: Exchange): Sink {
  const moved = exchange.aggregator ? 'records' : 'order'
  return { kind: 'shuffle', label, exchange, observes: exchange.partitioning === 'inPlace' ? 'partitions' : moved }
}
