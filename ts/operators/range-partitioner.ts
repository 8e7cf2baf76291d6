import type { RDD } from '../api/rdd'
import { checkBoolean, checkPartitionCount } from '../common/arguments'
import type { Pair } from '../common/types'
import { KeyRanges } from '../lineage/partitioners'
import { nodeOf } from '../session/handles'

const CALLER = { method: 'RangePartitioner' }

/**
 * Cuts the keys of an RDD into ranges with about as many records in each. It samples them in the first job that uses
 * it, and has exactly the partitions asked for, some perhaps empty.
 * @example
 * const pairs = sc.parallelize([[3, 'c'], [1, 'a'], [2, 'b']])
 * pairs.partitionBy(new RangePartitioner(2, pairs)).getNumPartitions() // 2
 */
export class RangePartitioner extends KeyRanges {
  constructor(numPartitions: number, rdd: RDD<Pair<unknown, unknown>>, ascending = true) {
    super(checkPartitionCount(CALLER, numPartitions), nodeOf(CALLER, rdd), checkBoolean(CALLER, 'ascending', ascending))
  }
}
