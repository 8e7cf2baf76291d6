// How one parent's pairs reach a shuffling node.

import type { Node } from '../lineage/node'
import { isHash, KeyRanges, type Ranges, rangesOf } from '../lineage/partitioners'
import type { Id, PlacementSpec, SealSpec } from '../native/specs'
import type { Target } from './parts'
import { type Ending, labelOf } from './placement'
import { isInPlace, partitionerOf } from './route'

export interface Exchange {
  readonly parent: Node
  readonly ending: Ending
  /** `stay` moves nothing between partitions. `whole` is a sort that cuts its own ranges. */
  readonly placement: 'stay' | 'hash' | 'range' | 'custom' | 'whole'
  readonly ranges: Ranges | undefined
  readonly partitions: number
  readonly order: 'arrival' | 'byKey' | 'ascending' | 'descending'
}

export function exchangeOf(node: Node, parent: Node): Exchange {
  const { operation } = node
  const partitioner = partitionerOf(node)
  const ranges = partitioner.getPartition === KeyRanges.prototype.getPartition ? rangesOf(partitioner) : undefined
  const isWhole = operation.kind === 'sort' && ranges?.pairs === parent && ranges.ascending === operation.ascending
  const moved = ranges ? 'range' : isHash(partitioner) ? 'hash' : 'custom'
  const placement = isWhole ? 'whole' : isInPlace(node, parent) ? 'stay' : moved
  const unsorted = operation.kind === 'partitionBy' ? 'arrival' : 'byKey'
  return {
    parent,
    ending: {
      label: labelOf(node),
      aggregator: operation.kind === 'combine' ? operation.aggregator : undefined,
      partitioner: placement === 'custom' ? partitioner : undefined,
    },
    placement,
    ranges,
    partitions: partitioner.numPartitions,
    order: operation.kind !== 'sort' ? unsorted : operation.ascending ? 'ascending' : 'descending',
  }
}

/** The sort that finds the bounds of a range partitioner which `exchange` uses. */
export function sortForBounds(exchange: Exchange, ranges: Ranges): Exchange {
  const order = ranges.ascending ? 'ascending' : 'descending'
  return { ...exchange, parent: ranges.pairs, ending: { label: exchange.ending.label }, placement: 'whole', order }
}

/** The stage that writes an exchange. A range partitioner's bounds must be known by now; `prepare` gives them an id. */
export function targetOf(
  { ending, placement, ranges, partitions, order }: Exchange,
  prepare: (bounds: Uint8Array) => Id,
): Target {
  const shared: PlacementSpec =
    placement === 'range' && ranges?.bounds
      ? { kind: 'range', bounds: prepare(ranges.bounds), ascending: ranges.ascending }
      : { kind: placement === 'custom' ? 'custom' : 'hash' }
  let tasks = 0
  return {
    ...ending,
    sink(partition, aggregator) {
      const spec: PlacementSpec = placement === 'stay' ? { kind: 'stay', partition } : shared
      if (order === 'arrival' || order === 'byKey') {
        return { kind: 'shuffle', placement: spec, partitions, byKey: order === 'byKey', input: tasks++, aggregator }
      }
      return {
        kind: 'sort',
        placement: placement === 'whole' ? undefined : spec,
        partitions,
        ascending: order === 'ascending',
      }
    },
  }
}

export function sealOrder({ placement, ranges, order }: Exchange): SealSpec['order'] {
  if (order === 'arrival' || order === 'byKey') return { kind: order }
  return placement === 'whole'
    ? { kind: 'sorted', bounds: ranges?.bounds && [...ranges.bounds] }
    : { kind: 'sortedWithin' }
}
