// Turns a list of instructions into an expression tree. What is used once stands where it is used, what is used more
// gets a `let`, and what is unused stays only if it might throw.

import type { Binding, Expr, Slot } from '../ir'
import { numberLiteral } from '../literals'
import { refuse } from '../refusal'
import {
  type Block,
  type Branch,
  type Instruction,
  mapOperands,
  type Output,
  operandsOf,
  sameAtom,
  UNDEFINED,
  variable,
} from './program'

/** The evaluator's limit, less the levels that wrap a body. */
const MAX_JSON_DEPTH = 96
/** A longer chain of operations is cut by a `let`, to stay within that limit. */
const MAX_CHAIN = 12

/** How a branch is written: as a logical operator, as one `if`, as an `if` for each output, or as an `if` giving a tuple. */
type Form = '&&' | '||' | '??' | 'single' | 'separate' | 'packed'

interface Plan {
  readonly form: Form
  /** For `??`, the value that was compared with null. */
  readonly test: Expr
  readonly outputs: readonly Output[]
}

/** `x`, if `block` works out `test` as `x == null`. */
function comparedWithNull(test: Expr, block: Block): Expr | undefined {
  const source = block.find((earlier) => 'slot' in earlier && test.kind === 'variable' && earlier.slot === test.slot)
  const expr = source?.kind === 'operation' ? source.expr : undefined
  return expr?.kind === 'binary' && expr.op === '==' && expr.right.kind === 'null' ? expr.left : undefined
}

class Emitter {
  /** For each slot, the block of each use. */
  private readonly uses = new Map<Slot, Block[]>()
  private readonly live = new Set<Instruction>()
  private readonly plans = new Map<Branch, Plan>()
  private readonly inlined = new Map<Slot, { readonly expr: Expr; readonly chain: number }>()

  constructor(private readonly newSlot: () => Slot) {}

  use(atom: Expr | undefined, block: Block): void {
    if (atom?.kind !== 'variable') return
    const blocks = this.uses.get(atom.slot)
    if (blocks) blocks.push(block)
    else this.uses.set(atom.slot, [block])
  }

  /** Finds what is needed, last instruction first. Says whether anything is. */
  mark(block: Block): boolean {
    let any = false
    for (const instruction of block.toReversed()) {
      if (instruction.kind === 'branch') {
        if (!this.markBranch(instruction, block)) continue
      } else {
        if (instruction.kind === 'loop') {
          this.use(instruction.expr.body, instruction.block)
          this.mark(instruction.block)
        } else if (instruction.harmless && !this.uses.has(instruction.slot)) continue
        for (const operand of operandsOf(instruction.expr)) this.use(operand, block)
      }
      this.live.add(instruction)
      any = true
    }
    return any
  }

  private markBranch(branch: Branch, block: Block): boolean {
    const { arms } = branch
    const outputs = branch.outputs.filter(({ slot }) => this.uses.has(slot))
    const onlyGives = (side: number, atom: Expr): boolean =>
      outputs.length === 1 && arms[side].length === 0 && sameAtom(outputs[0].values[side], atom)
    const nullable = comparedWithNull(branch.test, block)
    const coalesces = nullable !== undefined && onlyGives(1, nullable)
    const test = coalesces ? nullable : branch.test
    const skipped = coalesces ? 1 : [0, 1].find((side) => onlyGives(side, test))
    const busy = arms.map((arm, side) => {
      if (side !== skipped) for (const { values } of outputs) this.use(values[side], arm)
      return this.mark(arm)
    })
    const isBusy = busy[0] || busy[1]
    if (outputs.length === 0 && !isBusy) return false
    let form: Form = 'single'
    if (coalesces) form = '??'
    else if (skipped !== undefined) form = skipped === 0 ? '||' : '&&'
    else if (outputs.length > 1) form = isBusy ? 'packed' : 'separate'
    this.use(test, block)
    if (form === 'separate') this.use(test, block)
    this.plans.set(branch, { form, test, outputs })
    return true
  }

  take = (atom: Expr | undefined): Expr => {
    return (atom?.kind === 'variable' && this.inlined.get(atom.slot)?.expr) || (atom ?? UNDEFINED)
  }

  /** `result` is asked for after the block, when what it uses is known. */
  write(block: Block, result: () => Expr): Expr {
    const bindings: Binding[] = []
    const bind = (slot: Slot, expr: Expr, operands: readonly Expr[]): void => {
      const chains = operands.map((atom) => (atom.kind === 'variable' && this.inlined.get(atom.slot)?.chain) || 0)
      const chain = 1 + chains.reduce((a, b) => Math.max(a, b), 0)
      const uses = this.uses.get(slot)
      // Order is free, since nothing has an effect but to fall back. A move into another block might skip it or repeat it.
      if (uses?.length === 1 && uses[0] === block && chain < MAX_CHAIN) this.inlined.set(slot, { expr, chain })
      else bindings.push({ slot, value: expr })
    }
    for (const instruction of block) {
      if (!this.live.has(instruction)) continue
      if (instruction.kind === 'branch') {
        const plan = this.plans.get(instruction) as Plan
        for (const { slot, value } of this.writeBranch(instruction, plan)) bind(slot, value, [plan.test])
        continue
      }
      let expr = mapOperands(instruction.expr, this.take)
      if (instruction.kind === 'loop' && (expr.kind === 'each' || expr.kind === 'reduce')) {
        const index = expr.index !== undefined && this.uses.has(expr.index) ? expr.index : undefined
        expr = { ...expr, index, body: this.write(instruction.block, () => this.take(instruction.expr.body)) }
      }
      bind(instruction.slot, expr, operandsOf(instruction.expr))
    }
    const body = result()
    return bindings.length === 0 ? body : { kind: 'let', bindings, body }
  }

  private writeBranch(branch: Branch, { form, outputs, test: atom }: Plan): Binding[] {
    const test = this.take(atom)
    const arm = (side: number, result: (side: number) => Expr): Expr =>
      this.write(branch.arms[side], () => result(side))
    const choice = (result: (side: number) => Expr): Expr => ({
      kind: 'if',
      test,
      consequent: arm(0, result),
      alternate: arm(1, result),
    })
    const give = (output: Output | undefined) => (side: number) => this.take(output?.values[side])
    switch (form) {
      case '&&':
      case '||':
      case '??': {
        const right = arm(form === '||' ? 1 : 0, give(outputs[0]))
        return [{ slot: outputs[0].slot, value: { kind: 'logical', op: form, left: test, right } }]
      }
      case 'single':
        return [{ slot: outputs[0]?.slot ?? this.newSlot(), value: choice(give(outputs[0])) }]
      case 'separate':
        return outputs.map((output) => ({ slot: output.slot, value: choice(give(output)) }))
      case 'packed': {
        const tuple = this.newSlot()
        const pack = (side: number): Expr => ({ kind: 'array', items: outputs.map((output) => give(output)(side)) })
        const unpacked = outputs.map(
          ({ slot }, i): Binding => ({
            slot,
            value: { kind: 'member', object: variable(tuple), key: numberLiteral(i) },
          }),
        )
        return [{ slot: tuple, value: choice(pack) }, ...unpacked]
      }
    }
  }
}

function isDeeperThan(json: unknown, limit: number): boolean {
  if (typeof json !== 'object' || json === null) return false
  return limit === 0 || Object.values(json).some((inner) => isDeeperThan(inner, limit - 1))
}

/** The tree that runs `block` and gives the atom `result`. */
export function emit(block: Block, result: Expr, newSlot: () => Slot): Expr {
  const emitter = new Emitter(newSlot)
  emitter.use(result, block)
  emitter.mark(block)
  const body = emitter.write(block, () => emitter.take(result))
  return isDeeperThan(body, MAX_JSON_DEPTH) ? refuse('is nested too deeply') : body
}
