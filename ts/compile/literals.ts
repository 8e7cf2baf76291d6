// Primitives that are known while compiling, and operators on them, which are worked out at once.

import type { BinaryOp } from './ir'
import type { Leaf } from './leaves'
import { refuse } from './refusal'

export type Literal = string | number | boolean | null | undefined
export type LiteralExpr = Exclude<Leaf, { kind: 'constant' }>

export function isObject(value: unknown): value is object {
  return typeof value === 'function' || (typeof value === 'object' && value !== null)
}

/** Whether it is a primitive on which an operator runs no code and cannot throw. */
export function isPlainPrimitive(value: unknown): value is Literal {
  return !isObject(value) && typeof value !== 'symbol' && typeof value !== 'bigint'
}

export function numberLiteral(value: number): LiteralExpr {
  if (Object.is(value, -0)) return { kind: 'number', value: '-0' }
  return { kind: 'number', value: Number.isFinite(value) ? value : (String(value) as 'NaN') }
}

export function wellFormed(text: string): string {
  return text.isWellFormed() ? text : refuse('uses a string with a lone surrogate')
}

export function literal(value: unknown): LiteralExpr {
  if (value === undefined) return { kind: 'undefined' }
  if (value === null) return { kind: 'null' }
  if (typeof value === 'boolean') return { kind: 'boolean', value }
  if (typeof value === 'number') return numberLiteral(value)
  if (typeof value === 'string') return { kind: 'string', value: wellFormed(value) }
  return refuse(`uses a ${typeof value}`, typeof value === 'bigint' ? 'a number is exact up to 2 ** 53' : undefined)
}

/** A longer string is left for the engine to build, so that doubling one cannot exhaust the compiler. */
const MAX_FOLDED_LENGTH = 10_000

// The operands may be any primitives; calling them numbers only satisfies the type checker.
const BINARY: Record<Exclude<BinaryOp, 'in'>, (a: number, b: number) => unknown> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  '^': (a, b) => a ^ b,
  '<<': (a, b) => a << b,
  '>>': (a, b) => a >> b,
  '>>>': (a, b) => a >>> b,
  '===': (a, b) => a === b,
  '!==': (a, b) => a !== b,
  // biome-ignore lint/suspicious/noDoubleEquals: it is the operator being compiled
  '==': (a, b) => a == b,
  // biome-ignore lint/suspicious/noDoubleEquals: it is the operator being compiled
  '!=': (a, b) => a != b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
}

const UNARY = {
  '!': (a: number) => !a,
  '-': (a: number) => -a,
  '+': (a: number) => +a,
  '~': (a: number) => ~a,
  typeof: (a: unknown) => typeof a,
}

export function isBinary(operator: string): operator is keyof typeof BINARY {
  return Object.hasOwn(BINARY, operator)
}

export function isUnary(operator: string): operator is keyof typeof UNARY {
  return Object.hasOwn(UNARY, operator)
}

/** The result, unless it is too long a string. */
export function foldBinary(operator: keyof typeof BINARY, a: Literal, b: Literal): { value: unknown } | undefined {
  const value = BINARY[operator](a as number, b as number)
  return typeof value === 'string' && value.length > MAX_FOLDED_LENGTH ? undefined : { value }
}

export function foldUnary(operator: keyof typeof UNARY, a: unknown): unknown {
  return UNARY[operator](a as number)
}
