// Compiles users' functions for the engine. Nothing here throws, or runs any code of the user's. Captured variables are
// read at each call, so call these when an action runs.
//
//   functions -> statements -> expressions -> methods, globals, members, operators -> machine -> emit -> ir
//   fold -> lanes, shapes

import type { Aggregator, Step } from '../lineage/node'
import { type Feeder, recogniseFold } from './fold'
import type { FoldSpec } from './fold-spec'
import { machines, run } from './functions'
import type { CompiledStep } from './ir'
import { leaksConstants } from './leaks'
import { PARAMETER } from './program'
import { attempt, type Compiled, refuse } from './refusal'
import { computed } from './values'

export type { Compiled, Feeder }

export interface NativeStep {
  readonly step: CompiledStep
  /** Its output may hold a captured object itself, whose identity later JavaScript could see or change. */
  readonly leaksCaptures: boolean
  /** It holds a snapshot of captured state, which is stale if another function of the job writes to that. */
  readonly readsCaptures: boolean
}

export function compileStep(step: Step): Compiled<NativeStep> {
  return attempt((): NativeStep => {
    if (!('f' in step)) return { step: { kind: step.kind }, leaksCaptures: false, readsCaptures: false }
    if (step.kind === 'foreach') refuse('is run for its effects')
    const machine = machines()('step')
    const f = machine.finish(machine.atom(run(machine, step.f.fn, [computed(PARAMETER)])))
    const leaksCaptures = step.kind !== 'filter' && leaksConstants(f.body, machine.constants.heights)
    return { step: { kind: step.kind, f }, leaksCaptures, readsCaptures: machine.readsCaptures }
  })
}

/** With the `feeder`, reducers compile that do not show the shape of their values, such as `a.map((x, i) => x + b[i])`. */
export function compileFold(
  aggregator: Aggregator,
  feeder?: Feeder,
): Compiled<FoldSpec & { readonly readsCaptures: boolean }> {
  return attempt(() => recogniseFold(aggregator, feeder))
}
