// The partitioners that the engine applies by itself. Any other is called as JavaScript.

import { encodeRecords } from '../codec'
import { MAX_PARTITIONS } from '../common/arguments'
import { PairddError } from '../common/errors'
import { addon } from '../native/addon'
import type { Node, Partitioner } from './node'

export { MAX_PARTITIONS }

function checkedCount(numPartitions: number): number {
  if (Number.isInteger(numPartitions) && numPartitions >= 0 && numPartitions <= MAX_PARTITIONS) return numPartitions
  throw new PairddError(
    'INVALID_ARGUMENT',
    `A partitioner needs a whole number of partitions from 0 to ${MAX_PARTITIONS}, not ${String(numPartitions)}`,
  )
}

/** Spreads keys by a stable hash of their value. A 32-bit integer `k` goes to `k` modulo the count, as in Spark. */
export class HashPartitioner implements Partitioner {
  readonly numPartitions: number

  constructor(numPartitions: number) {
    this.numPartitions = checkedCount(numPartitions)
  }

  getPartition(key: unknown): number {
    return addon().hashPartition(encodeRecords([key]), this.numPartitions)
  }
}

/** What a range partitioner is cut from. `bounds` is filled in by the first job that uses it. */
export interface Ranges {
  readonly pairs: Node
  readonly ascending: boolean
  bounds?: Uint8Array
}

const ranges = new WeakMap<Partitioner, Ranges>()

/** Cuts the keys of `pairs` into ranges with about as many records in each. The public class extends this one. */
export class KeyRanges implements Partitioner {
  readonly numPartitions: number

  constructor(numPartitions: number, pairs: Node, ascending: boolean) {
    this.numPartitions = checkedCount(numPartitions)
    ranges.set(this, { pairs, ascending })
  }

  getPartition(key: unknown): number {
    const { bounds, ascending } = ranges.get(this) as Ranges
    if (bounds) return addon().rangePartition(encodeRecords([key]), bounds, ascending)
    throw new PairddError('INVALID_ARGUMENT', 'A RangePartitioner learns its ranges in the first job that uses it')
  }
}

export function rangesOf(partitioner: Partitioner): Ranges | undefined {
  return ranges.get(partitioner)
}

/** Whether this is the engine's hash, and not a subclass with a rule of its own. */
export function isHash(partitioner: Partitioner): boolean {
  return partitioner.getPartition === HashPartitioner.prototype.getPartition
}

/** Whether two partitioners are known to place every key alike. A custom one may say so with `equals`. */
export function samePartitioner(a: Partitioner | undefined, b: Partitioner | undefined): boolean {
  if (!a || !b || a.numPartitions !== b.numPartitions) return false
  if (a === b || (isHash(a) && isHash(b))) return true
  return 'equals' in a && typeof a.equals === 'function' && a.equals(b) === true
}
