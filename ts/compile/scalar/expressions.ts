// Compiles expressions.

import type * as Syntax from 'acorn'
import { findProperty } from '../captures'
import { identify, requireMethod } from '../intrinsics'
import { isObject } from '../literals'
import { quote, refuse } from '../refusal'
import { binary, branchOn, jumpIf, logical, unary } from './conditions'
import { forEachItem } from './iteration'
import { arrayLiteral, evaluateAll, isPlain, keptThrough, objectLiteral } from './literals'
import { instanceOf, member, refuseWriteToCaptured } from './members'
import { callBuiltin, callMethod } from './methods'
import { isLiteral, known, type Label, type Operand, type Scope, textOf, UNDEFINED } from './operands'
import { bind, keyOf, placeOf } from './patterns'
import { newRegex } from './regexes'
import type { Expression, Unit } from './unit'
import { readVariable } from './variables'

function builtinName(operand: Operand): string | undefined {
  return operand.kind === 'known' && isObject(operand.value) ? identify(operand.value) : undefined
}

export function evaluate(unit: Unit, node: Expression, scope: Scope): Operand {
  const inner = (part: Expression): Operand => unit.evaluate(part, scope)
  switch (node.type) {
    case 'Literal':
      return node.regex ? newRegex(unit, node.regex.pattern, node.regex.flags) : known(node.value)
    case 'Identifier':
      return readVariable(unit, node, scope)
    case 'ThisExpression':
      return self(scope)
    case 'TemplateLiteral':
      return template(unit, node, scope)
    case 'ArrayExpression':
      return arrayLiteral(unit, node.elements, scope)
    case 'ObjectExpression':
      return objectLiteral(unit, node.properties, scope)
    case 'ArrowFunctionExpression':
    case 'FunctionExpression':
      return { kind: 'closure', node, scope }
    case 'UnaryExpression':
      return node.operator === 'delete' ? remove(unit, node, scope) : unary(unit, node.operator, inner(node.argument))
    case 'BinaryExpression': {
      const [left, right] = evaluateAll(unit, [node.left, node.right], scope)
      if (node.operator === 'instanceof') return instanceOf(unit, left, right, textOf(node, scope))
      return binary(unit, node.operator, left, right)
    }
    case 'LogicalExpression':
      return logical(unit, node.operator, inner(node.left), () => inner(node.right), node.right, scope)
    case 'ConditionalExpression':
      return conditional(unit, node, scope)
    case 'SequenceExpression':
      return node.expressions.map(inner)[node.expressions.length - 1]
    case 'AssignmentExpression':
      return assignment(unit, node, scope)
    case 'UpdateExpression': {
      const place = placeOf(unit, node.argument, scope)
      const before = unary(unit, '+', place.read())
      const after = binary(unit, node.operator[0], before, known(1))
      place.write(after)
      return node.prefix ? after : before
    }
    case 'ChainExpression':
      return optionalChain(unit, node, scope)
    case 'MemberExpression':
    case 'CallExpression':
      return link(unit, node, scope, {})
    case 'NewExpression': {
      const callee = inner(node.callee)
      const name = builtinName(callee)
      const text = `new ${textOf(node.callee, scope)}`
      if (name) return callBuiltin(unit, `new ${name}`, argumentsOf(unit, node, scope))
      if (callee.kind !== 'known' || typeof callee.value !== 'function') refuse(`uses ${quote(text)}`)
      return unit.construct(callee.value, argumentsOf(unit, node, scope), text)
    }
    case 'YieldExpression': {
      const onYield = scope.onYield ?? refuse('uses `yield`')
      const value = node.argument ? inner(node.argument) : UNDEFINED
      if (!node.delegate) onYield(unit.stable(value))
      else if (scope.parsed.links.parents.get(node)?.type === 'ExpressionStatement') forEachItem(unit, value, onYield)
      else refuse('uses the result of `yield*`')
      return UNDEFINED
    }
    default:
      return refuse(`uses ${quote(textOf(node, scope))}`)
  }
}

function self(scope: Scope): Operand {
  if (scope.construction && !scope.construction.isDone) refuse('uses `this` before `super()`')
  return scope.self ?? refuse('uses `this`', 'copy what it needs to a `const` first')
}

function template(unit: Unit, { quasis, expressions }: Syntax.TemplateLiteral, scope: Scope): Operand {
  const values = evaluateAll(unit, expressions, scope)
  const parts = quasis.flatMap(({ value }, at) => [
    ...(value.cooked ? [known(value.cooked)] : []),
    ...values.slice(at, at + 1),
  ])
  return parts.every(isLiteral)
    ? parts.reduce<Operand>((a, b) => binary(unit, '+', a, b), known(''))
    : unit.call('template', ...parts)
}

function remove(unit: Unit, node: Syntax.UnaryExpression, scope: Scope): Operand {
  const { argument } = node
  if (argument.type !== 'MemberExpression') refuse(`uses ${quote(textOf(node, scope))}`)
  const object = unit.stable(unit.evaluate(argument.object, scope))
  if (object.kind === 'known') refuseWriteToCaptured(textOf(node, scope))
  return unit.call('delete operator', object, keyOf(unit, argument.property, argument.computed, scope))
}

function conditional(unit: Unit, { test, consequent, alternate }: Syntax.ConditionalExpression, scope: Scope): Operand {
  const [otherwise, end]: Label[] = [{}, {}]
  jumpIf(unit, test, false, otherwise, scope)
  // A test that is the same for every record may choose between things that no register can hold.
  if (!otherwise.isWanted) return unit.evaluate(consequent, scope)
  if (!unit.isReachable) {
    unit.place(otherwise)
    return unit.evaluate(alternate, scope)
  }
  const register = unit.newRegister()
  unit.arm(consequent, scope, () => unit.move(register, unit.evaluate(consequent, scope)))
  unit.jump(end)
  unit.place(otherwise)
  unit.arm(alternate, scope, () => unit.move(register, unit.evaluate(alternate, scope)))
  unit.place(end)
  return { kind: 'register', register }
}

function assignment(unit: Unit, node: Syntax.AssignmentExpression, scope: Scope): Operand {
  const { operator, left, right } = node
  if (left.type === 'ArrayPattern' || left.type === 'ObjectPattern') {
    const value = unit.stable(unit.evaluate(right, scope))
    bind(unit, left, () => value, false, scope)
    return value
  }
  const place = placeOf(unit, left, scope)
  const store = (value: Operand): Operand => {
    place.write(value)
    return value
  }
  const op = operator.slice(0, -1)
  if (op === '') return store(unit.evaluate(right, scope))
  const before = keptThrough(unit, place.read(), [right])
  if (op === '&&' || op === '||' || op === '??')
    return logical(unit, op, before, () => store(unit.evaluate(right, scope)), node, scope)
  return store(binary(unit, op, before, unit.evaluate(right, scope)))
}

function optionalChain(unit: Unit, { expression }: Syntax.ChainExpression, scope: Scope): Operand {
  const [skipped, end]: Label[] = [{}, {}]
  const value = link(unit, expression, scope, skipped)
  if (!skipped.isWanted) return value
  const result = unit.variable(value)
  unit.jump(end)
  unit.place(skipped)
  unit.move(result.register, UNDEFINED)
  unit.place(end)
  return result
}

function argumentsOf(
  unit: Unit,
  { arguments: args }: Syntax.CallExpression | Syntax.NewExpression,
  scope: Scope,
): Operand[] {
  if (!args.every(isPlain)) refuse('spreads an array into a call', 'pass the array itself')
  // The callee may assign to a variable that it was given, if it is a closure.
  return evaluateAll(unit, args, scope).map(unit.stable)
}

/** One link of `a.b(c)?.[d]`. A `?.` that meets nothing jumps to `skipped`, past all the links after it. */
function link(unit: Unit, node: Expression, scope: Scope, skipped: Label): Operand {
  const target = (of: Expression, optional: boolean, later: readonly Syntax.AnyNode[]): Operand => {
    const value = keptThrough(unit, link(unit, of, scope, skipped), later)
    if (optional) branchOn(unit, 'nullish', value, true, skipped)
    return value
  }
  if (node.type === 'MemberExpression') {
    const object = target(node.object, node.optional, [node.property])
    return unit.isReachable ? member(unit, object, keyOf(unit, node.property, node.computed, scope)) : UNDEFINED
  }
  if (node.type !== 'CallExpression') return unit.evaluate(node, scope)
  const { callee } = node
  const text = textOf(callee, scope)
  if (callee.type === 'Super' || (callee.type === 'MemberExpression' && callee.object.type === 'Super'))
    return callSuper(unit, node, scope)
  if (callee.type === 'ChainExpression') refuse(`calls ${quote(text)}`)
  if (callee.type !== 'MemberExpression') {
    const fn = target(callee, node.optional, [])
    if (!unit.isReachable) return UNDEFINED
    return (
      spreadCall(unit, builtinName(fn), UNDEFINED, node, scope) ??
      unit.invoke({ callee: fn, args: argumentsOf(unit, node, scope), text })
    )
  }
  const receiver = target(callee.object, callee.optional, [callee.property, ...node.arguments])
  if (!unit.isReachable) return UNDEFINED
  const key = keyOf(unit, callee.property, callee.computed, scope)
  if (!isLiteral(key) || node.optional) refuse(`calls ${quote(node.optional ? `${text}?.()` : text)}`, 'use a `switch`')
  const name = String(key.value)
  const spreads = !node.arguments.every(isPlain)
  const spreadName =
    receiver.kind === 'register' ? name : spreads ? builtinName(member(unit, receiver, key)) : undefined
  return (
    spreadCall(unit, spreadName, receiver, node, scope) ??
    callMethod(unit, { receiver, name, args: argumentsOf(unit, node, scope), text, node, scope })
  )
}

/** The built-ins that may be given a spread. */
function spreadCall(
  unit: Unit,
  name: string | undefined,
  receiver: Operand,
  node: Syntax.CallExpression,
  scope: Scope,
): Operand | undefined {
  if (node.arguments.every(isPlain)) return undefined
  const list = (): Operand => arrayLiteral(unit, node.arguments, scope)
  if (name === 'Math.min' || name === 'Math.max') return unit.call(name === 'Math.min' ? 'minOf' : 'maxOf', list())
  if (name !== 'push') return undefined
  requireMethod(name)
  return unit.call('pushAll', receiver, list())
}

/** `super(...)` or `super.name(...)` */
function callSuper(unit: Unit, node: Syntax.CallExpression, scope: Scope): Operand {
  const { callee } = node
  const { construction, home, parsed } = scope
  const text = textOf(callee, scope)
  if (callee.type === 'Super') {
    const statement = parsed.links.parents.get(node) as Syntax.AnyNode
    const body = parsed.links.parents.get(statement) as Syntax.AnyNode
    const isUnconditional =
      statement.type === 'ExpressionStatement' && parsed.links.parents.get(body)?.type === 'FunctionExpression'
    if (!construction || construction.isDone || !isUnconditional) refuse('calls `super()` under a condition')
    construction.callSuper(argumentsOf(unit, node, scope))
    construction.isDone = true
    return self(scope)
  }
  const key = callee.type === 'MemberExpression' ? keyOf(unit, callee.property, callee.computed, scope) : undefined
  const method = home && isLiteral(key) ? findProperty(Object.getPrototypeOf(home), String(key.value)) : undefined
  if (!method?.descriptor.value) refuse(`calls ${quote(text)}`)
  const args = argumentsOf(unit, node, scope)
  return unit.invoke({ callee: known(method.descriptor.value), receiver: self(scope), home: method.holder, args, text })
}
