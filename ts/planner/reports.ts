// A stage as `explain()` and observers are told of it.

import type { FunctionReport, StageReport, TaskReport } from '../common/observer'
import type { TaskResult } from '../native/specs'
import type { Label } from '../runtime/script'
import { isNative, sourceOf } from '../snapshot/origin'
import type { CompiledPipeline } from './compile-stage'
import type { NarrowPath, Source, Stage } from './stage-graph'

/** The user's own functions, in the order they run. */
export function functionReports(pipeline: CompiledPipeline): FunctionReport[] {
  const refusal = pipeline.driverReason ? `; not on a worker: ${pipeline.driverReason.reason}` : ''
  return pipeline.modes.flatMap(({ f: { operation, site, userFunction }, reason, fallsBackOn }) => {
    if (!userFunction) return []
    const place = reason === undefined ? 'native' : pipeline.place
    return {
      operation,
      site,
      source: isNative(userFunction) ? userFunction.name : sourceOf(userFunction),
      place,
      reason: reason ? `not native: ${reason}${refusal}` : fallsBackOn && `a record falls back where it ${fallsBackOn}`,
    }
  })
}

/** The functions of all of a stage's pipelines, each once, and the place among them of each compiled step. */
export class StageFunctions {
  readonly reports: FunctionReport[] = []
  readonly #places = new Map<Label, number>()

  constructor(pipelines: readonly CompiledPipeline[]) {
    const known = new Map<string, number>()
    for (const pipeline of pipelines) {
      const labels = pipeline.modes.filter(({ f }) => f.userFunction)
      for (const [at, report] of functionReports(pipeline).entries()) {
        const key = JSON.stringify(report)
        const place = known.get(key) ?? this.reports.push(report) - 1
        known.set(key, place)
        this.#places.set(labels[at].f, place)
      }
    }
  }

  stageReport(
    stage: Stage,
    partitions: readonly { readonly path: NarrowPath }[],
    tasks: StageReport['tasks'],
  ): StageReport {
    const sources = new Set(partitions.map(({ path }) => stage.pipelines[path.pipeline].source))
    const { operation, site } = stage.sink.label
    const reads = [...sources].map(readReport)
    return { rdd: stage.node.id, operation, site, reads, functions: this.reports, tasks }
  }

  taskReport(
    { script }: CompiledPipeline,
    { recordsIn, records, bytes, fellBack, sourceFellBack = 0, sinkFellBack = 0, dropped }: Omit<TaskResult, 'output'>,
  ): TaskReport {
    const causes = new Map<number, number>()
    const callees = [script.sourceFold?.merge, script.sinkFold?.update, ...script.compiled]
    const counts = [sourceFellBack, sinkFellBack, ...fellBack]
    for (const [at, count] of counts.entries()) {
      const place = callees[at] && this.#places.get(callees[at].label)
      if (place !== undefined && count > 0) causes.set(place, (causes.get(place) ?? 0) + count)
    }
    return {
      recordsIn,
      recordsOut: records,
      bytesOut: bytes,
      fellBack: counts.reduce((a, b) => a + b, 0),
      dropped,
      causes,
    }
  }
}

function readReport({ kind, node }: Source): StageReport['reads'][number] {
  const parents = kind === 'cache' ? [] : node.parents.map(({ id }) => id)
  return { rdd: node.id, method: node.method, site: node.site, isCached: kind === 'cache', parents }
}
