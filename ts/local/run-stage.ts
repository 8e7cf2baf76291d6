// Runs a stage to its end, planning it again if its tasks show that the first plan was wrong.

import { commitTask } from '../backend/commit-task'
import type { ReadyPartition } from '../backend/inputs'
import type { Scheduler, StageListener } from '../backend/scheduler'
import type { TaskResult } from '../native/specs'
import type { Stage } from '../planner/stage-graph'
import type { Finished } from '../runtime/messages'
import { Replan } from './dispatch'
import { type Done, StageAttempt } from './stage'

/** The outcomes of each partition's tasks. Accumulators are updated once all have succeeded. */
export async function runStage(
  scheduler: Scheduler,
  stage: Stage,
  ready: readonly ReadyPartition[],
  listener: StageListener = {},
): Promise<TaskResult[][]> {
  const positions = new Map(ready.map((partition, position) => [partition, position]))
  const done = new Map<ReadyPartition, Done>()
  const resultsOf = (tasks: readonly Finished[]): TaskResult[] => tasks.map(({ outcome }) => outcome)
  let replan: Replan | undefined
  while (done.size < ready.length) {
    try {
      const attempt = await StageAttempt.create(
        scheduler,
        stage,
        ready.filter((partition) => !done.has(partition)),
        replan,
      )
      await attempt.run(
        (outcome) => listener.onTask?.(outcome),
        (partition, own) => {
          done.set(partition, own)
          listener.onPartition?.(positions.get(partition) as number, resultsOf(own.tasks))
        },
      )
    } catch (error) {
      // A stage that a rule reordered is taken back whole.
      if (!(error instanceof Replan) || stage.isReordered) throw error
      replan = error.driverReason ? error : (replan ?? error)
      for (const [partition, own] of done) if (own.foldsOnlyNumbers) done.delete(partition)
      if (!error.driverReason) continue
      // What finished stands, for its effects must not happen twice. But a copy lacked the writes that an earlier
      // partition is yet to make.
      const unfinished = ready.slice(ready.findIndex((partition) => !done.has(partition)))
      for (const partition of unfinished) if (!done.get(partition)?.ranAsWritten) done.delete(partition)
    }
  }
  const finished = ready.map((partition) => done.get(partition)?.tasks ?? [])
  for (const { outcome, updates } of finished.flat()) commitTask(scheduler.job, outcome, updates)
  return finished.map(resultsOf)
}
