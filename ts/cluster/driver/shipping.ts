// On a cluster every function must travel, even a compiled one, whose original runs the records that it hands back.

import type { Parcel } from '../../closure'
import { withAncestors } from '../../lineage/ancestors'
import type { Node, TaskFunction } from '../../lineage/node'
import { functionOf, functionsOf, type Placement, ship } from '../../planner/placement'
import { cannotTravel } from '../protocol/refusals'

export function parcelOf({ shipped, values, script, verdicts }: Placement): Parcel {
  const result = shipped ?? ship(values)
  if ('parcel' in result) return result.parcel
  const refused = values[result.index ?? -1]
  const owner = verdicts.find(({ f }) => 'fn' in f && f.fn === refused)
  throw cannotTravel(owner?.f ?? script.sink, result.refusal)
}

/** Nodes whose functions have been found fit to travel. */
const checked = new WeakSet<Node>()

function functionsIn(node: Node): TaskFunction[] {
  const f = functionOf(node)
  return node.operation.kind === 'combine' ? functionsOf(node.operation.aggregator) : f ? [f] : []
}

/** Refuses at once what a later stage would, for a job that must run something before all its stages are planned. */
export function checkLineage(node: Node): void {
  for (const member of withAncestors(node)) {
    if (checked.has(member)) continue
    for (const f of functionsIn(member).filter(({ userFunction }) => userFunction)) {
      const result = ship([f.fn])
      if ('refusal' in result) throw cannotTravel(f, result.refusal)
    }
    checked.add(member)
  }
}
