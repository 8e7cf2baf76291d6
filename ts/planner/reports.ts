// A stage as `explain()` and observers are told of it.

import type { FunctionReport, StageReport, TaskReport } from '../common/observer'
import type { Node } from '../lineage/node'
import type { Outcome } from '../native/specs'
import type { Label } from '../runtime/script'
import { isNative, sourceOf } from '../snapshot/origin'
import type { Part } from './parts'
import { type Placement, placeOf } from './placement'
import type { Segment } from './route'

/** The user's own functions, in the order they run. */
export function functionReports(placement: Placement): FunctionReport[] {
  const { shipped, verdicts } = placement
  const refusal = shipped && 'refusal' in shipped ? `; not on a worker: ${shipped.refusal}` : ''
  return verdicts.flatMap(({ f: { operation, site, userFunction }, reason }) => {
    if (!userFunction) return []
    const place = reason === undefined ? 'native' : placeOf(placement)
    return {
      operation,
      site,
      source: isNative(userFunction) ? userFunction.name : sourceOf(userFunction),
      place,
      reason: reason && `not native: ${reason}${refusal}`,
    }
  })
}

/** The functions of all of a stage's routes, each once, and the place among them of each compiled step. */
export class StageFunctions {
  readonly reports: FunctionReport[] = []
  readonly #places = new Map<Label, number>()

  constructor(placements: readonly Placement[]) {
    const known = new Map<string, number>()
    for (const placement of placements) {
      const labels = placement.verdicts.filter(({ f }) => f.userFunction)
      for (const [at, report] of functionReports(placement).entries()) {
        const key = JSON.stringify(report)
        const place = known.get(key) ?? this.reports.push(report) - 1
        known.set(key, place)
        this.#places.set(labels[at].f, place)
      }
    }
  }

  stageReport({ operation, site }: Label, parts: readonly Part[], tasks: StageReport['tasks']): StageReport {
    const heads = new Map(parts.map(({ route }) => [route.segments[0].head, route.segments[0]]))
    return {
      rdd: parts[0].rdd,
      operation,
      site,
      reads: [...heads.values()].map(readReport),
      functions: this.reports,
      tasks,
    }
  }

  taskReport({ script }: Placement, { recordsIn, records, bytes, fellBack }: Omit<Outcome, 'output'>): TaskReport {
    const causes = new Map<number, number>()
    for (const [step, count] of fellBack.entries()) {
      const place = this.#places.get(script.compiled[step].label)
      if (place !== undefined && count > 0) causes.set(place, (causes.get(place) ?? 0) + count)
    }
    return { recordsIn, recordsOut: records, bytesOut: bytes, fellBack: fellBack.reduce((a, b) => a + b, 0), causes }
  }
}

function readReport({ head, isStored }: Segment): StageReport['reads'][number] {
  const parents = isStored ? [] : head.parents.map((parent: Node) => parent.id)
  return { rdd: head.id, method: head.method, site: head.site, isCached: isStored, parents }
}
