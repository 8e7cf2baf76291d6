// Variables. One that is never assigned again just names its value; any other has a register.

import type * as Syntax from 'acorn'
import { boundBy, isFunction, type Links, type Variable } from '../../closure/syntax'
import { isWritten } from '../../closure/uses'
import { quote, refuse, refuseWhole } from '../refusal'
import { member } from './members'
import { type InRegister, known, type Operand, type Scope, UNDEFINED } from './operands'
import type { Unit } from './unit'

function variableOf(id: Syntax.Identifier, scope: Scope): Variable {
  return scope.parsed.links.variables.get(id) ?? refuse(`uses ${quote(id.name)}`, 'use a rest parameter')
}

function find(variable: Variable, scope: Scope | undefined): Operand | undefined {
  return scope && (scope.variables.get(variable) ?? find(variable, scope.parent))
}

/** The statement or function that declares `id`. */
function declarationOf(id: Syntax.AnyNode, { parents }: Links): Syntax.AnyNode | undefined {
  let node = parents.get(id)
  while (node && node.type !== 'VariableDeclaration' && node.type !== 'CatchClause' && !isFunction(node))
    node = parents.get(node)
  return node
}

function isDeclaredAs(kind: string, { declarations }: Variable, links: Links): boolean {
  return declarations.some((id) => (declarationOf(id, links) as Syntax.VariableDeclaration | undefined)?.kind === kind)
}

function isReassigned(variable: Variable, links: Links): boolean {
  const { declarations, uses } = variable
  return (
    declarations.length > 1 || uses.some((use) => isWritten(links.parents, use)) || isDeclaredAs('var', variable, links)
  )
}

export function readVariable(unit: Unit, id: Syntax.Identifier, scope: Scope): Operand {
  const variable = variableOf(id, scope)
  if (variable.declarations.length > 0)
    return find(variable, scope) ?? refuse(`uses ${quote(id.name)} before its declaration`)
  if (id.name === 'arguments' || id.name === 'eval') refuse(`uses ${quote(id.name)}`)
  if (scope.parsed.node.type === 'FunctionExpression' && id.name === scope.parsed.node.id?.name) {
    refuse('is recursive', 'use a loop and a stack')
  }
  const { isGlobal, value, mayChange } = unit.captures.lookUp(scope.fn, scope.parsed, id.name)
  unit.readsCaptures ||= mayChange
  return isGlobal ? member(unit, known(globalThis), known(id.name)) : known(value)
}

export function declare(unit: Unit, id: Syntax.Identifier, value: Operand, scope: Scope): void {
  const { links } = scope.parsed
  const variable = variableOf(id, scope)
  const hoisted = isDeclaredAs('var', variable, links) ? scope.variables.get(variable) : undefined
  if (hoisted?.kind === 'register') unit.move(hoisted.register, value)
  else scope.variables.set(variable, isReassigned(variable, links) ? unit.variable(value) : unit.stable(value))
  if (value.kind === 'regex') value.isNamed = true
}

/** The register to assign to. */
export function assignable(unit: Unit, id: Syntax.Identifier, scope: Scope): InRegister {
  const variable = variableOf(id, scope)
  if (variable.declarations.length === 0) {
    refuseWhole(`assigns to the captured variable ${quote(id.name)}`, 'return the value, or use an accumulator')
  }
  const operand = readVariable(unit, id, scope)
  const isAllowed = operand.kind === 'register' && !isDeclaredAs('const', variable, scope.parsed.links)
  return isAllowed ? operand : refuse(`assigns to the constant ${quote(id.name)}`)
}

/** Forgets the variables that these statements declare, as when a `case` may have skipped them. */
export function undeclare(statements: readonly Syntax.Statement[], scope: Scope): void {
  for (const statement of statements) {
    if (statement.type !== 'VariableDeclaration' || statement.kind === 'var') continue
    for (const id of statement.declarations.flatMap(({ id }) => boundBy(id)))
      scope.variables.delete(variableOf(id, scope))
  }
}

const ownNodes = new WeakMap<Syntax.Node, readonly Syntax.AnyNode[]>()

/** The nodes of a function that are not in any function within it. */
export function nodesOf(fn: Syntax.Node, { nodes, parents }: Links): readonly Syntax.AnyNode[] {
  const ownerOf = (node: Syntax.AnyNode): Syntax.AnyNode | undefined => {
    const parent = parents.get(node)
    return !parent || isFunction(parent) ? parent : ownerOf(parent)
  }
  const own =
    ownNodes.get(fn) ?? nodes.filter((node) => node.start >= fn.start && node.end <= fn.end && ownerOf(node) === fn)
  ownNodes.set(fn, own)
  return own
}

/** Declares the `var`s and the functions of a body, which exist from its start. */
export function hoist(unit: Unit, fn: Syntax.Function, scope: Scope): void {
  const { links } = scope.parsed
  for (const node of nodesOf(fn, links)) {
    if (node.type === 'FunctionDeclaration' && node.id) {
      // Outside strict mode, these may also declare a variable of the whole function.
      if (links.parents.get(node) !== fn.body)
        refuse('declares a function in a block', 'assign an arrow function to a `const`')
      if (fn.params.flatMap(boundBy).some(({ name }) => name === node.id?.name))
        refuse(`declares ${quote(node.id.name)} twice`)
      declare(unit, node.id, { kind: 'closure', node, scope }, scope)
    } else if (node.type === 'VariableDeclaration' && node.kind === 'var') {
      for (const id of node.declarations.flatMap(({ id }) => boundBy(id))) {
        if (!scope.variables.has(variableOf(id, scope))) declare(unit, id, UNDEFINED, scope)
        else if (fn.params.some(({ type }) => type !== 'Identifier')) refuse(`declares ${quote(id.name)} twice`)
      }
    }
  }
}
