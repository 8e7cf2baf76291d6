// Variables: declaring, reading and assigning them.

import type { Node } from 'acorn'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import type { Cell, Scope, Value } from './values'

export function textOf(node: Node, scope: Scope): string {
  return scope.source.slice(node.start, node.end)
}

function find(scope: Scope | undefined, name: string): Cell | undefined {
  return scope && (scope.cells.get(name) ?? find(scope.parent, name))
}

function tooEarly(name: string): never {
  return refuse(`uses ${quote(name)} before its declaration`)
}

export function readVariable(scope: Scope, name: string): Value {
  const cell = find(scope, name)
  return cell ? (cell.value ?? tooEarly(name)) : scope.outer(name)
}

/** `declares`: this is the variable's declaration, and not an assignment. */
export function writeVariable(
  evaluator: PartialEvaluator,
  scope: Scope,
  name: string,
  value: Value,
  declares: boolean,
): void {
  const cell = find(scope, name) ?? refuse(`assigns to the captured variable ${quote(name)}`)
  if (!declares && !cell.value) tooEarly(name)
  if (!declares && cell.isConstant) refuse(`assigns to the constant ${quote(name)}`)
  evaluator.write(cell, value)
}
