// A file source is told the filters that come straight after it, and may skip the splits that cannot pass them.
// The filters still run.

import type { Predicate } from '../../lineage/predicate'
import type { JobFunctions } from '../functions'
import type { Pipeline } from '../stage-graph'
import type { Rule } from './rule'

export const filterPushdown: Rule = (stage, { functions }) => {
  let [skipped, total] = [0, 0]
  const pipelines = stage.pipelines.map((pipeline): Pipeline => {
    const { source } = pipeline
    if (source.kind !== 'files' || !source.operation.mayMatch) return pipeline
    const filter = leadingFilter(pipeline, functions)
    if (!filter) return pipeline
    const { mayMatch } = source.operation
    const splits = source.operation.splits().flat()
    total += splits.length
    skipped += splits.filter((split) => !mayMatch(split, filter)).length
    return { ...pipeline, source: { ...source, filter } }
  })
  if (skipped === 0) return
  // A filter's variables are read now, so nothing in this stage or before it may change them.
  if (!functions.leaveCapturesAlone(stage.pipelines, stage.sink)) return
  return {
    stage: { ...stage, pipelines },
    note: `${skipped} of ${total} splits are skipped, as no record in them can pass`,
  }
}

function leadingFilter({ operators }: Pipeline, functions: JobFunctions): Predicate | undefined {
  let all: Predicate | undefined
  for (const operator of operators) {
    const own = operator.kind === 'filter' ? functions.predicateOf(operator) : undefined
    if (!own) break
    all = all ? { kind: 'and', left: all, right: own } : own
  }
  return all
}
