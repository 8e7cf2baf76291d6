import type { InputMetrics } from '../native/specs'
import { tallyUpdate } from '../shared/accumulator'
import { type AccumulatorUpdates, commitUpdates } from '../shared/task-scope'
import type { EngineJob } from './engine/engine'

/** Applies what a task did beside its output, once its stage has succeeded. Tasks come in partition order. */
export function commitTask(job: EngineJob, metrics: InputMetrics, updates: AccumulatorUpdates): void {
  job.warnings.add(metrics)
  commitUpdates(updates)
  commitUpdates({ updates: (metrics.accumulated ?? []).map(([id, sum, count]) => tallyUpdate(id, Number(sum), count)) })
}
