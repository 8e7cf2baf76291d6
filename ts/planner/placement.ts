// Decides where each function of a stage runs: compiled in the engine, on a worker, or on the driver.

import type { Parcel } from '../closure'
import type { Place } from '../common/observer'
import type { Feeder, NativeStep } from '../compile'
import type { FoldSpec } from '../compile/fold-spec'
import type { CompiledStep } from '../compile/ir'
import type { Aggregator, Node, Partitioner, TaskFunction } from '../lineage/node'
import type { Callee, FoldScript, Label, Op, Script } from '../runtime/script'
import { type Segment, stepsOf } from './route'

// Both take a while to load, and many jobs need only one.
const compiler = (): typeof import('../compile') => require('../compile')
const closures = (): typeof import('../closure') => require('../closure')

/** What a stage does with its records, as far as it involves JavaScript. */
export interface Ending {
  readonly label: Label
  /** Folds by key, or with `foldsAll` whole records. */
  readonly aggregator?: Aggregator | undefined
  readonly foldsAll?: boolean
  /** One that the engine cannot apply by itself. */
  readonly partitioner?: Partitioner | undefined
  readonly onlyCounted?: boolean
}

/** One function, and why it is not compiled, if it is not. */
export interface Verdict {
  readonly f: Label & Pick<TaskFunction, 'userFunction' | 'mayRunLong'>
  readonly reason: string | undefined
}

/** `index` is that of the value which was refused, if one was. */
export type Shipped = { readonly parcel: Parcel } | { readonly refusal: string; readonly index?: number }

export interface Placement {
  readonly compiled: readonly CompiledStep[]
  readonly sourceFold: FoldSpec | undefined
  readonly sinkFold: FoldSpec | undefined
  readonly script: Script
  readonly values: readonly unknown[]
  readonly verdicts: readonly Verdict[]
  /** Absent when every function is compiled. */
  readonly shipped: Shipped | undefined
}

export function labelOf(node: Node): Label {
  return {
    operation: node.method,
    get site() {
      return node.site
    },
  }
}

export function placeOf({ shipped }: Placement): Place {
  return !shipped ? 'native' : 'parcel' in shipped ? 'worker' : 'driver'
}

export function ship(values: readonly unknown[]): Shipped {
  const result = closures().ship(values)
  return result.ok ? { parcel: result.parcel } : { refusal: result.reason, index: result.index }
}

export function functionOf({ operation }: Node): TaskFunction | undefined {
  if (operation.kind === 'partitions') return operation.f
  return operation.kind === 'step' && 'f' in operation.step ? operation.step.f : undefined
}

export function functionsOf(aggregator: Aggregator): TaskFunction[] {
  if (aggregator.kind === 'reduce') return [aggregator.merge]
  const { update, merge } = aggregator
  return aggregator.kind === 'create' ? [aggregator.create, update, merge] : [update, merge]
}

/** The step before a by-key fold, which may show the compiler the shape of its values. */
function feederOf({ parents: [{ operation }] }: Node): Feeder | undefined {
  return operation.kind === 'step' ? { step: operation.step, keyed: true } : undefined
}

const STALE = 'captures what another function of its stage may change'

/** A compiled step, or why there is none. */
type StepResult = NativeStep | string

interface PlacerOptions {
  /** Whether functions that could go to a worker may run on the driver all the same, where nothing catches a write. */
  readonly mayRunOnDriver?: boolean
  /** Told before functions are packed for workers, which can start meanwhile. */
  readonly onShipping?: () => void
}

export class Placer {
  readonly #compile: boolean
  readonly #options: PlacerOptions
  /** The routes of one stage share steps. */
  readonly #steps = new Map<Node, StepResult>()

  constructor(compile: boolean, options: PlacerOptions = {}) {
    this.#options = options
    this.#compile = compile
  }

  /** `driverReason` is given when the stage is known to need the driver. */
  place(segments: readonly Segment[], ending: Ending, driverReason?: string): Placement {
    const [{ head, isStored }] = segments
    const sourceAggregator = !isStored && head.operation.kind === 'combine' ? head.operation.aggregator : undefined
    const nodes = stepsOf(segments)
    const values: unknown[] = []
    const callee = (f: TaskFunction): Callee => ({ label: f, value: values.push(f.fn) - 1 })
    const ops = nodes.map((node): Op => {
      const f = functionOf(node)
      const kind = node.operation.kind === 'step' ? node.operation.step.kind : 'partitions'
      return { kind, ...(f ? callee(f) : { label: labelOf(node), value: -1 }) }
    })
    const foldScript = (aggregator: Aggregator): FoldScript => ({
      create: aggregator.kind === 'create' ? callee(aggregator.create) : undefined,
      zero: aggregator.kind === 'zero' ? values.push(aggregator.zero) - 1 : undefined,
      update: callee(aggregator.kind === 'reduce' ? aggregator.merge : aggregator.update),
      merge: callee(aggregator.merge),
    })
    const scripted = {
      sourceFold: sourceAggregator && foldScript(sourceAggregator),
      sinkFold: ending.aggregator && foldScript(ending.aggregator),
      partitioner: ending.partitioner && { label: ending.label, value: values.push(ending.partitioner) - 1 },
    }

    const reasons = this.#reasons(nodes)
    const last = nodes.at(-1)?.operation
    const feeder = last?.kind === 'step' ? { step: last.step, keyed: !ending.foldsAll } : undefined
    const folds = [
      sourceAggregator && this.#fold(sourceAggregator, feederOf(head)),
      ending.aggregator && this.#fold(ending.aggregator, feeder),
    ]
    const needsScript = ending.partitioner || [...reasons, ...folds].some((result) => typeof result === 'string')
    if (needsScript && driverReason === undefined) this.#options.onShipping?.()
    const shipped = !needsScript ? undefined : driverReason === undefined ? ship(values) : { refusal: driverReason }
    const mayWrite = shipped !== undefined && ('refusal' in shipped || this.#options.mayRunOnDriver === true)
    if (shipped) this.#giveWay(nodes, reasons, mayWrite)
    for (const [at, fold] of folds.entries())
      if (mayWrite && typeof fold === 'object' && fold.readsCaptures) folds[at] = STALE
    const firstInterpreted = reasons.findIndex((reason) => reason !== undefined)
    const cut = firstInterpreted < 0 ? nodes.length : firstInterpreted
    const [sourceFold, sinkFold] = folds.map((fold) => (typeof fold === 'string' ? undefined : fold))

    const foldVerdicts = (aggregator: Aggregator | undefined, fold: FoldSpec | string | undefined): Verdict[] =>
      (aggregator ? functionsOf(aggregator) : []).map((f) => ({
        f,
        reason: typeof fold === 'string' ? fold : undefined,
      }))
    const verdicts = [
      ...foldVerdicts(sourceAggregator, folds[0]),
      ...nodes.flatMap((node, at): Verdict[] => {
        const f = functionOf(node)
        return f
          ? [{ f, reason: reasons[at] ?? (at > cut ? 'follows a step that runs as JavaScript' : undefined) }]
          : []
      }),
      ...foldVerdicts(ending.aggregator, folds[1]),
    ]
    if (ending.partitioner) {
      const { operation, site } = ending.label
      verdicts.push({
        f: { operation, site, userFunction: ending.partitioner.getPartition },
        reason: 'is a custom partitioner',
      })
    }
    const script: Script = {
      ...scripted,
      compiled: ops.slice(0, cut),
      interpreted: ops.slice(cut),
      ending: ending.onlyCounted ? 'count' : ending.foldsAll && !sinkFold ? 'fold' : 'sink',
      isConnected: verdicts.some(({ f }) => f.mayRunLong),
      source: labelOf(head),
      sink: ending.label,
    }
    const compiled = nodes.slice(0, cut).map((node) => (this.#step(node) as Exclude<StepResult, string>).step)
    return { compiled, sourceFold, sinkFold, script, values, verdicts, shipped }
  }

  #reasons(nodes: readonly Node[]): (string | undefined)[] {
    return nodes.map((node) => this.#step(node)).map((result) => (typeof result === 'string' ? result : undefined))
  }

  /** A compiled step works on a copy of what it captures. It gives way where JavaScript in its stage could tell. */
  #giveWay(nodes: readonly Node[], reasons: (string | undefined)[], mayWrite: boolean): void {
    for (const [at, node] of nodes.entries()) {
      const result = this.#step(node)
      if (typeof result === 'string') return
      if (result.leaksCaptures) reasons[at] = 'may hand a captured object to a function that runs as JavaScript'
      else if (mayWrite && result.readsCaptures) reasons[at] = STALE
      if (reasons[at]) return
    }
  }

  #step(node: Node): StepResult {
    let result = this.#steps.get(node)
    if (!result) {
      result = this.#compileStep(node)
      this.#steps.set(node, result)
    }
    return result
  }

  #compileStep({ operation }: Node): StepResult {
    if (operation.kind !== 'step') return 'takes a whole partition'
    const { step } = operation
    if (!('f' in step)) return { step, leaksCaptures: false, readsCaptures: false }
    if (step.f.userFunction && !this.#compile) return 'pairdd.compile is false'
    const result = compiler().compileStep(step)
    return result.ok ? result.value : result.reason
  }

  #fold(aggregator: Aggregator, feeder: Feeder | undefined): (FoldSpec & { readonly readsCaptures: boolean }) | string {
    if (!this.#compile && functionsOf(aggregator).some((f) => f.userFunction)) return 'pairdd.compile is false'
    const result = compiler().compileFold(aggregator, feeder)
    return result.ok ? result.value : result.reason
  }
}
