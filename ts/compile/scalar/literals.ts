// Array and object literals, and lists of operands.

import type * as Syntax from 'acorn'
import { literalKey } from '../../closure/uses'
import { refuse } from '../refusal'
import { pushAll, toArray } from './iteration'
import { known, type Operand, type Scope } from './operands'
import { keyOf } from './patterns'
import type { Expression, Unit } from './unit'

/** Whether evaluating it surely assigns to no variable. */
function isInert(node: Syntax.AnyNode): boolean {
  if (node.type === 'BinaryExpression' || node.type === 'LogicalExpression')
    return isInert(node.left) && isInert(node.right)
  if (node.type === 'MemberExpression') return isInert(node.object) && isInert(node.property)
  return node.type === 'Identifier' || node.type === 'Literal' || node.type === 'ArrowFunctionExpression'
}

/** `operand`, in a form that evaluating `later` cannot change. */
export function keptThrough(unit: Unit, operand: Operand, later: readonly Syntax.AnyNode[]): Operand {
  return later.every(isInert) ? operand : unit.stable(operand)
}

export function evaluateAll(unit: Unit, nodes: readonly Expression[], scope: Scope): Operand[] {
  return nodes.map((node, at) => keptThrough(unit, unit.evaluate(node, scope), nodes.slice(at + 1)))
}

type Element = Syntax.Expression | Syntax.SpreadElement

export function isPlain(element: Element): element is Syntax.Expression {
  return element.type !== 'SpreadElement'
}

export function arrayLiteral(unit: Unit, given: readonly (Element | null)[], scope: Scope): Operand {
  const elements = given.map((element) => element ?? refuse('makes an array with holes'))
  if (elements.every(isPlain)) return unit.array(evaluateAll(unit, elements, scope))
  const [first] = elements
  if (elements.length === 1 && !isPlain(first)) return toArray(unit, unit.evaluate(first.argument, scope))
  const array = unit.array([])
  for (const element of elements) {
    if (isPlain(element)) unit.call('push', array, unit.evaluate(element, scope))
    else pushAll(unit, array, unit.evaluate(element.argument, scope))
  }
  return array
}

type Property = Syntax.Property | Syntax.SpreadElement

export function checked(property: Property): Property {
  if (property.type === 'SpreadElement') return property
  if (property.kind !== 'init') refuse('makes an object with a getter or a setter', 'use a class')
  return !property.computed && literalKey(property) === '__proto__' ? refuse('uses `__proto__`') : property
}

export function objectLiteral(unit: Unit, given: readonly Property[], scope: Scope): Operand {
  const properties = given.map(checked)
  // The leading fields with plain, distinct names are made in one step.
  const fields = new Map<string, Syntax.Expression>()
  for (const property of properties) {
    const name = property.type === 'Property' ? literalKey(property) : undefined
    if (property.type !== 'Property' || name === undefined || /^\d/.test(name) || fields.has(name)) break
    fields.set(name, property.value)
  }
  const [first] = properties
  const startsAsCopy = first?.type === 'SpreadElement'
  const values = evaluateAll(unit, [...fields.values()], scope).map(unit.register)
  const names = Array.from(fields.keys(), (name) => unit.register(known(name)))
  const object = startsAsCopy
    ? unit.call('merge', unit.evaluate(first.argument, scope))
    : unit.result((to) => ({ op: 'object', to, names, values }))
  for (const property of properties.slice(fields.size + Number(startsAsCopy))) {
    if (property.type === 'SpreadElement') unit.call('mergeInto', object, unit.evaluate(property.argument, scope))
    else {
      const key = unit.stable(keyOf(unit, property.key, property.computed, scope))
      unit.call('defineMember', object, key, unit.evaluate(property.value, scope))
    }
  }
  return object
}
