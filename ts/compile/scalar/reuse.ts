// A reducer that returns its state with something added, such as `[...list, x]`, copies the state for every value. Where
// nothing else can see the old state, adding to it in place gives the same in linear time.

import type * as Syntax from 'acorn'
import { callOf, isWritten } from '../../closure/uses'
import { identify, requireMethod } from '../intrinsics'
import { isObject } from '../literals'
import { iterable } from './iteration'
import { checked, isPlain } from './literals'
import { known, type Label, type Operand, type Scope } from './operands'
import { keyOf } from './patterns'
import type { Unit } from './unit'

interface Growth {
  readonly state: Syntax.AnyNode
  /** The class that the state must turn out to have. */
  readonly type: 'Array' | 'Set' | 'Object'
  /** Evaluates what is added, and gives a way to add it. Nothing is added until all has been evaluated. */
  readonly parts: readonly (() => (state: Operand) => void)[]
}

function growthOf(unit: Unit, node: Syntax.Expression, scope: Scope): Growth | undefined {
  const part =
    (name: string, of: Syntax.Expression, prepare = unit.stable) =>
    () => {
      const value = prepare(unit.evaluate(of, scope))
      return (state: Operand) => void unit.call(name, state, value)
    }
  const list = (
    type: 'Array' | 'Set',
    { elements: [first, ...others] }: Syntax.ArrayExpression,
  ): Growth | undefined => {
    if (first?.type !== 'SpreadElement' || others.includes(null)) return undefined
    const add = type === 'Set' ? 'add' : 'push'
    const parts = (others as (Syntax.Expression | Syntax.SpreadElement)[]).map((element) =>
      isPlain(element)
        ? part(add, element)
        : part(`${add}All`, element.argument, (source) => unit.call('toArray', iterable(unit, source))),
    )
    return { state: first.argument, type, parts }
  }
  switch (node.type) {
    case 'ArrayExpression':
      return list('Array', node)
    case 'NewExpression': {
      const [members] = node.arguments
      if (node.callee.type !== 'Identifier' || members?.type !== 'ArrayExpression' || node.arguments.length > 1)
        return undefined
      const callee = unit.evaluate(node.callee, scope)
      return callee.kind === 'known' && isObject(callee.value) && identify(callee.value) === 'Set'
        ? list('Set', members)
        : undefined
    }
    case 'CallExpression': {
      const { callee, arguments: args } = node
      if (callee.type !== 'MemberExpression' || callee.computed || !args.every(isPlain)) return undefined
      if (callee.property.type !== 'Identifier' || callee.property.name !== 'concat') return undefined
      requireMethod('concat')
      return { state: callee.object, type: 'Array', parts: args.map((arg) => part('concatInto', arg)) }
    }
    case 'ObjectExpression': {
      const [first, ...others] = node.properties.map(checked)
      const parts = others.map((property) => {
        if (property.type === 'SpreadElement')
          return part('mergeInto', property.argument, (source) => unit.call('merge', source))
        return () => {
          const key = unit.stable(keyOf(unit, property.key, property.computed, scope))
          const value = unit.stable(unit.evaluate(property.value, scope))
          return (state: Operand) => void unit.call('defineMember', state, key, value)
        }
      })
      return first?.type === 'SpreadElement' ? { state: first.argument, type: 'Object', parts } : undefined
    }
    default:
      return undefined
  }
}

/** Whether `id` is the reducer's state, which is otherwise only looked into. */
function isUnsharedState(id: Syntax.AnyNode, { variables, parsed: { links } }: Scope): boolean {
  const variable = links.variables.get(id)
  const operand = variable && variables.get(variable)
  if (!variable || operand?.kind !== 'register' || operand.register !== 0) return false
  return variable.uses.every((use) => {
    const parent = links.parents.get(use)
    if (use === id) return true
    return (
      parent?.type === 'MemberExpression' &&
      parent.object === use &&
      !callOf(links.parents, parent) &&
      !isWritten(links.parents, parent)
    )
  })
}

/** Evaluates what a function returns. */
export function evaluateResult(unit: Unit, node: Syntax.Expression, scope: Scope): Operand {
  const growth = unit.mayReuseState && unit.calls.length === 1 ? growthOf(unit, node, scope) : undefined
  if (!growth || !isUnsharedState(growth.state, scope)) return unit.evaluate(node, scope)
  const state = unit.evaluate(growth.state as Syntax.Identifier, scope)
  const result = unit.variable(state)
  const [copies, end]: Label[] = [{}, {}]
  unit.branch('===', [unit.call('classOf', state), known(growth.type)], false, copies)
  if (growth.type !== 'Object') iterable(unit, state)
  for (const add of growth.parts.map((evaluate) => evaluate())) add(state)
  unit.jump(end)
  unit.place(copies)
  unit.move(result.register, unit.evaluate(node, scope))
  unit.place(end)
  return result
}
