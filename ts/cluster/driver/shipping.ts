// On a cluster every function must travel, even a compiled one, whose original runs the records that fall back.

import type { SerializedClosure } from '../../closure'
import { withAncestors } from '../../lineage/ancestors'
import { taskFunctionsOf } from '../../lineage/functions'
import type { Node } from '../../lineage/node'
import type { CompiledPipeline } from '../../planner/compile-stage'
import type { JobFunctions } from '../../planner/functions'
import { cannotTravel } from '../protocol/refusals'

export function closureOf({ shipped, values, script, modes }: CompiledPipeline): SerializedClosure {
  const result = shipped()
  if (result.ok) return result.closure
  const owner = modes.find(({ f }) => 'fn' in f && f.fn === values[result.index])
  throw cannotTravel(owner?.f ?? script.sink, result)
}

/** Nodes whose functions have been found fit to travel. */
const checked = new WeakSet<Node>()

/** Refuses at once what a later stage would, for a job that must run something before all its stages are planned. */
export function checkLineage(node: Node, functions: JobFunctions): void {
  for (const member of withAncestors(node)) {
    if (checked.has(member)) continue
    for (const f of taskFunctionsOf(member).filter(({ userFunction }) => userFunction)) {
      const result = functions.ship([f.fn])
      if (!result.ok) throw cannotTravel(f, result)
    }
    checked.add(member)
  }
}
