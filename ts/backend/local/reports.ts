// A stage as `explain()` and observers are told of it.

import type { Node } from '../../plan/node'
import type { Segment } from '../../plan/route'
import type { FunctionReport, StageReport } from '../observer'
import { type Placement, placeOf } from './placement'

function sourceOf(fn: { readonly name: string }): string {
  const text = Function.prototype.toString.call(fn)
  return text.endsWith('{ [native code] }') ? fn.name : text
}

/** The user's own functions, in the order they run. */
export function functionReports(placement: Placement): FunctionReport[] {
  const { shipped, verdicts } = placement
  const refusal = shipped && 'refusal' in shipped ? `; not on a worker: ${shipped.refusal}` : ''
  return verdicts.flatMap(({ f: { operation, site, written }, reason }) => {
    if (!written) return []
    const place = reason === undefined ? 'native' : placeOf(placement)
    return { operation, site, source: sourceOf(written), place, reason: reason && `not native: ${reason}${refusal}` }
  })
}

export function readReport({ head, isStored }: Segment): StageReport['reads'][number] {
  const parents = isStored ? [] : head.parents.map((parent: Node) => parent.id)
  return { rdd: head.id, method: head.method, site: head.site, isCached: isStored, parents }
}
