// Operators, and tests that become jumps.

import type * as Syntax from 'acorn'
import type { Test } from '../bytecode'
import { requireInherited } from '../intrinsics'
import { foldBinary, foldUnary, isBinary, isUnary } from '../literals'
import { quote, refuse } from '../refusal'
import { evaluateAll } from './literals'
import { isLiteral, known, type Label, type Operand, type Scope, UNDEFINED } from './operands'
import type { Unit } from './unit'

export function binary(unit: Unit, operator: string, left: Operand, right: Operand): Operand {
  if (operator === 'in') requireInherited(isLiteral(left) ? String(left.value) : undefined)
  else if (!isBinary(operator)) refuse(`uses ${quote(operator)}`)
  else if (isLiteral(left) && isLiteral(right)) {
    const folded = foldBinary(operator, left.value, right.value)
    if (folded) return known(folded.value)
  } else if (/^[=!]==?$/.test(operator) && left.kind !== 'register' && isLiteral(right) && right.value == null) {
    return known(operator.startsWith('!'))
  }
  if (operator === '**') unit.environment.requirePower(isLiteral(right) ? Number(right.value) : undefined)
  return unit.call(operator, left, right)
}

const UNARY_BUILTINS: Readonly<Record<string, string>> = { '+': 'Number', '-': 'negate' }

export function unary(unit: Unit, operator: string, operand: Operand): Operand {
  if (operator === 'void') return UNDEFINED
  if (!isUnary(operator)) refuse(`uses ${quote(operator)}`)
  if (operand.kind === 'known' && (isLiteral(operand) || operator === '!' || operator === 'typeof')) {
    return known(foldUnary(operator, operand.value))
  }
  if (operand.kind === 'closure' && operator === 'typeof') return known('function')
  return unit.call(UNARY_BUILTINS[operator] ?? operator, operand)
}

/** What a test of one operand gives, if that is the same for every record. */
export function decided(test: 'truthy' | 'nullish', operand: Operand): boolean | undefined {
  if (operand.kind === 'register') return undefined
  if (operand.kind !== 'known') return test === 'truthy'
  return test === 'truthy' ? Boolean(operand.value) : operand.value === undefined || operand.value === null
}

export function branchOn(unit: Unit, test: 'truthy' | 'nullish', operand: Operand, when: boolean, target: Label): void {
  const outcome = decided(test, operand)
  if (outcome === undefined) unit.branch(test, [operand], when, target)
  else if (outcome === when) unit.jump(target)
}

/** Jumps if the truth of `node` is `when`. */
export function jumpIf(unit: Unit, node: Syntax.Expression, when: boolean, target: Label, scope: Scope): void {
  if (!unit.isReachable) return
  if (node.type === 'UnaryExpression' && node.operator === '!') jumpIf(unit, node.argument, !when, target, scope)
  else if (node.type === 'LogicalExpression' && node.operator !== '??') {
    const decisive = node.operator === '||'
    const after: Label = {}
    jumpIf(unit, node.left, decisive, decisive === when ? target : after, scope)
    unit.arm(node.right, scope, () => jumpIf(unit, node.right, when, target, scope))
    // JavaScript may go either way from what did not compile.
    target.isWanted ||= unit.code.at(-1)?.op === 'fallBack'
    unit.place(after)
  } else if (node.type === 'BinaryExpression' && /^([<>]=?|[=!]==?)$/.test(node.operator)) {
    const [left, right] = evaluateAll(unit, [node.left, node.right], scope)
    const test = node.operator.replace('!', '=')
    const sense = when !== node.operator.startsWith('!')
    if (test === '==' && isLiteral(right) && right.value == null) branchOn(unit, 'nullish', left, sense, target)
    else if (test !== '==' && (left.kind === 'register' || right.kind === 'register'))
      unit.branch(test as Test, [left, right], sense, target)
    else branchOn(unit, 'truthy', binary(unit, node.operator, left, right), when, target)
  } else branchOn(unit, 'truthy', unit.evaluate(node, scope), when, target)
}

/** `left && right()`, `left || right()` or `left ?? right()`. `node` is the source of the right side. */
export function logical(
  unit: Unit,
  operator: string,
  left: Operand,
  right: () => Operand,
  node: Syntax.Node,
  scope: Scope,
): Operand {
  const test = operator === '??' ? 'nullish' : 'truthy'
  const goesOn = operator !== '||'
  const outcome = decided(test, left)
  if (outcome !== undefined) return outcome === goesOn ? right() : left
  const result = unit.variable(left)
  const end: Label = {}
  unit.branch(test, [left], !goesOn, end)
  unit.arm(node, scope, () => unit.move(result.register, right()))
  unit.place(end)
  return result
}
