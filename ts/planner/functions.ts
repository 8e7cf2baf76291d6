// What the compiler and the closure serializer say about one job's functions, with their variables as they were at the call.

import type { ShipOptions, Shipped } from '../closure'
import type { Captures } from '../closure/captures'
import type { Feeder, NativeStep } from '../compile'
import type { FoldSpec } from '../compile/fold-spec'
import { functionsOf } from '../lineage/functions'
import type { Aggregator, AnyFunction, Node } from '../lineage/node'
import type { Predicate } from '../lineage/predicate'
import { estimateBytes } from './estimate'
import { aggregatorOf, type Operator, type Pipeline, type Sink, type Source } from './stage-graph'

const SHARES = 'may give one object twice to a function that runs as JavaScript and may change it'

// Each takes a while to load, and many jobs need only one.
const compiler = (): typeof import('../compile') => require('../compile')
const closures = (): typeof import('../closure') => require('../closure')

export type NativeFold = FoldSpec & { readonly readsCaptures: boolean }

/** How many functions are checked for a rule. It leaves a larger stage alone. */
const MOST_CHECKED = 64

/** The fold that a pipeline finishes as it reads a shuffle. */
export function sourceAggregatorOf(source: Source): Aggregator | undefined {
  return source.kind === 'shuffle' && source.operation.kind === 'combine' ? source.operation.aggregator : undefined
}

export class JobFunctions {
  readonly captures: Captures | undefined
  /** Whether every function of the user's runs as written, on the driver. */
  readonly isDebugging: boolean
  readonly #compiles: boolean
  readonly #node: Node | undefined
  #inputBytes: number | undefined
  /** A compiled step, or why there is none. */
  readonly #steps = new Map<Operator, NativeStep | string>()
  /** By aggregator, and then by the operator before it. */
  readonly #folds = new Map<Aggregator, Map<unknown, NativeFold | string>>()

  /** `node` is the one whose action it is. */
  constructor(
    { compile, debug }: { readonly compile: boolean; readonly debug: boolean },
    captures: Captures | undefined,
    node?: Node,
  ) {
    this.#node = node
    this.#compiles = compile && !debug
    this.isDebugging = debug
    this.captures = captures
  }

  during<T>(work: () => T): T {
    return this.captures ? this.captures.during(work) : work()
  }

  step(operator: Operator): NativeStep | string {
    const result = this.#steps.get(operator) ?? this.#compileStep(operator)
    this.#steps.set(operator, result)
    return result
  }

  /** The steps of one pipeline, fitted to each other. */
  steps(operators: readonly Operator[]): (NativeStep | string)[] {
    const steps = operators.map((operator) => this.step(operator))
    const sharing = this.#firstToShareWithWriter(operators, steps)
    if (sharing !== undefined) steps[sharing] = SHARES
    const hasBytecode = steps.some(
      (own) => typeof own !== 'string' && 'f' in own.step && own.step.f.body.kind === 'bytecode',
    )
    return hasBytecode ? this.during(() => compiler().linkSteps(steps)) : steps
  }

  /** JavaScript is given copies of what compiled steps made, so its write to an object would not show where that is shared. */
  #firstToShareWithWriter(operators: readonly Operator[], steps: readonly (NativeStep | string)[]): number | undefined {
    const cut = steps.findIndex((step) => typeof step === 'string')
    if (cut <= 0) return undefined
    const at = (steps.slice(0, cut) as NativeStep[]).findIndex(({ links }) => links && !links.keepsTrees())
    const later = operators.slice(cut).flatMap((operator) => ('f' in operator && operator.f.userFunction) || [])
    if (at < 0 || later.length === 0) return undefined
    const shipped = this.ship(later, { staysHere: true })
    return !shipped.ok || shipped.closure.traits.mayChangeArguments ? at : undefined
  }

  /** Whether every record goes through compiled code, or through JavaScript that has no effects. */
  #isPure(operator: Operator): boolean {
    const step = this.step(operator)
    return typeof step !== 'string' && !step.hasEffects
  }

  #compileStep(operator: Operator): NativeStep | string {
    if (operator.kind === 'partitions') return 'takes a whole partition'
    if ('f' in operator && operator.f.userFunction && !this.#compiles) return this.#compilingIsOff
    if (!('f' in operator)) return { step: { kind: operator.kind }, readsCaptures: false }
    this.#inputBytes ??= this.#node && estimateBytes(this.#node)
    const result = this.during(() => compiler().compileStep(operator, this.#inputBytes))
    return result.ok ? result.value : result.reason
  }

  get #compilingIsOff(): string {
    return this.isDebugging ? 'pairdd.debug is true' : 'pairdd.compile is false'
  }

  /** `last` is the operator whose output is folded, which may show the compiler the shape of the values. */
  fold(aggregator: Aggregator, last: Feeder['step'] | Operator | undefined, keyed: boolean): NativeFold | string {
    if (!this.#compiles && functionsOf(aggregator).some((f) => f.userFunction)) return this.#compilingIsOff
    const known = this.#folds.get(aggregator) ?? new Map<unknown, NativeFold | string>()
    this.#folds.set(aggregator, known)
    if (!known.has(last)) {
      const feeder = last && last.kind !== 'partitions' ? { step: last, keyed } : undefined
      const result = this.during(() => compiler().compileFold(aggregator, feeder))
      known.set(last, result.ok ? result.value : result.reason)
    }
    return known.get(last) as NativeFold | string
  }

  /** The fold that a pipeline finishes as it reads its source, if there is one. */
  sourceFold(source: Source): NativeFold | string | undefined {
    const aggregator = sourceAggregatorOf(source)
    const before = source.kind === 'shuffle' ? source.inputs[0].parent.operation : undefined
    return aggregator && this.fold(aggregator, before?.kind === 'step' ? before.step : undefined, true)
  }

  ship(values: readonly unknown[], options?: ShipOptions): Shipped {
    return this.during(() => closures().ship(values, options))
  }

  /** For a stage that runs functions as written. Calling the result lets later stages see what those wrote. */
  watchWrites(): () => void {
    const adopt = this.captures?.watchWrites()
    return () => {
      adopt?.()
      this.#steps.clear()
      this.#folds.clear()
    }
  }

  /** For the driver to call: `values` themselves, or copies if the caller has changed what they capture. */
  asCalled<T>(values: readonly T[], userFunctions: readonly AnyFunction[]): readonly T[] {
    if (this.isDebugging || !this.captures?.haveChanged(userFunctions)) return values
    const shipped = this.ship(values, { staysHere: true })
    const isFaithful = shipped.ok && !shipped.closure.traits.mayWrite && shipped.closure.classes.length === 0
    return isFaithful ? (shipped.copy().values as T[]) : values
  }

  predicateOf(filter: Operator): Predicate | undefined {
    const result = this.step(filter)
    if (typeof result === 'string' || !('f' in result.step)) return undefined
    return (require('./predicates') as typeof import('./predicates')).predicateOf(result.step.f)
  }

  /** Whether computing these pipelines twice gives the same records, and nobody can tell that from once. */
  areRepeatable(pipelines: readonly Pipeline[]): boolean {
    return !this.captures?.hasAccumulator && this.#all(pipelines, 'isRepeatable')
  }

  /** Whether no stage comes before these pipelines, and nothing in them or their sink writes to what it captures. */
  leaveCapturesAlone(pipelines: readonly Pipeline[], sink: Sink): boolean {
    const areFirst = pipelines.every(({ source }) => ['files', 'range', 'collection'].includes(source.kind))
    return areFirst && this.#all(pipelines, 'onlyReads', aggregatorOf(sink))
  }

  /** Whether the result is the same for any order and any partitions of the input, so long as a fold meets only numbers. */
  ignoreOrder(operators: readonly Operator[], sink: Sink): boolean {
    if (this.captures?.hasAccumulator || !operators.every((operator) => this.#isPure(operator))) return false
    const aggregator = aggregatorOf(sink)
    if (!aggregator) return true
    if (sink.kind === 'shuffle' && sink.exchange.partitioning !== 'hash') return false
    const fold = this.fold(aggregator, operators.at(-1), sink.kind === 'shuffle')
    const { isAssociative, isCommutative } =
      require('../compile/fold-algebra') as typeof import('../compile/fold-algebra')
    return typeof fold !== 'string' && isAssociative(aggregator, fold) && isCommutative(fold)
  }

  #all(pipelines: readonly Pipeline[], quality: 'isRepeatable' | 'onlyReads', sinkAggregator?: Aggregator): boolean {
    const operators = new Set(pipelines.flatMap((pipeline) => pipeline.operators))
    if (this.isDebugging || operators.size > MOST_CHECKED) return false
    const aggregators = [sinkAggregator, ...pipelines.map(({ source }) => sourceAggregatorOf(source))]
    const interpreted = [
      ...[...operators].flatMap((operator) => ('f' in operator && !this.#isPure(operator) ? operator.f : [])),
      ...aggregators.flatMap((own) =>
        own && typeof this.fold(own, undefined, true) === 'string' ? functionsOf(own) : [],
      ),
    ]
    if (interpreted.length === 0) return true
    if (quality === 'isRepeatable' && interpreted.some(({ mayRunLong }) => mayRunLong)) return false
    const shipped = this.ship(interpreted.map(({ fn }) => fn))
    return (
      shipped.ok &&
      (quality === 'isRepeatable' ? shipped.closure.traits.isRepeatable : !shipped.closure.traits.mayWrite)
    )
  }
}
