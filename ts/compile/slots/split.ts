// Splits a reducer's instructions in two: what it computes from the incoming value alone, which stays as instructions,
// and what it does to each number of the state, which must be a single operation of the engine's.
//
//   (acc, v) => (v.ok ? acc + v.price * v.qty : acc)     the accumulator adds     v.ok ? v.price * v.qty : -0

import type { AggregateOp } from '../fold-spec'
import type { Expr, Slot } from '../ir'
import { numberLiteral } from '../literals'
import { refuse } from '../refusal'
import {
  alwaysBails,
  type Block,
  type Branch,
  type Instruction,
  type Operation,
  type Output,
  operandsOf,
  sameAtom,
  variable,
} from '../vector/program'

type ArgBest = Extract<AggregateOp, { kind: 'argBest' }>
type Arithmetic = Exclude<AggregateOp['kind'], 'argBest' | 'first' | 'last'>

/** An accumulator of the state, after `op` has taken in `operand`. An arg-best compared its accumulator `by` with `against`. */
interface Accumulator {
  readonly kind: 'accumulator'
  readonly accumulator: number
  readonly op: AggregateOp
  readonly operand?: Expr | undefined
  readonly against?: Expr | undefined
}

/** `(state[by] <test> against) === holds` */
interface Comparison {
  readonly kind: 'comparison'
  readonly by: number
  readonly test: ArgBest['test']
  readonly against: Expr
  readonly holds: boolean
}

/** A value that depends on the state. */
type Term = Accumulator | Comparison | { readonly kind: 'other' }

const OPERATORS: Record<string, Arithmetic | undefined> = {
  '+': 'add',
  '*': 'multiply',
  '&': 'bitAnd',
  '|': 'bitOr',
  '^': 'bitXor',
  'Math.min': 'min',
  'Math.max': 'max',
}
const MIRRORED: Record<string, ArgBest['test'] | undefined> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' }
/** What leaves every number as it is. A bit operation has none, since it rounds. */
const NEUTRAL: Record<string, number | undefined> = { add: -0, multiply: 1, min: 1 / 0, max: -1 / 0 }

const OTHER: Term = { kind: 'other' }

export function refuseFold(): never {
  return refuse('is not a sum, product, minimum, maximum or bit operation on each number')
}

const isUntouched = (term: Term | undefined): term is Accumulator =>
  term?.kind === 'accumulator' && term.op.kind === 'first'

export interface Accumulators {
  readonly ops: AggregateOp[]
  /** The atom that each accumulator takes in; absent if it takes in nothing. */
  readonly operands: (Expr | undefined)[]
  /** Computes those atoms, and falls back wherever the reducer would throw. */
  readonly block: Block
}

class Splitter {
  private readonly terms = new Map<Slot, Term>()
  /** Instructions that only check that an operand is something to compute with. */
  readonly checks = new Map<Instruction, Expr>()

  constructor(
    state: readonly Slot[],
    private readonly newSlot: () => Slot,
  ) {
    for (const [accumulator, slot] of state.entries())
      this.terms.set(slot, { kind: 'accumulator', accumulator, op: { kind: 'first' } })
  }

  termOf = (atom: Expr | undefined): Term | undefined =>
    atom?.kind === 'variable' ? this.terms.get(atom.slot) : undefined

  split(block: Block, kept: Block = []): Block {
    for (const instruction of block) {
      if (instruction.kind === 'branch') this.branch(instruction, kept)
      else if (instruction.kind === 'loop') {
        if (this.touchesState(instruction)) refuseFold()
        kept.push(instruction)
      } else if (!this.touchesState(instruction)) kept.push(instruction)
      else this.terms.set(instruction.slot, instruction.harmless ? OTHER : this.operation(instruction.expr, kept))
    }
    return kept
  }

  private touchesState(instruction: Instruction): boolean {
    const within = (block: Block): boolean => block.some((inner) => this.touchesState(inner))
    if (instruction.kind === 'branch') {
      const atoms = [instruction.test, ...instruction.outputs.flatMap(({ values }) => values)]
      return atoms.some(this.termOf) || instruction.arms.some(within)
    }
    if (instruction.kind === 'loop' && (this.termOf(instruction.expr.body) || within(instruction.block))) return true
    return operandsOf(instruction.expr).some(this.termOf)
  }

  private unary(op: '+' | '-', operand: Expr, kept: Block): Operation {
    const expr: Expr = { kind: 'unary', op, operand }
    const operation: Operation = { kind: 'operation', slot: this.newSlot(), expr, harmless: false }
    kept.push(operation)
    return operation
  }

  private operation(expr: Expr, kept: Block): Term {
    const name = expr.kind === 'call' ? expr.name : 'op' in expr ? expr.op : refuseFold()
    const operands = operandsOf(expr)
    const [left, right] = operands.map(this.termOf)
    if (operands.length === 1) {
      if (name === '!' && left?.kind === 'comparison') return { ...left, holds: !left.holds }
      return (name === '+' || name === 'Number') && isUntouched(left) ? left : refuseFold()
    }
    const state = left ?? right
    if (operands.length !== 2 || (left && right) || !isUntouched(state)) refuseFold()
    let operand = operands[left ? 1 : 0]
    if (name === '-' && left) {
      operand = variable(this.unary('-', operand, kept).slot)
      return { ...state, op: { kind: 'add' }, operand }
    }
    // Should the result go unused, nothing else would notice an operand that makes the operator throw.
    if (operand.kind !== 'number') this.checks.set(this.unary('+', operand, kept), operand)
    const mirrored = MIRRORED[name]
    if (!mirrored) return { ...state, op: { kind: OPERATORS[name] ?? refuseFold() }, operand }
    const test = left ? (name as ArgBest['test']) : mirrored
    return { kind: 'comparison', by: state.accumulator, test, against: operand, holds: true }
  }

  private branch({ test, arms, outputs }: Branch, kept: Block): void {
    const comparison = this.termOf(test)
    if (comparison) {
      if (comparison.kind !== 'comparison') refuseFold()
      // Both arms' work on the value is done for every value, which at worst falls back needlessly.
      for (const arm of arms) {
        if (alwaysBails(arm)) refuseFold()
        this.split(arm, kept)
      }
      for (const { slot, values } of outputs) this.terms.set(slot, this.pick(comparison, values))
      return
    }
    const branch: Branch = { kind: 'branch', test, arms: [this.split(arms[0]), this.split(arms[1])], outputs: [] }
    for (const output of outputs) {
      if (output.values.some(this.termOf)) this.terms.set(output.slot, this.conditional(branch, output.values))
      else branch.outputs.push(output)
    }
    kept.push(branch)
  }

  /** The state decides between an accumulator and something from the value. */
  private pick({ by, test, against, holds }: Comparison, values: Output['values']): Term {
    const [a, b] = values.map(this.termOf)
    if (a && (values[1] === undefined || JSON.stringify(a) === JSON.stringify(b))) return a
    if (b && values[0] === undefined) return b
    const old = a ?? b
    if ((a && b) || !isUntouched(old)) return OTHER
    const op: ArgBest = { kind: 'argBest', by, test, keepOld: (a !== undefined) === holds }
    return { ...old, op, operand: values[a ? 1 : 0], against }
  }

  /** The value decides what an accumulator takes in. */
  private conditional(branch: Branch, values: Output['values']): Term {
    const terms = values.map(this.termOf)
    const reached = terms.filter((_, side) => values[side] !== undefined)
    if (!reached.every((term) => term?.kind === 'accumulator')) return OTHER
    const changed = reached.find((term) => !isUntouched(term)) ?? reached[0]
    const { kind } = changed.op
    const fits = (term: Accumulator): boolean =>
      term.accumulator === changed.accumulator &&
      (term.op.kind === kind || (term.op.kind === 'first' && kind in NEUTRAL))
    if (kind === 'argBest' || !reached.every(fits)) return OTHER
    if (kind === 'first') return changed
    const [a, b] = (terms as (Accumulator | undefined)[]).map(
      (term) => term && (term.operand ?? numberLiteral(NEUTRAL[kind] as number)),
    )
    const slot = this.newSlot()
    branch.outputs.push({ slot, values: [a, b] })
    return { ...changed, operand: variable(slot) }
  }
}

/** `state` holds the slot of each accumulator before `block` runs, and `results` the atom of each after it. */
export function splitAccumulators(
  block: Block,
  state: readonly Slot[],
  results: readonly Expr[],
  newSlot: () => Slot,
): Accumulators {
  const splitter = new Splitter(state, newSlot)
  const kept = splitter.split(block)
  const accumulators = results.map((atom, accumulator): Accumulator => {
    const term = splitter.termOf(atom) ?? { kind: 'accumulator', accumulator, op: { kind: 'last' }, operand: atom }
    return term.kind === 'accumulator' && term.accumulator === accumulator ? term : refuseFold()
  })
  const operands = accumulators.map(({ operand }) => operand)
  for (const { op, against } of accumulators) {
    if (op.kind !== 'argBest') continue
    operands[op.by] ??= against
    if (!sameAtom(operands[op.by], against)) refuseFold()
  }
  // The engine itself checks that what the accumulators take in are numbers.
  const isNeeded = (instruction: Instruction): boolean => {
    const checked = splitter.checks.get(instruction)
    return !checked || !operands.some((operand) => sameAtom(operand, checked))
  }
  return { ops: accumulators.map(({ op }) => op), operands, block: kept.filter(isNeeded) }
}
