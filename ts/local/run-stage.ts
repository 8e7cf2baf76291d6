// Runs a stage to its end, planning it again if its tasks show that the first plan was wrong.

import type { EngineJob } from '../backend/engine/engine'
import type { Outcome } from '../native/specs'
import type { Part, Target } from '../planner/parts'
import type { Finished } from '../runtime/messages'
import { commitUpdates } from '../shared/task-scope'
import { Replan } from './dispatch'
import { Stage } from './stage'

/** The outcomes of each part's tasks. Accumulators are updated once all have succeeded. */
export async function runStage(job: EngineJob, parts: readonly Part[], target: Target): Promise<Outcome[][]> {
  const positions = new Map(parts.map((part, position) => [part, position]))
  const done = new Map<Part, { readonly tasks: readonly Finished[]; readonly wasShipped: boolean }>()
  const outcomesOf = (tasks: readonly Finished[]): Outcome[] => tasks.map(({ outcome }) => outcome)
  let replan: Replan | undefined
  while (done.size < parts.length) {
    const remaining = parts.filter((part) => !done.has(part))
    try {
      await new Stage(job, remaining, target, replan).run((part, tasks, wasShipped) => {
        done.set(part, { tasks, wasShipped })
        target.onPartition?.(positions.get(part) as number, outcomesOf(tasks))
      })
    } catch (error) {
      if (!(error instanceof Replan)) throw error
      replan = error
      if (error.driverReason === undefined) continue
      // What finished stands, for its effects must not happen twice. But a worker's copy lacked the writes that an
      // earlier partition is yet to make.
      const unfinished = parts.slice(parts.findIndex((part) => !done.has(part)))
      for (const part of unfinished) if (done.get(part)?.wasShipped) done.delete(part)
    }
  }
  const finished = parts.map((part) => done.get(part)?.tasks ?? [])
  for (const { updates } of finished.flat()) commitUpdates(updates)
  return finished.map(outcomesOf)
}
