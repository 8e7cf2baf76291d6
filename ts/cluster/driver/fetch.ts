// Runs a Spark job, and takes each partition's blocks into the driver's engine.

import type { EngineJob } from '../../backend/engine/engine'
import { addon, type BlockReceiver } from '../../native/addon'
import type { TaskResult } from '../../native/specs'
import type { Field } from '../protocol/frames'
import type { Gateway } from './gateway'

/** `fields` are those of a `run` request. `onPartition` is told of each as it arrives, by its place in the job. */
export async function fetchBlocks(
  gateway: Gateway,
  job: EngineJob,
  description: string,
  fields: readonly Field[],
  onPartition: (position: number, block: TaskResult) => void,
): Promise<void> {
  const receivers = new Map<number, BlockReceiver>()
  const onProgress = (name: string, [place, block]: readonly Buffer[]): void => {
    const position = Number(place)
    const receiver = receivers.get(position) ?? new (addon().BlockReceiver)(job.id, 'null')
    if (name === 'block') receivers.set(position, receiver).get(position)?.add(block)
    else {
      receivers.delete(position)
      onPartition(position, JSON.parse(receiver.finish()))
    }
  }
  try {
    await gateway.ask({ description, fields: ['run', ...fields], signal: job.signal, onProgress })
  } finally {
    for (const receiver of receivers.values()) receiver.close()
  }
}
