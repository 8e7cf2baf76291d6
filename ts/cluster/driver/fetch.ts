// Runs a Spark job, and takes each partition's blocks into the driver's engine.

import type { EngineJob } from '../../backend/engine/engine'
import { addon, type Inbox } from '../../native/addon'
import type { Outcome } from '../../native/specs'
import type { Field } from '../protocol/frames'
import type { Gateway } from './gateway'

/** `fields` are those of a `run` request. `onPartition` is told of each as it arrives, by its place in the job. */
export async function fetchBlocks(
  gateway: Gateway,
  job: EngineJob,
  description: string,
  fields: readonly Field[],
  onPartition: (position: number, block: Outcome) => void,
): Promise<void> {
  const inboxes = new Map<number, Inbox>()
  const onProgress = (name: string, [place, block]: readonly Buffer[]): void => {
    const position = Number(place)
    const inbox = inboxes.get(position) ?? new (addon().Inbox)(job.id, 'null')
    if (name === 'block') inboxes.set(position, inbox).get(position)?.add(block)
    else {
      inboxes.delete(position)
      onPartition(position, JSON.parse(inbox.finish()))
    }
  }
  try {
    await gateway.ask({ description, fields: ['run', ...fields], signal: job.signal, onProgress })
  } finally {
    for (const inbox of inboxes.values()) inbox.close()
  }
}
