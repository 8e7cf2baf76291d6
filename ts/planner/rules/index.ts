// The optimiser: each rule has one turn at each stage, in the order of `RULE_NAMES`.

import { RULE_NAMES, type RuleName } from '../../common/settings'
import type { Stage } from '../stage-graph'
import { broadcastJoin } from './broadcast-join'
import { coalescePartitions } from './coalesce-partitions'
import { filterPushdown } from './filter-pushdown'
import { projectionPushdown } from './projection-pushdown'
import type { Rule, RuleContext } from './rule'
import { topK } from './top-k'

const RULES: Readonly<Record<RuleName, Rule>> = {
  'top-k': topK,
  'broadcast-join': broadcastJoin,
  'filter-pushdown': filterPushdown,
  'projection-pushdown': projectionPushdown,
  'coalesce-partitions': coalescePartitions,
}

export function optimize(planned: Stage, context: RuleContext): Stage {
  let stage = planned
  for (const name of RULE_NAMES) {
    const rewrite = context.excludedRules.includes(name) ? undefined : RULES[name](stage, context)
    if (rewrite) stage = { ...rewrite.stage, notes: [...stage.notes, `${name}: ${rewrite.note}`] }
  }
  return stage
}
