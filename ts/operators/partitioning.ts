// Spark's rules for how many partitions a new RDD has, and under which partitioner.

import { checkPartitionCount, checkPartitioner } from '../common/arguments'
import { PairddError } from '../common/errors'
import type { Node, Partitioner, Partitioning } from '../lineage/node'
import { HashPartitioner, isHash, MAX_PARTITIONS, rangesOf } from '../lineage/partitioners'
import type { Call } from './call'

/** The optional last argument of a shuffle. */
export type PartitioningArgument = number | Partitioner | undefined

export type PartitioningRule = Node['partitioning']

export const keepPartitioner: PartitioningRule = ([parent]) => parent

export const losePartitioner: PartitioningRule = ([parent]) => ({ numPartitions: parent.numPartitions })

export function under(partitioner: Partitioner): Partitioning {
  return { numPartitions: partitioner.numPartitions, partitioner }
}

export function partitionerOf(call: Call, requested: PartitioningArgument): Partitioner {
  if (typeof requested === 'number') return new HashPartitioner(checkPartitionCount(call, requested))
  const partitioner = checkPartitioner(call, requested)
  if (!isHash(partitioner) && !rangesOf(partitioner)) call.partitioners.push(partitioner)
  return partitioner
}

/** The partitioning of a shuffle: the one that the user asked for, else `byDefault`, else Spark's usual default. */
export function shuffled(
  call: Call,
  requested: PartitioningArgument,
  byDefault = (parents: readonly Partitioning[]): Partitioner => defaultPartitioner(call, parents),
): PartitioningRule {
  const asked = requested === undefined ? undefined : partitionerOf(call, requested)
  return (parents) => under(asked ?? byDefault(parents))
}

/** Reuses the widest partitioner among the inputs, unless that would narrow the data a great deal. */
export function defaultPartitioner(call: Call, inputs: readonly Partitioning[]): Partitioner {
  let widest = 0
  let reusable: Partitioner | undefined
  for (const { numPartitions, partitioner } of inputs) {
    widest = Math.max(widest, numPartitions)
    if (partitioner && numPartitions > (reusable?.numPartitions ?? 0)) reusable = partitioner
  }
  const width = call.session.settings.parallelism ?? widest
  if (reusable && (widest < 10 * reusable.numPartitions || width <= reusable.numPartitions)) return reusable
  return new HashPartitioner(width)
}

/**
 * A partitioning under a partitioner that equals only itself. A node that takes it from its parent combines each partition
 * where it stands, with no shuffle. It must not reach an RDD that a user holds.
 */
export function inPlace(numPartitions: number): Partitioning {
  return under({
    numPartitions,
    getPartition() {
      throw new PairddError('ENGINE_FAILED', 'Records that were to stay in their partition were shuffled')
    },
  })
}

/** For a count that the user did not give but that follows from the inputs. */
export function checkedWidth(call: Call, numPartitions: number): number {
  if (numPartitions <= MAX_PARTITIONS) return numPartitions
  throw new PairddError(
    'TOO_LARGE',
    `${call.method} at ${call.site} would have ${numPartitions} partitions, and the limit is ${MAX_PARTITIONS}. ` +
      'Coalesce its inputs first',
  )
}
