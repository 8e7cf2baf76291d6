// A function as a list of simple instructions, each naming its result with a slot. An operand is always an *atom*: a
// literal, a constant or a variable. Lists are easy to write, share and analyse; `emit.ts` turns one into a tree.
//
//   (line) => { const p = line.split(','); return p[1] ? p[0] : '' }
//
//   1 = split(0, ',')
//   2 = 1[1]
//   branch on 2: { 3 = 1[0] } or { }, giving 4 = 3 or ''

import type { Expr, Slot } from '../ir'

export interface Operation {
  readonly kind: 'operation'
  readonly slot: Slot
  readonly expr: Expr
  /** Whether JavaScript could never throw here, so that it may be dropped if its result is unused. */
  readonly harmless: boolean
}

/** The value that leaves each arm. It is absent where it will never be read. */
export interface Output {
  readonly slot: Slot
  readonly values: readonly [Expr | undefined, Expr | undefined]
}

export interface Branch {
  readonly kind: 'branch'
  readonly test: Expr
  readonly arms: readonly [Block, Block]
  readonly outputs: Output[]
}

export type LoopExpr = Extract<Expr, { kind: 'each' | 'reduce' }>

/** The body of `expr` is an atom, computed by `block`. */
export interface Loop {
  readonly kind: 'loop'
  readonly slot: Slot
  readonly expr: LoopExpr
  readonly block: Block
}

export type Instruction = Operation | Branch | Loop
export type Block = Instruction[]

/** Holds the record. */
export const PARAMETER: Slot = 0

export const UNDEFINED: Expr = { kind: 'undefined' }

export const variable = (slot: Slot): Expr => ({ kind: 'variable', slot })

export function sameAtom(a: Expr | undefined, b: Expr | undefined): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}

/** A copy of an instruction's expression with each operand replaced. A loop's body is not an operand. */
export function mapOperands(expr: Expr, f: (operand: Expr) => Expr): Expr {
  switch (expr.kind) {
    case 'unary':
      return { ...expr, operand: f(expr.operand) }
    case 'binary':
      return { ...expr, left: f(expr.left), right: f(expr.right) }
    case 'template':
      return { ...expr, parts: expr.parts.map(f) }
    case 'array':
      return { ...expr, items: expr.items.map(f) }
    case 'object':
      return { ...expr, fields: expr.fields.map(([name, value]) => [name, f(value)]) }
    case 'member':
      return { ...expr, object: f(expr.object), key: f(expr.key) }
    case 'call':
      return { ...expr, args: expr.args.map(f) }
    case 'each':
      return { ...expr, array: f(expr.array) }
    case 'reduce':
      return { ...expr, array: f(expr.array), initial: expr.initial && f(expr.initial) }
    case 'regex':
      return { ...expr, subject: f(expr.subject) }
    case 'regexReplace':
      return { ...expr, subject: f(expr.subject), replacement: f(expr.replacement) }
    default:
      return expr
  }
}

export function operandsOf(expr: Expr): Expr[] {
  const operands: Expr[] = []
  mapOperands(expr, (operand) => {
    operands.push(operand)
    return operand
  })
  return operands
}

export function alwaysBails(block: Block): boolean {
  return block.some((instruction) => instruction.kind === 'operation' && instruction.expr.kind === 'fallBack')
}
