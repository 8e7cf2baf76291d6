// What a rule is, and what it may ask.

import type { RuleName } from '../../common/settings'
import type { Node } from '../../lineage/node'
import type { JobFunctions } from '../functions'
import type { Pipeline, Sink, Stage, StageRef } from '../stage-graph'

/** What a backend keeps between jobs, as far as that changes a plan. */
export interface BlockManager {
  /** Whether the node is a local checkpoint, which nothing can compute again. */
  isPinned(node: Node): boolean
  hasShuffle(owner: Node, name: string): boolean
}

export interface PlanningContext {
  readonly blocks: BlockManager
  readonly functions: JobFunctions
  readonly isCluster: boolean
  readonly threads: number
  readonly excludedRules: readonly RuleName[]
}

export interface RuleContext extends PlanningContext {
  /** Those of the stage that would compute `node`, before any rule. */
  pipelinesOf(node: Node): readonly Pipeline[]
  /** Plans another stage. `edit` changes it before the rules do. */
  plan(node: Node, sink: Sink, edit?: (stage: Stage) => Stage): StageRef
}

export interface Rewrite {
  readonly stage: Stage
  /** What was done, for `explain()`. */
  readonly note: string
}

/** Gives a stage with the same result that costs less, or nothing if it does not apply. */
export type Rule = (stage: Stage, context: RuleContext) => Rewrite | undefined
