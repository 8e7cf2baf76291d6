// Copies a collection of the driver's into the engine.

import { Encoder } from '../../codec'
import { PairddError } from '../../common/errors'
import { yielder } from '../../common/waiting'
import type { Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import { addon } from '../../native/addon'
import type { HostCallback, TaskResult } from '../../native/specs'
import { FLUSH_BYTES } from '../../runtime/fuse'
import { slice } from '../inputs'
import type { EngineJob } from './engine'

/** A slice of a collection is stored in blocks of this many records, which can be read in parallel. */
const BLOCK_RECORDS = 1 << 17
const NO_HOST: HostCallback = () => -1

/** The blocks of each partition. */
export async function storeCollection(
  job: EngineJob,
  node: Node,
  records: readonly unknown[],
): Promise<TaskResult[][]> {
  const spec = JSON.stringify({ job: job.id, sources: [], sink: { kind: 'block' } })
  const encoder = new Encoder()
  const pause = yielder(job.signal)
  const store = async (from: number, to: number): Promise<TaskResult> => {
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
  const partitions: TaskResult[][] = []
  for (let partition = 0; partition < partitioningOf(node).numPartitions; partition++) {
    const [from, to] = slice(node, partition, records.length)
    const blocks: TaskResult[] = []
    for (let at = from; at < to; at += BLOCK_RECORDS) blocks.push(await store(at, Math.min(at + BLOCK_RECORDS, to)))
    partitions.push(blocks)
  }
  return partitions
}
