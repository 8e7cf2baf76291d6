// Unary and binary operators. On literals they are worked out at once, by the same operator.

import { requireInherited } from './intrinsics'
import type { BinaryOp } from './ir'
import type { Machine } from './machine'
import { quote, refuse } from './refusal'
import { isLiteral, isReference, known, type Value } from './values'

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

/** The engine's powers are exact only for these, so with any other exponent every record would fall back. */
export function requireExactPower(exponent: Value): void {
  if (!isLiteral(exponent)) return
  const value = Number(exponent.value)
  if (value !== 0.5 && !(Number.isInteger(value) && value >= 0)) refuse(`raises to the power ${value}`)
}

export function binary(machine: Machine, operator: string, left: Value, right: Value): Value {
  if (operator === 'in') requireInherited(isLiteral(left) ? String(left.value) : undefined)
  else if (!Object.hasOwn(BINARY, operator)) refuse(`uses ${quote(operator)}`)
  const op = operator as BinaryOp
  if (op !== 'in' && isLiteral(left) && isLiteral(right)) {
    const result = BINARY[op](left.value as number, right.value as number)
    if (typeof result !== 'string' || result.length <= MAX_FOLDED_LENGTH) return known(result)
  }
  if (op === '**') requireExactPower(right)
  const isAbsent = (value: Value): boolean => isLiteral(value) && (value.value ?? null) === null
  if (/^[=!]==?$/.test(op) && ((isReference(left) && isAbsent(right)) || (isAbsent(left) && isReference(right)))) {
    return known(op.startsWith('!'))
  }
  const isHarmless = op === '==' && isAbsent(right)
  return machine.operation({ kind: 'binary', op, left: machine.atom(left), right: machine.atom(right) }, isHarmless)
}

export function unary(machine: Machine, operator: string, operand: Value): Value {
  if (operator === 'void') return known(undefined)
  if (!Object.hasOwn(UNARY, operator)) refuse(`uses ${quote(operator)}`)
  const op = operator as keyof typeof UNARY
  if (isLiteral(operand) || (operand.kind === 'known' && (op === '!' || op === 'typeof'))) {
    return known(UNARY[op](operand.value as number))
  }
  if (op === '!' && isReference(operand)) return known(false)
  return machine.operation({ kind: 'unary', op, operand: machine.atom(operand) })
}

export function isNullish(machine: Machine, value: Value): Value {
  return binary(machine, '==', value, known(null))
}

/** `left && right()`, `left || right()` or `left ?? right()` */
export function logical(machine: Machine, operator: string, left: Value, right: () => Value): Value {
  if (operator === '||') return machine.branch(left, () => left, right)
  return machine.branch(operator === '&&' ? left : isNullish(machine, left), right, () => left)
}
