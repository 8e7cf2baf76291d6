// Turns the driver's plan of a task into one for this process's engine.

import type { FoldSpec } from '../../compile/fold-spec'
import { addon } from '../../native/addon'
import type { Id, SinkSpec, SourceSpec } from '../../native/specs'
import { mostGroupBytes } from '../../runtime/heap'
import type { Task } from '../../runtime/script'
import { attemptsDirectory, type StagePlan, type TaskPlan, type Unbound } from '../protocol/tasks'

/** `inputs` are in the engine, and `attempt` tells this run of the task from any other. */
export function bind(job: Id, stage: StagePlan, plan: TaskPlan, inputs: readonly Id[], attempt: string): Task {
  const { steps, isOnlyCounted, sourceFold, sinkFold } = stage.pipelines[plan.pipeline]
  const prepared = (fold: FoldSpec | undefined): Id | undefined =>
    fold && addon().prepareFold(job, JSON.stringify(fold))
  const folds = { source: prepared(sourceFold), sink: prepared(sinkFold) }

  const source = (spec: Unbound<SourceSpec>): SourceSpec => {
    switch (spec.kind) {
      case 'range':
        return spec
      case 'file':
        return { ...spec, format: stage.formats[spec.format] }
      case 'block':
        return { ...spec, block: inputs[spec.block] }
      case 'shuffled':
        return { ...spec, shuffle: inputs[spec.shuffle] }
      case 'combined':
        return { ...spec, shuffle: inputs[spec.shuffle], aggregator: { ...spec.aggregator, fold: folds.source } }
      case 'grouped':
        return { ...spec, shuffles: spec.shuffles.map((input) => inputs[input]), maxGroupBytes: mostGroupBytes() }
      case 'joined':
        return { ...spec, shuffles: spec.shuffles.map((input) => inputs[input]) }
      case 'sorted':
        return { ...spec, sorted: inputs[spec.sorted] }
    }
  }

  const sink = (spec: Unbound<SinkSpec>): SinkSpec => {
    if (spec.kind === 'fold') return { ...spec, aggregator: { ...spec.aggregator, fold: folds.sink } }
    if (spec.kind === 'file') {
      const directory = attemptsDirectory(spec.path)
      return { ...spec, format: stage.formats[spec.format], path: directory ? `${directory}/${attempt}` : spec.path }
    }
    if (spec.kind !== 'shuffle') return spec
    const { partitioning, aggregator } = spec
    const bounds = stage.bounds && addon().prepareBounds(job, stage.bounds)
    return {
      ...spec,
      partitioning: partitioning.kind === 'range' ? { ...partitioning, bounds: bounds as Id } : partitioning,
      aggregator: aggregator && { ...aggregator, fold: folds.sink },
    }
  }

  const program = steps === undefined ? undefined : addon().prepareSteps(job, steps, isOnlyCounted)
  return {
    spec: { job, sources: plan.sources.map(source), program, sink: sink(plan.sink), limit: stage.limit },
    indexes: plan.indexes,
    inputs: plan.several?.map((sources) => sources.map(source)),
  }
}
