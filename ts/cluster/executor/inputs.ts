// Brings the partitions that a task reads from the JVM into the engine, where they spill as any other data does.

import type { EngineJob } from '../../backend/engine/engine'
import { addon } from '../../native/addon'
import type { Id, Outcome, Sealed, SealSpec, TaskSpec } from '../../native/specs'
import type { InputPlan } from '../protocol/tasks'
import { receive, send } from './link'

export async function takeIn(job: EngineJob, input: number, { spread, ascending }: InputPlan): Promise<Id> {
  const inbox = new (addon().Inbox)(job.id, JSON.stringify(spread ?? null))
  let failure: { readonly error: unknown } | undefined
  send('input', input)
  // The JVM listens again only when it has sent everything.
  for (let message = receive(); message.name === 'block'; message = receive()) {
    try {
      if (!failure) inbox.add(message.fields[0])
    } catch (error) {
      failure = { error }
      inbox.close()
    }
  }
  if (failure) throw failure.error
  const { output }: Outcome = JSON.parse(inbox.finish())
  return ascending === undefined ? output : sorted(job, output, ascending)
}

/** The pairs are in input order, so sorting them here is stable. */
async function sorted(job: EngineJob, shuffle: Id, ascending: boolean): Promise<Id> {
  const task: TaskSpec = {
    job: job.id,
    sources: [{ kind: 'shuffled', shuffle, partition: 0 }],
    sink: { kind: 'sort', placement: undefined, partitions: 1, ascending },
  }
  const { output: runs }: Outcome = JSON.parse(await addon().runTask(job.engine.id, JSON.stringify(task), () => -1))
  addon().release(shuffle)
  const seal: SealSpec = { job: job.id, outputs: [runs], partitions: 1, order: { kind: 'sorted', bounds: [] } }
  const { output }: Sealed = JSON.parse(await addon().sealShuffle(job.engine.id, JSON.stringify(seal)))
  addon().release(runs)
  return output
}
