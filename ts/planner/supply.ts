// What a task reads for each kind of head.

import type { Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import type { SourceSpec } from '../native/specs'
import { mostGroupBytes } from '../runtime/heap'
import { type Held, type Supply, totalBytes } from './parts'

/** The positions of one slice of `length` records, as Spark cuts them. */
export function slice(node: Node, partition: number, length: number): [from: number, to: number] {
  const edge = (index: number): number =>
    Number((BigInt(index) * BigInt(length)) / BigInt(partitioningOf(node).numPartitions))
  return [edge(partition), edge(partition + 1)]
}

export function blockSupply(blocks: readonly Held[]): Supply {
  return { sources: blocks.map(({ output }) => ({ kind: 'block', block: output })), bytes: totalBytes(blocks) }
}

/** `shuffles` are what the node's parents wrote, if it has any. */
export function supplyOf(node: Node, partition: number, shuffles: readonly Held[]): Supply {
  const { operation } = node
  if (operation.kind === 'range') {
    const [from, to] = slice(node, partition, operation.length)
    return {
      sources: [{ kind: 'range', start: operation.start, step: operation.step, from, to }],
      bytes: 8 * (to - from),
    }
  }
  if (operation.kind === 'files') {
    const splits = operation.splits()[partition]
    const bytes = splits.reduce((sum, { start, end }) => sum + end - start, 0)
    return { sources: splits.map((split) => ({ kind: 'file', format: operation.format, split })), bytes }
  }
  return {
    sources: [shuffleSource(node, partition, shuffles)],
    bytes: totalBytes(shuffles) / partitioningOf(node).numPartitions,
  }
}

function shuffleSource({ operation }: Node, partition: number, written: readonly Held[]): SourceSpec {
  const shuffles = written.map(({ output }) => output)
  const read = { partition, piece: [0, 1] } as const
  switch (operation.kind) {
    case 'combine': {
      const aggregator = { fold: undefined, isReduce: operation.aggregator.kind === 'reduce' }
      return { ...read, kind: 'combined', shuffle: shuffles[0], aggregator }
    }
    case 'group':
      return { ...read, kind: 'grouped', shuffles, maxGroupBytes: mostGroupBytes() }
    case 'join':
      return { ...read, kind: 'joined', shuffles, join: operation.join }
    case 'sort':
      return { ...read, kind: 'sorted', sorted: shuffles[0] }
    default:
      return { kind: 'shuffled', shuffle: shuffles[0], partition }
  }
}
