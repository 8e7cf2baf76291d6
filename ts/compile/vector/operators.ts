// Unary and binary operators. On literals they are worked out at once, by the same operator.

import { requireInherited } from '../intrinsics'
import type { BinaryOp } from '../ir'
import { foldBinary, foldUnary, isBinary, isUnary } from '../literals'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import { isLiteral, isReference, known, type Value } from './values'

export function binary(evaluator: PartialEvaluator, operator: string, left: Value, right: Value): Value {
  if (operator === 'in') requireInherited(isLiteral(left) ? String(left.value) : undefined)
  else if (!isBinary(operator)) refuse(`uses ${quote(operator)}`)
  const op = operator as BinaryOp
  if (op !== 'in' && isLiteral(left) && isLiteral(right)) {
    const folded = foldBinary(op, left.value, right.value)
    if (folded) return known(folded.value)
  }
  if (op === '**') evaluator.environment.requirePower(isLiteral(right) ? Number(right.value) : undefined)
  const isAbsent = (value: Value): boolean => isLiteral(value) && (value.value ?? null) === null
  if (/^[=!]==?$/.test(op) && ((isReference(left) && isAbsent(right)) || (isAbsent(left) && isReference(right)))) {
    return known(op.startsWith('!'))
  }
  const isHarmless = op === '==' && isAbsent(right)
  return evaluator.operation(
    { kind: 'binary', op, left: evaluator.atom(left), right: evaluator.atom(right) },
    isHarmless,
  )
}

export function unary(evaluator: PartialEvaluator, operator: string, operand: Value): Value {
  if (operator === 'void') return known(undefined)
  if (!isUnary(operator)) refuse(`uses ${quote(operator)}`)
  const op = operator
  if (isLiteral(operand) || (operand.kind === 'known' && (op === '!' || op === 'typeof'))) {
    return known(foldUnary(op, operand.value))
  }
  if (op === '!' && isReference(operand)) return known(false)
  return evaluator.operation({ kind: 'unary', op, operand: evaluator.atom(operand) })
}

export function isNullish(evaluator: PartialEvaluator, value: Value): Value {
  return binary(evaluator, '==', value, known(null))
}

/** `left && right()`, `left || right()` or `left ?? right()` */
export function logical(evaluator: PartialEvaluator, operator: string, left: Value, right: () => Value): Value {
  if (operator === '||') return evaluator.branch(left, () => left, right)
  return evaluator.branch(operator === '&&' ? left : isNullish(evaluator, left), right, () => left)
}
