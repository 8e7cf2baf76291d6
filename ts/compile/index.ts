// Compiles users' functions for the engine. Nothing here throws, or runs any code of the user's. Captured variables are
// read at each call, so call these when an action runs.
//
// A step is vectorised if it can be, and otherwise becomes bytecode. A reducer folds slots of numbers if it can, and has
// bytecode for every other state. `docs/compiler.md` tells the rest.

import type { Aggregator, AnyFunction, Step } from '../lineage/node'
import { Captures } from './captures'
import type { FoldSpec } from './fold-spec'
import type { CompiledStep } from './ir'
import { pruningStep } from './projection'
import { attempt, type Compiled, refuse } from './refusal'
import type { Facts, ScalarStep } from './scalar'
import { sketchPrecisionOf } from './sketch'
import { type Feeder, recogniseFold } from './slots'
import { vectorise } from './vector'

export type { Compiled, Feeder }

// Many jobs need no bytecode, and so need not load its compiler.
const scalar = (): typeof import('./scalar') => require('./scalar')

export interface NativeStep {
  readonly step: CompiledStep
  /** It holds a snapshot of captured state, which is stale if another function of the job writes to that. */
  readonly readsCaptures: boolean
  /** Why it must run as JavaScript too, if a later step does. */
  readonly notBeforeJavaScript?: string | undefined
  /** What did not compile, in a branch whose records fall back. */
  readonly fallsBackOn?: string | undefined
  /** Whether a record that falls back may run code with effects, which must happen once, and on a worker. */
  readonly hasEffects?: boolean
  /** For `linkSteps`. */
  readonly links?: Links
}

interface Links {
  readonly leaksCaptures: boolean
  readonly writesToRecord: boolean
  /** Whether its results surely share no object, given that its records share none. */
  readonly keepsTrees: () => boolean
  /** The step for records that share no object. With `givesTrees`, it checks that its results share none. */
  readonly onTrees: (givesTrees: boolean) => Compiled<CompiledStep>
}

/** Copying a value to the engine costs about what running a function on so many bytes of input does. */
const BYTES_PER_VALUE = 8
/** So few values take too little time to matter. */
const FEW_VALUES = 10_000

const LEAKS = 'may hand a captured object to a function that runs as JavaScript'
const ACCUMULATES = 'adds to an accumulator, and a later step that runs as JavaScript may not read all its records'

/** Code that did not compile runs beside a copy of what it captures, so a function that changes any of that is refused. */
function mayHaveEffects({ hasUnseenCode, gap }: Facts, fn: AnyFunction): boolean {
  if (!hasUnseenCode) return false
  const shipped = (require('../closure') as typeof import('../closure')).ship([fn])
  if (!shipped.ok) throw gap ?? refuse(shipped.reason)
  if (shipped.closure.traits.mayWrite) throw gap ?? refuse('may change captured data')
  return !shipped.closure.traits.isRepeatable
}

function fromScalar(compiled: ScalarStep, whole: () => ScalarStep): NativeStep {
  const { readsCaptures, leaksCaptures, writesToRecord, accumulates, gap } = compiled
  const onTrees = (givesTrees: boolean): CompiledStep =>
    (givesTrees ? whole() : compiled).step({ ownsInput: true, givesTrees })
  return {
    step: compiled.step({}),
    readsCaptures,
    notBeforeJavaScript: leaksCaptures ? LEAKS : accumulates ? ACCUMULATES : undefined,
    fallsBackOn: gap && String(gap),
    links: {
      leaksCaptures,
      writesToRecord,
      keepsTrees: () => false,
      onTrees: (gives) => attempt(() => onTrees(gives)),
    },
  }
}

/** Given the size of the input, it refuses captured tables that would take longer to copy than the input to read. */
export function compileStep(step: Step, inputBytes = Number.POSITIVE_INFINITY): Compiled<NativeStep> {
  return attempt((): NativeStep => {
    if (!('f' in step)) return { step: { kind: step.kind }, readsCaptures: false }
    const { kind, f } = step
    if (kind === 'foreach') refuse('is run for its effects')
    const pruning = pruningStep(f.fn)
    if (pruning) return { step: pruning, readsCaptures: false }
    const captures = new Captures(FEW_VALUES + inputBytes / BYTES_PER_VALUE)
    const whole = (): ScalarStep => scalar().compileScalarStep(kind, f.fn, captures, true)
    const vectorised = attempt(() => vectorise(kind, f.fn, captures))
    if (!vectorised.ok) {
      const compiled = scalar().compileScalarStep(kind, f.fn, captures, false)
      return { ...fromScalar(compiled, whole), hasEffects: mayHaveEffects(compiled, f.fn) }
    }
    const { step: compiled, readsCaptures, leaksCaptures, keepsTrees } = vectorised.value
    const onTrees = (givesTrees: boolean): CompiledStep =>
      givesTrees && !keepsTrees() ? whole().step({ ownsInput: true, givesTrees }) : compiled
    return {
      step: compiled,
      readsCaptures,
      notBeforeJavaScript: leaksCaptures ? LEAKS : undefined,
      links: { leaksCaptures, writesToRecord: false, keepsTrees, onTrees: (gives) => attempt(() => onTrees(gives)) },
    }
  })
}

/**
 * Fits the steps of one pipeline to each other. A string says why a step does not compile.
 *
 * In JavaScript, a write to a record shows wherever an earlier step put the same object. The engine has copies. So the
 * steps before the last that writes are made to check that they give no object twice, and no captured one.
 */
export function linkSteps(steps: readonly (NativeStep | string)[]): (NativeStep | string)[] {
  const firstInterpreted = steps.findIndex((step) => typeof step === 'string')
  const natives = steps.slice(0, firstInterpreted < 0 ? undefined : firstInterpreted) as NativeStep[]
  const lastWriter = natives.findLastIndex(({ links }) => links?.writesToRecord)
  let areTrees = true
  return steps.map((native, at) => {
    if (typeof native === 'string' || !native.links || !areTrees || at >= natives.length) return native
    if (at < lastWriter && native.links.leaksCaptures)
      return 'may hand a captured object to a function that changes its records'
    const linked = native.links.onTrees(at < lastWriter)
    areTrees = at < lastWriter || native.links.keepsTrees()
    return linked.ok ? { ...native, step: linked.value } : linked.reason
  })
}

/** With the `feeder`, a reducer folds slots even if it does not show their shape, as in `a.map((x, i) => x + b[i])`. */
export function compileFold(
  aggregator: Aggregator,
  feeder?: Feeder,
): Compiled<FoldSpec & { readonly readsCaptures: boolean }> {
  return attempt(() => {
    const sketchPrecision = sketchPrecisionOf(aggregator)
    if (sketchPrecision !== undefined) return { sketchPrecision, readsCaptures: false }
    const captures = new Captures(Number.POSITIVE_INFINITY)
    const recognised = attempt(() => recogniseFold(aggregator, captures, feeder))
    const { slots, readsCaptures = false, isSurelyNumeric = false } = recognised.ok ? recognised.value : {}
    if (isSurelyNumeric) return { slots, readsCaptures }
    const compileReducer = (): ReturnType<typeof import('./scalar').compileReducer> => {
      const reducer = scalar().compileReducer(aggregator, captures)
      // One value that falls back moves all the states to JavaScript, so a gap costs far more than its own records.
      if (reducer.gap) throw reducer.gap
      return reducer
    }
    const reducer = slots ? attempt(compileReducer) : ({ ok: true, value: compileReducer() } as const)
    if (!reducer.ok) return { slots, readsCaptures }
    return { slots, reducer: reducer.value.spec, readsCaptures: readsCaptures || reducer.value.readsCaptures }
  })
}
