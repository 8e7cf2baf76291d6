// Recognises a reducer by running it on a state of symbolic numbers, and seeing what became of each.

import type { Aggregator, AnyFunction, Step } from '../lineage/node'
import type { FoldSpec, LaneOp, Shape } from './fold-spec'
import { machines, run } from './functions'
import type { CompiledFunction, Expr, Slot } from './ir'
import { type Lanes, refuseFold, splitLanes } from './lanes'
import { leaksConstants } from './leaks'
import type { Machine, Mode } from './machine'
import { type Block, numberLiteral, PARAMETER, sameAtom, variable } from './program'
import { attempt, refuse } from './refusal'
import {
  copyOfZero,
  deepen,
  isText,
  lanesOf,
  NUMBER,
  refuseState,
  sameShape,
  shapeOf,
  usedShape,
  valueOfShape,
} from './shapes'
import { computed, fieldOf, type Value } from './values'

/** The step whose output is folded. It shows the shape of the values where the reducer alone does not. */
export interface Feeder {
  readonly step: Step
  /** The fold is by key, and so of the values of pairs. */
  readonly keyed: boolean
}

const VALUE = computed(PARAMETER)

/** A value of that shape with a new slot for each number, which is added to `slots`. */
function symbolic(machine: Machine, shape: Shape, slots: Slot[]): Value {
  return valueOfShape(machine, shape, () => computed(slots[slots.push(machine.tick()) - 1]))
}

function requireShape(state: Value, shape: Shape): void {
  if (!sameShape(shapeOf(state), shape)) refuse('gives a result whose fields are not those of its state, in order')
}

/** Adds to `block` what builds a value of that shape from one atom for each lane. */
function assemble(machine: Machine, block: Block, shape: Shape, atoms: (Expr | undefined)[]): Expr {
  if (shape.kind === 'number') return atoms.shift() ?? numberLiteral(0)
  const inner = (part: Shape): Expr => assemble(machine, block, part, atoms)
  const expr: Expr =
    shape.kind === 'tuple'
      ? { kind: 'array', items: shape.items.map(inner) }
      : { kind: 'object', fields: shape.fields.map(([name, part]) => [name, inner(part)]) }
  const slot = machine.tick()
  block.push({ kind: 'operation', slot, expr, harmless: true })
  return variable(slot)
}

function unlessIdentity(f: CompiledFunction): CompiledFunction | undefined {
  return f.body.kind === 'variable' ? undefined : f
}

class Recogniser {
  private readonly start = machines()
  private readonly used: Machine[] = []

  get readsCaptures(): boolean {
    return this.used.some(({ readsCaptures }) => readsCaptures)
  }

  private machine(mode: Mode): Machine {
    return this.used[this.used.push(this.start(mode)) - 1]
  }

  private lanes(machine: Machine, fn: AnyFunction, shape: Shape, incoming: Value): Lanes {
    const state: Slot[] = []
    const result = run(machine, fn, [symbolic(machine, shape, state), incoming])
    requireShape(result, shape)
    return splitLanes(machine.block, state, lanesOf(result).map(machine.atom), machine.tick)
  }

  /** What `fn` does to each lane, when it takes in another state. */
  private merge(fn: AnyFunction, shape: Shape): LaneOp[] {
    const machine = this.machine('fold')
    const other: Slot[] = []
    const { ops, operands, block } = this.lanes(machine, fn, shape, symbolic(machine, shape, other))
    const isOwnLane = (operand: Expr | undefined, lane: number): boolean =>
      !operand || sameAtom(operand, variable(other[lane]))
    const doesNothingElse = machine.finish(numberLiteral(0), block).body.kind === 'number'
    return doesNothingElse && operands.every(isOwnLane) ? ops : refuseFold()
  }

  /** What `fn` does to each lane, when it takes in a value. */
  private update(fn: AnyFunction, shape: Shape): Pick<FoldSpec, 'update' | 'contribution'> {
    const general = attempt(() => {
      const machine = this.machine('fold')
      const { ops, operands, block } = this.lanes(machine, fn, shape, VALUE)
      const contribution = machine.finish(assemble(machine, block, shape, operands), block)
      return { update: ops, contribution: unlessIdentity(contribution) }
    })
    if (general.ok) return general.value
    // One that may keep a whole value needs values that are shaped like the state.
    const whole = attempt(() => this.merge(fn, shape))
    return whole.ok ? { update: whole.value } : refuse(general.reason)
  }

  private create(machine: Machine, state: Value): CompiledFunction | undefined {
    const create = machine.finish(machine.atom(state))
    if (leaksConstants(create.body, machine.constants.heights)) refuse('starts each key from one captured object')
    return unlessIdentity(create)
  }

  /** The values that `step` gives, if it builds them in plain sight. */
  private fed({ step, keyed }: Feeder): Shape | undefined {
    if (step.kind !== 'map' && !(step.kind === 'mapValues' && keyed)) return undefined
    const machine = this.start('sketch')
    const result = attempt(() => run(machine, step.f.fn, [VALUE]))
    let value = result.ok ? result.value : undefined
    if (keyed && step.kind === 'map') value = value?.kind === 'local' ? fieldOf(value, '1') : undefined
    if (!value) return undefined
    if (lanesOf(value).some((lane) => isText(machine, lane))) refuseState()
    return value.kind === 'computed' ? undefined : shapeOf(value)
  }

  /** A guess is safe, since the engine moves to JavaScript on meeting a value of any other shape. */
  private guess(merge: AnyFunction, feeder: Feeder | undefined): Shape {
    const machine = this.machine('sketch')
    const slots = [machine.tick(), machine.tick()]
    const result = run(machine, merge, slots.map(computed))
    const used = usedShape(machine, slots)
    const fed = feeder && this.fed(feeder)
    if (fed) return deepen(fed, used)
    if (result.kind === 'local') return deepen(shapeOf(result), used)
    const isChosen = machine.block.some(
      (branch) =>
        branch.kind === 'branch' && branch.outputs.some(({ slot }) => sameAtom(variable(slot), machine.atom(result))),
    )
    return isChosen && used !== NUMBER ? refuse('chooses between whole values whose fields are not known') : used
  }

  recognise(aggregator: Aggregator, feeder: Feeder | undefined): FoldSpec {
    const merge = aggregator.merge.fn
    if (aggregator.kind === 'reduce') {
      const shape = this.guess(merge, feeder)
      const ops = this.merge(merge, shape)
      return { shape, update: ops, merge: ops }
    }
    const update = aggregator.update.fn
    const machine = this.machine('fold')
    let shape: Shape
    let first: Value
    if (aggregator.kind === 'zero') {
      const zero = copyOfZero(machine, aggregator.zero)
      shape = shapeOf(zero)
      first = run(machine, update, [zero, VALUE])
      if (first.kind === 'local') requireShape(first, shape)
    } else {
      first = run(machine, aggregator.create.fn, [VALUE])
      const isValue = first.kind === 'computed' && first.slot === PARAMETER
      shape = isValue ? this.guess(merge, feeder) : shapeOf(first)
    }
    return {
      shape,
      ...this.update(update, shape),
      merge: this.merge(merge, shape),
      create: this.create(machine, first),
    }
  }
}

export function recogniseFold(aggregator: Aggregator, feeder?: Feeder): FoldSpec & { readonly readsCaptures: boolean } {
  const recogniser = new Recogniser()
  return { ...recogniser.recognise(aggregator, feeder), readsCaptures: recogniser.readsCaptures }
}
