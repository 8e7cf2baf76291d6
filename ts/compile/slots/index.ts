// Recognises a reducer by running it on a state of symbolic numbers, and seeing what became of each.

import type { Aggregator, AnyFunction, Step } from '../../lineage/node'
import type { Captures } from '../captures'
import type { AggregateOp, Shape, SlotFold } from '../fold-spec'
import type { CompiledFunction, Expr, Slot } from '../ir'
import { numberLiteral } from '../literals'
import { attempt, refuse } from '../refusal'
import type { Mode, PartialEvaluator } from '../vector/evaluator'
import { evaluators, run } from '../vector/functions'
import { leaksConstants } from '../vector/leaks'
import { type Block, PARAMETER, sameAtom, variable } from '../vector/program'
import { computed, fieldOf, type Value } from '../vector/values'
import {
  copyOfZero,
  deepen,
  hasVector,
  isNumber,
  isText,
  NUMBER,
  numbersOf,
  refuseState,
  sameShape,
  shapeOf,
  usedShape,
  valueOfShape,
} from './shapes'
import { type Accumulators, refuseFold, splitAccumulators } from './split'

/** The step whose output is folded. It shows the shape of the values where the reducer alone does not. */
export interface Feeder {
  readonly step: Step
  /** The fold is by key, and so of the values of pairs. */
  readonly keyed: boolean
}

const VALUE = computed(PARAMETER)

/** A value of that shape with a new slot for each number, which is added to `slots`. */
function symbolic(evaluator: PartialEvaluator, shape: Shape, slots: Slot[]): Value {
  return valueOfShape(evaluator, shape, () => computed(slots[slots.push(evaluator.tick()) - 1]))
}

function requireShape(state: Value, shape: Shape): void {
  if (!sameShape(shapeOf(state), shape)) refuse('gives a result whose fields are not those of its state, in order')
}

/** Adds to `block` what builds a value of that shape from one atom for each accumulator. */
function assemble(evaluator: PartialEvaluator, block: Block, shape: Shape, atoms: (Expr | undefined)[]): Expr {
  if (shape.kind === 'number') return atoms.shift() ?? numberLiteral(0)
  if (shape.kind === 'vector') refuseState()
  const inner = (part: Shape): Expr => assemble(evaluator, block, part, atoms)
  const expr: Expr =
    shape.kind === 'tuple'
      ? { kind: 'array', items: shape.items.map(inner) }
      : { kind: 'object', fields: shape.fields.map(([name, part]) => [name, inner(part)]) }
  const slot = evaluator.tick()
  block.push({ kind: 'operation', slot, expr, harmless: true })
  return variable(slot)
}

function unlessIdentity(f: CompiledFunction): CompiledFunction | undefined {
  return f.body.kind === 'variable' ? undefined : f
}

class Recogniser {
  private readonly used: PartialEvaluator[] = []
  /** Whether the step before was seen to give nothing but numbers. */
  isFedNumbers = false

  constructor(private readonly start: (mode: Mode) => PartialEvaluator) {}

  get readsCaptures(): boolean {
    return this.used.some(({ readsCaptures }) => readsCaptures)
  }

  private evaluator(mode: Mode): PartialEvaluator {
    return this.used[this.used.push(this.start(mode)) - 1]
  }

  private accumulators(evaluator: PartialEvaluator, fn: AnyFunction, shape: Shape, incoming: Value): Accumulators {
    const state: Slot[] = []
    const result = run(evaluator, fn, [symbolic(evaluator, shape, state), incoming])
    requireShape(result, shape)
    return splitAccumulators(evaluator.block, state, numbersOf(result).map(evaluator.atom), evaluator.tick)
  }

  /** What `fn` does to each accumulator, when it takes in another state. */
  private merge(fn: AnyFunction, shape: Shape): AggregateOp[] {
    const evaluator = this.evaluator('fold')
    const other: Slot[] = []
    const { ops, operands, block } = this.accumulators(evaluator, fn, shape, symbolic(evaluator, shape, other))
    const isOwnAccumulator = (operand: Expr | undefined, accumulator: number): boolean =>
      !operand || sameAtom(operand, variable(other[accumulator]))
    const doesNothingElse = evaluator.finish(numberLiteral(0), block).body.kind === 'number'
    return doesNothingElse && operands.every(isOwnAccumulator) ? ops : refuseFold()
  }

  /** What `fn` does to each accumulator, when it takes in a value. */
  private update(fn: AnyFunction, shape: Shape): Pick<SlotFold, 'update' | 'contribution'> {
    const general = attempt(() => {
      const evaluator = this.evaluator('fold')
      const { ops, operands, block } = this.accumulators(evaluator, fn, shape, VALUE)
      const contribution = evaluator.finish(assemble(evaluator, block, shape, operands), block)
      return { update: ops, contribution: unlessIdentity(contribution) }
    })
    if (general.ok) return general.value
    // One that may keep a whole value needs values that are shaped like the state.
    const whole = attempt(() => this.merge(fn, shape))
    return whole.ok ? { update: whole.value } : refuse(general.reason)
  }

  private create(evaluator: PartialEvaluator, state: Value): CompiledFunction | undefined {
    const create = evaluator.finish(evaluator.atom(state))
    if (leaksConstants(create.body, evaluator.constants.heights)) refuse('starts each key from one captured object')
    return unlessIdentity(create)
  }

  /** The values that `step` gives, if it builds them in plain sight. */
  private fed({ step, keyed }: Feeder): Shape | undefined {
    if (step.kind !== 'map' && !(step.kind === 'mapValues' && keyed)) return undefined
    const evaluator = this.start('sketch')
    const result = attempt(() => run(evaluator, step.f.fn, [VALUE]))
    let value = result.ok ? result.value : undefined
    if (keyed && step.kind === 'map') value = value?.kind === 'local' ? fieldOf(value, '1') : undefined
    if (!value) return undefined
    if (numbersOf(value).some((accumulator) => isText(evaluator, accumulator))) refuseState()
    this.isFedNumbers = numbersOf(value).every((accumulator) => isNumber(evaluator, accumulator))
    return value.kind === 'computed' ? undefined : shapeOf(value)
  }

  /** A guess is safe, since the engine moves to JavaScript on meeting a value of any other shape. */
  private guess(merge: AnyFunction, feeder: Feeder | undefined): Shape {
    const evaluator = this.evaluator('sketch')
    const slots = [evaluator.tick(), evaluator.tick()]
    const result = run(evaluator, merge, slots.map(computed))
    const used = usedShape(evaluator, slots)
    const fed = feeder && this.fed(feeder)
    if (fed) return deepen(fed, used)
    if (result.kind === 'local') return deepen(shapeOf(result), used)
    const isChosen = evaluator.block.some(
      (branch) =>
        branch.kind === 'branch' && branch.outputs.some(({ slot }) => sameAtom(variable(slot), evaluator.atom(result))),
    )
    return isChosen && used !== NUMBER ? refuse('chooses between whole values whose fields are not known') : used
  }

  recognise(aggregator: Aggregator, feeder: Feeder | undefined): SlotFold {
    const merge = aggregator.merge.fn
    if (aggregator.kind === 'reduce') {
      const shape = this.guess(merge, feeder)
      const ops = this.merge(merge, shape)
      // A comparison names the slot that it follows by its number, which a vector would shift.
      if (hasVector(shape) && ops.some(({ kind }) => kind === 'argBest')) refuseState()
      return { shape, update: ops, merge: ops }
    }
    const update = aggregator.update.fn
    const evaluator = this.evaluator('fold')
    let shape: Shape
    let first: Value
    if (aggregator.kind === 'zero') {
      const zero = copyOfZero(evaluator, aggregator.zero)
      shape = shapeOf(zero)
      first = run(evaluator, update, [zero, VALUE])
      if (first.kind === 'local') requireShape(first, shape)
    } else {
      first = run(evaluator, aggregator.create.fn, [VALUE])
      const isValue = first.kind === 'computed' && first.slot === PARAMETER
      shape = isValue ? this.guess(merge, feeder) : shapeOf(first)
    }
    if (hasVector(shape)) refuseState()
    return {
      shape,
      ...this.update(update, shape),
      merge: this.merge(merge, shape),
      create: this.create(evaluator, first),
    }
  }
}

export interface Recognised {
  readonly slots: SlotFold
  readonly readsCaptures: boolean
  /** Whether every value will fit the slots. */
  readonly isSurelyNumeric: boolean
}

export function recogniseFold(aggregator: Aggregator, captures: Captures, feeder?: Feeder): Recognised {
  const recogniser = new Recogniser(evaluators(captures))
  const slots = recogniser.recognise(aggregator, feeder)
  // A comparison with NaN is left to the reducer itself.
  const isSurelyNumeric =
    recogniser.isFedNumbers && aggregator.kind === 'reduce' && slots.update.every(({ kind }) => kind !== 'argBest')
  return { slots, readsCaptures: recogniser.readsCaptures, isSurelyNumeric }
}
