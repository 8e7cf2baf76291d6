// What a task reads for each kind of head.

import { Encoder } from '../../codec'
import { PairddError } from '../../errors'
import { addon } from '../../native/addon'
import type { HostCallback, Outcome, SourceSpec } from '../../native/specs'
import { layoutOf } from '../../plan/layout'
import type { Node } from '../../plan/node'
import { FLUSH_BYTES } from '../../runtime/fuse'
import { heapLimit } from '../../runtime/heap'
import { breather } from '../waiting'
import type { EngineJob } from './engine'
import { type Held, totalBytes } from './kept'
import type { Supply } from './stage'

/** A slice of a collection is stored in blocks of this many records, which can be read in parallel. */
const BLOCK_RECORDS = 1 << 17
const NO_HOST: HostCallback = () => -1

/** The positions of one slice of `length` records, as Spark cuts them. */
function slice(node: Node, partition: number, length: number): [from: number, to: number] {
  const edge = (index: number): number =>
    Number((BigInt(index) * BigInt(length)) / BigInt(layoutOf(node).numPartitions))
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
    bytes: totalBytes(shuffles) / layoutOf(node).numPartitions,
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
      return { ...read, kind: 'grouped', shuffles, maxGroupBytes: Math.floor(Math.min(heapLimit() / 4, 2 ** 30)) }
    case 'join':
      return { ...read, kind: 'joined', shuffles, join: operation.join }
    case 'sort':
      return { ...read, kind: 'sorted', sorted: shuffles[0] }
    default:
      return { kind: 'shuffled', shuffle: shuffles[0], partition }
  }
}

/** Copies a collection into the engine: the blocks of each partition. */
export async function storeCollection(job: EngineJob, node: Node, records: readonly unknown[]): Promise<Outcome[][]> {
  const spec = JSON.stringify({ job: job.id, sources: [], sink: { kind: 'block' } })
  const encoder = new Encoder()
  const pause = breather(job.signal)
  const store = async (from: number, to: number): Promise<Outcome> => {
    const output = new (addon().TaskOutput)(spec)
    let at = from
    try {
      while (at < to) {
        for (; at < to && encoder.length < FLUSH_BYTES; at++) encoder.write(records[at])
        output.push(encoder.take(), NO_HOST)
        await pause()
      }
      return JSON.parse(output.finish(NO_HOST))
    } catch (error) {
      if (!(error instanceof PairddError) || job.signal.aborted) throw error
      throw new PairddError(error.code, `Record ${at} of ${node.method} at ${node.site}: ${error.message}`)
    } finally {
      output.close()
    }
  }
  const partitions: Outcome[][] = []
  for (let partition = 0; partition < layoutOf(node).numPartitions; partition++) {
    const [from, to] = slice(node, partition, records.length)
    const blocks: Outcome[] = []
    for (let at = from; at < to; at += BLOCK_RECORDS) blocks.push(await store(at, Math.min(at + BLOCK_RECORDS, to)))
    partitions.push(blocks)
  }
  return partitions
}
