// What can be assigned to or declared: variables, properties and destructuring patterns.

import type * as Syntax from 'acorn'
import { quote, refuse } from '../refusal'
import { iterable } from './iteration'
import { member, setMember } from './members'
import { known, type Label, type Operand, type Scope, textOf, UNDEFINED } from './operands'
import type { Expression, Unit } from './unit'
import { assignable, declare } from './variables'

export interface Place {
  read(): Operand
  write(value: Operand): void
}

export function keyOf(unit: Unit, node: Expression, isComputed: boolean, scope: Scope): Operand {
  return !isComputed && node.type === 'Identifier' ? known(node.name) : unit.evaluate(node, scope)
}

export function placeOf(unit: Unit, node: Syntax.Expression | Syntax.Pattern, scope: Scope): Place {
  if (node.type === 'Identifier') {
    const variable = assignable(unit, node, scope)
    return { read: () => variable, write: (value) => unit.move(variable.register, value) }
  }
  if (node.type !== 'MemberExpression') refuse(`assigns to ${quote(textOf(node, scope))}`)
  const object = unit.stable(unit.evaluate(node.object, scope))
  const key = unit.stable(keyOf(unit, node.property, node.computed, scope))
  return {
    read: () => member(unit, object, key),
    write: (value) => setMember(unit, object, key, value, textOf(node, scope)),
  }
}

function withDefault(unit: Unit, value: Operand, fallback: Syntax.Expression, scope: Scope): Operand {
  if (value.kind !== 'register')
    return value.kind === 'known' && value.value === undefined ? unit.evaluate(fallback, scope) : value
  const result = unit.variable(value)
  const end: Label = {}
  unit.branch('===', [value, UNDEFINED], false, end)
  unit.arm(fallback, scope, () => unit.move(result.register, unit.evaluate(fallback, scope)))
  unit.place(end)
  return result
}

/** Destructures what `read` gives into `pattern`. `declares`: as its variables' declaration, and not an assignment. */
export function bind(unit: Unit, pattern: Syntax.Pattern, read: () => Operand, declares: boolean, scope: Scope): void {
  const inner = (part: Syntax.Pattern, readPart: () => Operand): void => bind(unit, part, readPart, declares, scope)
  switch (pattern.type) {
    case 'AssignmentPattern':
      inner(pattern.left, () => withDefault(unit, read(), pattern.right, scope))
      return
    case 'ArrayPattern': {
      const source = read()
      if (source.kind === 'iterator' && source.isGenerator)
        refuse('destructures a generator', 'spread it into an array')
      const array = unit.call('asArray', iterable(unit, source))
      for (const [index, element] of pattern.elements.entries()) {
        if (element?.type === 'RestElement')
          inner(element.argument, () => unit.call('toArray', unit.call('slice', array, known(index))))
        else if (element) inner(element, () => unit.call('member', array, known(index)))
      }
      return
    }
    case 'ObjectPattern': {
      const object = unit.stable(read())
      const keys: Operand[] = []
      if (pattern.properties.length === 0) refuse('uses the empty pattern `{}`')
      for (const property of pattern.properties) {
        if (property.type === 'RestElement') inner(property.argument, () => unit.call('rest', object, ...keys))
        else {
          const key = keys[keys.push(unit.stable(keyOf(unit, property.key, property.computed, scope))) - 1]
          inner(property.value, () => member(unit, object, key))
        }
      }
      return
    }
    default:
      if (declares && pattern.type === 'Identifier') declare(unit, pattern, read(), scope)
      // A property that is assigned to is found before its value is read.
      else placeOf(unit, pattern, scope).write(read())
  }
}
