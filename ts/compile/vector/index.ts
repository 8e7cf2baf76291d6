// The vectorising compiler: a function with no loops and no effects, as a tree that runs on whole columns.
//
//   functions -> statements -> expressions -> methods, globals, members, operators -> evaluator -> emit

import type { AnyFunction } from '../../lineage/node'
import type { Captures } from '../captures'
import type { CompiledStep } from '../ir'
import { evaluators, run } from './functions'
import { leaksConstants } from './leaks'
import { PARAMETER } from './program'
import { givesTrees } from './trees'
import { computed } from './values'

export interface VectorStep {
  readonly step: CompiledStep
  readonly readsCaptures: boolean
  /** Its output may hold a captured object itself, whose identity later code could see or change. */
  readonly leaksCaptures: boolean
  readonly keepsTrees: () => boolean
}

export function vectorise(
  kind: Extract<CompiledStep, { f: unknown }>['kind'],
  fn: AnyFunction,
  captures: Captures,
): VectorStep {
  const evaluator = evaluators(captures)('step')
  const f = evaluator.finish(evaluator.atom(run(evaluator, fn, [computed(PARAMETER)])))
  const step = { kind, f }
  const leaksCaptures = kind !== 'filter' && leaksConstants(f.body, evaluator.constants.heights)
  return { step, readsCaptures: evaluator.readsCaptures, leaksCaptures, keepsTrees: () => givesTrees(step) }
}
