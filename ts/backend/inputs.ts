// What a task reads, as the engine is told it.

import type { Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import type { SourceSpec } from '../native/specs'
import type { NarrowPath, ShuffleOperation, Source } from '../planner/stage-graph'
import { mostGroupBytes } from '../runtime/heap'
import { type BlockRef, totalBytes } from './engine/blocks'

export interface PartitionInput {
  readonly sources: readonly SourceSpec[]
  /** In place of `sources`, for a function of several partitions. */
  readonly inputs?: readonly (readonly SourceSpec[])[] | undefined
  /** A rough measure of the work. */
  readonly bytes: number
}

/** A partition of a stage, once all that it reads has been computed. */
export interface ReadyPartition extends PartitionInput {
  readonly partition: number
  readonly path: NarrowPath
}

const WHOLE = [0, 1] as const

/** The positions of one slice of `length` records, as Spark cuts them. */
export function slice(node: Node, partition: number, length: number): [from: number, to: number] {
  const edge = (index: number): number =>
    Number((BigInt(index) * BigInt(length)) / BigInt(partitioningOf(node).numPartitions))
  return [edge(partition), edge(partition + 1)]
}

export function readBlocks(blocks: readonly BlockRef[]): PartitionInput {
  return { sources: blocks.map(({ output }) => ({ kind: 'block', block: output })), bytes: totalBytes(blocks) }
}

export function readRange({ node, operation }: Extract<Source, { kind: 'range' }>, partition: number): PartitionInput {
  const [from, to] = slice(node, partition, operation.length)
  return {
    sources: [{ kind: 'range', start: operation.start, step: operation.step, from, to }],
    bytes: 8 * (to - from),
  }
}

export function readFiles(
  { operation, filter }: Extract<Source, { kind: 'files' }>,
  partition: number,
): PartitionInput {
  const splits = operation
    .splits()
    [partition].filter((split) => !filter || operation.mayMatch?.(split, filter) !== false)
  const { format } = operation
  return {
    sources: splits.map((split) => ({ kind: 'file', format, split })),
    bytes: splits.reduce((sum, { start, end }) => sum + end - start, 0),
  }
}

/** `shuffles` are what the node's parents wrote. */
export function readShuffles(
  { node, operation }: Extract<Source, { kind: 'shuffle' }>,
  partition: number,
  shuffles: readonly BlockRef[],
): PartitionInput {
  const ids = shuffles.map(({ output }) => output)
  return {
    sources: [shuffleReader(operation, partition, ids)],
    bytes: totalBytes(shuffles) / partitioningOf(node).numPartitions,
  }
}

function shuffleReader(operation: ShuffleOperation, partition: number, shuffles: readonly number[]): SourceSpec {
  switch (operation.kind) {
    case 'partitionBy':
      return { kind: 'shuffled', shuffle: shuffles[0], partition }
    case 'combine': {
      const aggregator = { fold: undefined, isReduce: operation.aggregator.kind === 'reduce' }
      return { kind: 'combined', partition, morsel: WHOLE, shuffle: shuffles[0], aggregator }
    }
    case 'group':
      return { kind: 'grouped', partition, morsel: WHOLE, shuffles, maxGroupBytes: mostGroupBytes() }
    case 'join':
      return { kind: 'joined', partition, morsel: WHOLE, shuffles, join: operation.join }
    case 'sort':
      return { kind: 'sorted', partition, morsel: WHOLE, sorted: shuffles[0] }
  }
}

export function endToEnd(inputs: readonly PartitionInput[]): PartitionInput {
  if (inputs.length === 1) return inputs[0]
  return { sources: inputs.flatMap(({ sources }) => sources), bytes: totalBytes(inputs) }
}
