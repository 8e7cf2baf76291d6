// Brings the partitions that a task reads from the JVM into the engine, where they spill as any other data does.

import type { EngineJob } from '../../backend/engine/engine'
import { addon } from '../../native/addon'
import type { CommitSpec, Committed, Id, TaskResult, TaskSpec } from '../../native/specs'
import type { InputPlan } from '../protocol/tasks'
import { receive, send } from './link'

export async function takeIn(job: EngineJob, input: number, { bucketing, ascending }: InputPlan): Promise<Id> {
  const receiver = new (addon().BlockReceiver)(job.id, JSON.stringify(bucketing ?? null))
  let failure: { readonly error: unknown } | undefined
  send('input', input)
  // The JVM listens again only when it has sent everything.
  for (let message = receive(); message.name === 'block'; message = receive()) {
    try {
      if (!failure) receiver.add(message.fields[0])
    } catch (error) {
      failure = { error }
      receiver.close()
    }
  }
  if (failure) throw failure.error
  const { output }: TaskResult = JSON.parse(receiver.finish())
  return ascending === undefined ? output : sorted(job, output, ascending)
}

/** The pairs are in input order, so sorting them here is stable. */
async function sorted(job: EngineJob, shuffle: Id, ascending: boolean): Promise<Id> {
  const task: TaskSpec = {
    job: job.id,
    sources: [{ kind: 'shuffled', shuffle, partition: 0 }],
    sink: { kind: 'sort', partitioning: undefined, partitions: 1, ascending },
  }
  const { output: runs }: TaskResult = JSON.parse(await addon().runTask(job.engine.id, JSON.stringify(task), () => -1))
  addon().release(shuffle)
  const commit: CommitSpec = { job: job.id, outputs: [runs], partitions: 1, order: { kind: 'sorted', bounds: [] } }
  const { output }: Committed = JSON.parse(await addon().commitShuffle(job.engine.id, JSON.stringify(commit)))
  addon().release(runs)
  return output
}
