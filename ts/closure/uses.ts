// What the surrounding syntax does with the value of an expression.

import type { AnyNode, CallExpression, MemberExpression, NewExpression, Pattern, Property } from 'acorn'
import { isFunction, type Links } from './syntax'

export type Use =
  /** Tested, compared or dropped. */
  | { readonly kind: 'none' }
  /** It may be the value of `node` too. */
  | { readonly kind: 'passed'; readonly node: AnyNode }
  | { readonly kind: 'bound'; readonly pattern: Pattern; readonly node?: AnyNode }
  | { readonly kind: 'member'; readonly member: MemberExpression }
  | { readonly kind: 'called'; readonly call: CallExpression | NewExpression }
  /** On the right of `instanceof`. */
  | { readonly kind: 'class' }
  | { readonly kind: 'argument'; readonly call: CallExpression | NewExpression; readonly position: number }
  /** Looped over or spread: its elements go to `pattern`, or anywhere. */
  | { readonly kind: 'iterated'; readonly pattern?: Pattern }
  | { readonly kind: 'returned'; readonly from: AnyNode }
  /** Anything else, so anything may happen to it. */
  | { readonly kind: 'unknown' }

const NONE: Use = { kind: 'none' }
const UNKNOWN: Use = { kind: 'unknown' }

/** The name of a member or a property, if the text spells it out. */
export function literalKey(node: MemberExpression | Pick<Property, 'type' | 'key' | 'computed'>): string | undefined {
  const key = node.type === 'MemberExpression' ? node.property : node.key
  if (key.type === 'Literal') return String(key.value)
  return key.type === 'Identifier' && !node.computed ? key.name : undefined
}

/** Whether this variable or member is assigned to or deleted here. */
export function isWritten(parents: Links['parents'], node: AnyNode): boolean {
  const parent = parents.get(node)
  switch (parent?.type) {
    case 'AssignmentExpression':
    case 'AssignmentPattern':
    case 'ForInStatement':
    case 'ForOfStatement':
      return parent.left === node
    case 'UpdateExpression':
    case 'ArrayPattern':
    case 'RestElement':
      return true
    case 'UnaryExpression':
      return parent.operator === 'delete'
    case 'ChainExpression':
      return isWritten(parents, parent)
    case 'Property':
      return parent.value === node && parents.get(parent)?.type === 'ObjectPattern'
    default:
      return false
  }
}

/** The call of which `node` is the callee. */
export function callOf(parents: Links['parents'], node: AnyNode): CallExpression | undefined {
  const parent = parents.get(node)
  if (parent?.type === 'ChainExpression') return callOf(parents, parent)
  return parent?.type === 'CallExpression' && parent.callee === node ? parent : undefined
}

export function useOf(parents: Links['parents'], node: AnyNode): Use {
  const parent = parents.get(node)
  switch (parent?.type) {
    case 'ExpressionStatement':
    case 'IfStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
    case 'ForStatement':
    case 'SwitchStatement':
    case 'SwitchCase':
      return NONE
    case 'UnaryExpression':
      return ['typeof', '!', 'void'].includes(parent.operator) ? NONE : UNKNOWN
    case 'BinaryExpression': {
      if (parent.operator === 'instanceof' && parent.right === node) return { kind: 'class' }
      const other = parent.left === node ? parent.right : parent.left
      const isNull =
        other.type === 'Literal' ? other.raw === 'null' : other.type === 'UnaryExpression' && other.operator === 'void'
      return ['===', '!==', 'instanceof'].includes(parent.operator) || isNull ? NONE : UNKNOWN
    }
    case 'ChainExpression':
    case 'LogicalExpression':
      return { kind: 'passed', node: parent }
    case 'ConditionalExpression':
      return parent.test === node ? NONE : { kind: 'passed', node: parent }
    case 'SequenceExpression':
      return parent.expressions.at(-1) === node ? { kind: 'passed', node: parent } : NONE
    case 'VariableDeclarator':
      return { kind: 'bound', pattern: parent.id }
    case 'AssignmentPattern':
      return parent.right === node ? { kind: 'bound', pattern: parent.left } : NONE
    case 'AssignmentExpression':
      if (parent.operator !== '=') return UNKNOWN
      return parent.right === node ? { kind: 'bound', pattern: parent.left, node: parent } : NONE
    case 'MemberExpression':
      return parent.object === node ? { kind: 'member', member: parent } : UNKNOWN
    case 'CallExpression':
    case 'NewExpression':
      if (parent.callee === node) return { kind: 'called', call: parent }
      return { kind: 'argument', call: parent, position: (parent.arguments as AnyNode[]).indexOf(node) }
    case 'SpreadElement':
      return { kind: 'iterated' }
    case 'ForOfStatement': {
      if (parent.right !== node) return NONE
      const { left } = parent
      return { kind: 'iterated', pattern: left.type === 'VariableDeclaration' ? left.declarations[0].id : left }
    }
    case 'ArrowFunctionExpression':
      return { kind: 'returned', from: parent }
    case 'ReturnStatement': {
      let from: AnyNode = parent
      while (!isFunction(from)) from = parents.get(from) as AnyNode
      return { kind: 'returned', from }
    }
    default:
      return UNKNOWN
  }
}
