// Decides where each function of a stage runs: compiled in the engine, on a worker, or on the driver.

import type { Shipped } from '../closure'
import type { Place } from '../common/observer'
import type { NativeStep } from '../compile'
import type { FoldSpec } from '../compile/fold-spec'
import type { CompiledStep } from '../compile/ir'
import { functionsOf } from '../lineage/functions'
import type { Aggregator, AnyFunction, TaskFunction } from '../lineage/node'
import type { Callee, FoldScript, Label, Op, Script } from '../runtime/script'
import type { DriverReason } from '../snapshot/refusal'
import { type JobFunctions, type NativeFold, sourceAggregatorOf } from './functions'
import { aggregatorOf, labelOf, type Pipeline, type Sink, type Stage } from './stage-graph'

/** This many pipelines share one serialized closure, and are compiled without a pause. */
const PIPELINES_AT_ONCE = 64

const STALE = 'captures what another function of its stage may change'
const DEBUGGING: DriverReason = { kind: 'capture', reason: 'runs as written, since pairdd.debug is true' }

export interface FunctionMode {
  readonly f: Label & Pick<TaskFunction, 'userFunction' | 'mayRunLong'>
  /** Why it is not compiled, if it is not. */
  readonly reason: string | undefined
  /** What did not compile in a compiled function, so that the records which reach it fall back. */
  readonly fallsBackOn?: string | undefined
}

export interface CompiledPipeline {
  readonly place: Place
  /** Present if the place is the driver. `index` is that of the value which could not be serialized. */
  readonly driverReason: (DriverReason & { readonly index?: number }) | undefined
  readonly steps: readonly CompiledStep[]
  readonly sourceFold: FoldSpec | undefined
  readonly sinkFold: FoldSpec | undefined
  readonly script: Script
  /** What the script refers to by number. */
  readonly values: readonly unknown[]
  /** Those values, serialized. A native pipeline's are serialized only if they are asked for. */
  readonly shipped: () => Shipped
  /** In the order they run. */
  readonly modes: readonly FunctionMode[]
}

export interface CompileOptions {
  /** Given when the stage's JavaScript is known to need the driver. */
  readonly driverReason?: DriverReason | undefined
  /** Told before functions are serialized for workers, which can start meanwhile. */
  readonly onShipping?: () => void
}

/** The functions and other values of some scripts, each once. */
class Values {
  readonly all: unknown[] = []
  readonly #indexes = new Map<unknown, number>()
  readonly #internal = new Set<unknown>()
  readonly #functions: JobFunctions
  #shipped: Shipped | undefined

  constructor(functions: JobFunctions) {
    this.#functions = functions
  }

  add(value: unknown, isInternal: boolean): number {
    if (isInternal) this.#internal.add(value)
    // A Map takes -0 for 0.
    const index = (typeof value === 'number' ? undefined : this.#indexes.get(value)) ?? this.all.push(value) - 1
    this.#indexes.set(value, index)
    return index
  }

  readonly shipped = (): Shipped => {
    this.#shipped ??= this.#functions.ship(this.all, { internal: this.#internal })
    return this.#shipped
  }
}

/** What the compiler made of a pipeline's functions. A string says why one does not compile. */
interface Attempt {
  readonly pipeline: Pipeline
  readonly steps: readonly (NativeStep | string)[]
  /** The source's and the sink's. */
  readonly folds: readonly (NativeFold | string | undefined)[]
}

export function userFunctionsOf({ modes }: CompiledPipeline): AnyFunction[] {
  return modes.flatMap(({ f }) => f.userFunction ?? [])
}

/** Compiles the pipelines with these numbers. It yields wherever the caller may pause. */
export function* compileStage(
  functions: JobFunctions,
  { pipelines, sink }: Stage,
  wanted: readonly number[],
  options: CompileOptions = {},
): Generator<void, Map<number, CompiledPipeline>> {
  const compiled = new Map<number, CompiledPipeline>()
  function* compileAll(numbers: readonly number[], own: CompileOptions): Generator<void, void> {
    for (let from = 0; from < numbers.length; from += PIPELINES_AT_ONCE) {
      if (from > 0) yield
      const some = numbers.slice(from, from + PIPELINES_AT_ONCE)
      const attempts = functions.during(() => some.map((number) => attempt(functions, pipelines[number], sink)))
      for (const [at, result] of place(functions, attempts, sink, own).entries()) compiled.set(some[at], result)
    }
  }
  yield* compileAll(wanted, options)
  // One input of a union may write what another reads.
  const write = [...compiled.values()].find(({ driverReason }) => driverReason?.kind === 'write')?.driverReason
  if (write && !options.driverReason) {
    const mayRead = (own: CompiledPipeline): boolean =>
      own.place !== 'driver' && userFunctionsOf(own).some((fn) => functions.captures?.hasState(fn) ?? true)
    const readers = wanted.filter((number) => mayRead(compiled.get(number) as CompiledPipeline))
    yield* compileAll(readers, { driverReason: { kind: 'write', reason: write.reason } })
  }
  return compiled
}

function attempt(functions: JobFunctions, pipeline: Pipeline, sink: Sink): Attempt {
  const { source, operators } = pipeline
  const sinkAggregator = aggregatorOf(sink)
  return {
    pipeline,
    steps: functions.steps(operators),
    folds: [
      functions.sourceFold(source),
      sinkAggregator && functions.fold(sinkAggregator, operators.at(-1), sink.kind === 'shuffle'),
    ],
  }
}

function customPartitioner(sink: Sink): { readonly getPartition: AnyFunction } | undefined {
  return sink.kind === 'shuffle' && sink.exchange.partitioning === 'custom' ? sink.exchange.partitioner : undefined
}

function place(
  functions: JobFunctions,
  attempts: readonly Attempt[],
  sink: Sink,
  options: CompileOptions,
): CompiledPipeline[] {
  const known = options.driverReason ?? (functions.isDebugging ? DEBUGGING : undefined)
  const needsJavaScript = ({ steps, folds }: Attempt): boolean =>
    customPartitioner(sink) !== undefined ||
    steps.some((step) => typeof step !== 'string' && step.hasEffects) ||
    [...steps, ...folds].some(
      (result) => typeof result === 'string' || (known?.kind === 'write' && result?.readsCaptures),
    )
  const interpreted = attempts.filter(needsJavaScript)
  const shared = new Values(functions)
  const scripts = new Map(interpreted.map((own) => [own, scriptParts(own.pipeline, sink, shared)]))
  let driverReason: CompiledPipeline['driverReason'] = known
  if (interpreted.length > 0 && !known) {
    options.onShipping?.()
    const shipped = shared.shipped()
    if (!shipped.ok && interpreted.length > 1) return attempts.flatMap((own) => place(functions, [own], sink, options))
    if (!shipped.ok) driverReason = shipped
  }
  return attempts.map((own) => {
    const parts = scripts.get(own)
    if (parts) return assemble(own, sink, parts, shared, driverReason ? 'driver' : 'worker', driverReason)
    const values = new Values(functions)
    return assemble(own, sink, scriptParts(own.pipeline, sink, values), values, 'native', undefined)
  })
}

type ScriptParts = Pick<Script, 'sourceFold' | 'sinkFold' | 'partitioner'> & { readonly ops: readonly Op[] }

function scriptParts({ source, operators }: Pipeline, sink: Sink, values: Values): ScriptParts {
  const callee = (f: TaskFunction): Callee => ({ label: f, value: values.add(f.fn, f.fn !== f.userFunction) })
  const foldScript = (aggregator: Aggregator | undefined): FoldScript | undefined =>
    aggregator && {
      create: aggregator.kind === 'create' ? callee(aggregator.create) : undefined,
      zero: aggregator.kind === 'zero' ? values.add(aggregator.zero, true) : undefined,
      update: callee(aggregator.kind === 'reduce' ? aggregator.merge : aggregator.update),
      merge: callee(aggregator.merge),
    }
  const partitioner = customPartitioner(sink)
  return {
    ops: operators.map(
      (own): Op => ({ kind: own.kind, ...('f' in own ? callee(own.f) : { label: own.label, value: -1 }) }),
    ),
    sourceFold: foldScript(sourceAggregatorOf(source)),
    sinkFold: foldScript(aggregatorOf(sink)),
    partitioner: partitioner && { label: sink.label, value: values.add(partitioner, false) },
  }
}

/** Why each step runs as JavaScript. A compiled step works on a copy of what it captures, which JavaScript could tell. */
function reasonsFor(steps: Attempt['steps'], place: Place, hasJavaScriptFold: boolean): (string | undefined)[] {
  const isNeverNative = (step: NativeStep | string): boolean =>
    typeof step === 'string' || (place === 'driver' && step.readsCaptures)
  let isCut = false
  return steps.map((step, at) => {
    let reason = typeof step === 'string' ? step : isCut ? 'follows a step that runs as JavaScript' : undefined
    if (typeof step !== 'string' && place !== 'native' && !isCut) {
      if (step.notBeforeJavaScript && (hasJavaScriptFold || steps.slice(at).some(isNeverNative)))
        reason = step.notBeforeJavaScript
      else if (place === 'driver' && step.readsCaptures) reason = STALE
    }
    isCut ||= reason !== undefined
    return reason
  })
}

function assemble(
  { pipeline: { source, operators }, steps, folds: attempted }: Attempt,
  sink: Sink,
  { ops, ...scripted }: ScriptParts,
  values: Values,
  place: Place,
  driverReason: CompiledPipeline['driverReason'],
): CompiledPipeline {
  const reasons = reasonsFor(steps, place, typeof attempted[1] === 'string')
  const cut = reasons.filter((reason) => reason === undefined).length
  const folds = attempted.map((fold) =>
    place === 'driver' && typeof fold === 'object' && fold.readsCaptures ? STALE : fold,
  )
  const [sourceFold, sinkFold] = folds.map((fold) => {
    if (typeof fold !== 'object') return undefined
    const { readsCaptures: _, ...spec } = fold
    return spec
  })
  const foldModes = (aggregator: Aggregator | undefined, fold: (typeof folds)[number]): FunctionMode[] =>
    functionsOf(aggregator).map((f) => ({ f, reason: typeof fold === 'string' ? fold : undefined }))
  const modes = [
    ...foldModes(sourceAggregatorOf(source), folds[0]),
    ...operators.flatMap((own, at): FunctionMode[] =>
      'f' in own
        ? [{ f: own.f, reason: reasons[at], fallsBackOn: (steps[at] as Partial<NativeStep>).fallsBackOn }]
        : [],
    ),
    ...foldModes(aggregatorOf(sink), folds[1]),
  ]
  const partitioner = customPartitioner(sink)
  if (partitioner) {
    const { operation, site } = sink.label
    modes.push({ f: { operation, site, userFunction: partitioner.getPartition }, reason: 'is a custom partitioner' })
  }
  const script: Script = {
    ...scripted,
    compiled: ops.slice(0, cut),
    interpreted: ops.slice(cut),
    output: sink.kind === 'count' ? 'count' : sink.kind === 'fold' && !sinkFold ? 'fold' : 'sink',
    isConnected: modes.some(({ f }) => f.mayRunLong),
    source: labelOf(source.node),
    sink: sink.label,
  }
  return {
    place,
    driverReason,
    steps: steps.slice(0, cut).map((own) => (own as NativeStep).step),
    sourceFold,
    sinkFold,
    script,
    values: values.all,
    shipped: values.shipped,
    modes,
  }
}
