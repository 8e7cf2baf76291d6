// Compiles statements.

import type * as Syntax from 'acorn'
import { quote, refuse } from '../refusal'
import { jumpIf } from './conditions'
import { forEachItem } from './iteration'
import { isPlain } from './literals'
import { type Exit, type Label, type Operand, type Scope, textOf, UNDEFINED } from './operands'
import { bind } from './patterns'
import { evaluateResult } from './reuse'
import { mentionedIn, type Unit } from './unit'
import { undeclare } from './variables'

type Loop = Syntax.ForStatement | Syntax.WhileStatement | Syntax.DoWhileStatement

const inside = (scope: Scope, exit: Exit): Scope => ({ ...scope, exits: [exit, ...scope.exits] })

export function runAll(unit: Unit, statements: readonly Syntax.Statement[], scope: Scope): void {
  undeclare(statements, scope)
  for (const statement of statements) run(unit, statement, scope)
}

/** `names` are the labels that stand before the statement. */
function run(unit: Unit, statement: Syntax.Statement, scope: Scope, names: readonly string[] = []): void {
  if (unit.isReachable) unit.at(statement, scope, () => compile(unit, statement, scope, names))
}

function compile(unit: Unit, node: Syntax.Statement, scope: Scope, names: readonly string[]): void {
  switch (node.type) {
    case 'EmptyStatement':
    case 'FunctionDeclaration':
      break
    case 'ExpressionStatement':
      unit.evaluate(node.expression, scope)
      break
    case 'VariableDeclaration':
      if (!/^(var|let|const)$/.test(node.kind)) refuse(`uses ${quote(node.kind)}`)
      for (const { id, init } of node.declarations) {
        if (init || node.kind !== 'var')
          bind(unit, id, () => (init ? unit.evaluate(init, scope) : UNDEFINED), true, scope)
      }
      break
    case 'BlockStatement':
      runAll(unit, node.body, scope)
      break
    case 'IfStatement':
      choose(unit, node, scope)
      break
    case 'SwitchStatement':
      select(unit, node, scope, names)
      break
    case 'ForStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
      repeat(unit, node, scope, names)
      break
    case 'ForOfStatement':
    case 'ForInStatement':
      walk(unit, node, scope, names)
      break
    case 'LabeledStatement': {
      const exit: Exit = { kind: 'block', names: [node.label.name], end: {} }
      run(unit, node.body, inside(scope, exit), [...names, node.label.name])
      unit.place(exit.end)
      break
    }
    case 'BreakStatement':
    case 'ContinueStatement': {
      const isBreak = node.type === 'BreakStatement'
      const name = node.label?.name
      const fits = (exit: Exit): boolean =>
        (isBreak || exit.kind === 'loop') && (name === undefined ? exit.kind !== 'block' : exit.names.includes(name))
      const exit = scope.exits.find(fits) as Exit
      unit.jump(isBreak ? exit.end : (exit.next as Label))
      break
    }
    case 'ReturnStatement':
      scope.onReturn?.(node.argument ? evaluateResult(unit, node.argument, scope) : UNDEFINED)
      break
    case 'ThrowStatement':
      raise(unit, node, scope)
      break
    case 'TryStatement':
      guard(unit, node, scope)
      break
    default:
      refuse(
        node.type === 'ClassDeclaration' ? 'declares a class' : `uses ${quote(textOf(node, scope))}`,
        node.type === 'ClassDeclaration' ? 'declare it outside the function' : undefined,
      )
  }
}

function choose(unit: Unit, { test, consequent, alternate }: Syntax.IfStatement, scope: Scope): void {
  const [otherwise, end]: Label[] = [{}, {}]
  jumpIf(unit, test, false, otherwise, scope)
  unit.arm(consequent, scope, () => run(unit, consequent, scope))
  if (alternate) unit.jump(end)
  unit.place(otherwise)
  if (alternate) unit.arm(alternate, scope, () => run(unit, alternate, scope))
  unit.place(end)
}

function select(
  unit: Unit,
  { discriminant, cases }: Syntax.SwitchStatement,
  outer: Scope,
  names: readonly string[],
): void {
  const exit: Exit = { kind: 'switch', names, end: {} }
  const scope = inside(outer, exit)
  const subject = unit.stable(unit.evaluate(discriminant, scope))
  const labels = cases.map((): Label => ({}))
  const all = cases.flatMap(({ consequent }) => consequent)
  undeclare(all, scope)
  for (const [at, { test }] of cases.entries())
    if (test) unit.branch('===', [subject, unit.evaluate(test, scope)], true, labels[at])
  unit.jump(labels[cases.findIndex(({ test }) => !test)] ?? exit.end)
  for (const [at, clause] of cases.entries()) {
    unit.place(labels[at])
    undeclare(all, scope)
    unit.arm(clause, scope, () => runAll(unit, clause.consequent, scope))
  }
  unit.place(exit.end)
}

function repeat(unit: Unit, node: Loop, scope: Scope, names: readonly string[]): void {
  const exit = { kind: 'loop', names, end: {}, next: {} } satisfies Exit
  const { init, update } = node.type === 'ForStatement' ? node : { init: undefined, update: undefined }
  const test = (): void => void (node.test && jumpIf(unit, node.test, false, exit.end, scope))
  if (init?.type === 'VariableDeclaration') run(unit, init, scope)
  else if (init) unit.evaluate(init, scope)
  unit.loop(() => {
    if (node.type !== 'DoWhileStatement') test()
    run(unit, node.body, inside(scope, exit))
    unit.place(exit.next)
    if (node.type === 'DoWhileStatement') test()
    else if (update && unit.isReachable) unit.evaluate(update, scope)
  })
  unit.place(exit.end)
}

function walk(
  unit: Unit,
  node: Syntax.ForOfStatement | Syntax.ForInStatement,
  scope: Scope,
  names: readonly string[],
): void {
  if (node.type === 'ForOfStatement' && node.await) refuse('is async')
  const { left } = node
  const declares = left.type === 'VariableDeclaration'
  if (declares && (left.declarations[0].init || !/^(var|let|const)$/.test(left.kind)))
    refuse(`uses ${quote(textOf(left, scope))}`)
  if (declares) undeclare([left], scope)
  const source = unit.stable(unit.evaluate(node.right, scope))
  const end: Label = {}
  const visit = (item: Operand): void => {
    const next: Label = {}
    // A field that the loop has deleted is skipped.
    if (node.type === 'ForInStatement') unit.branch('truthy', [unit.call('Object.hasOwn', source, item)], false, next)
    bind(unit, declares ? left.declarations[0].id : left, () => item, declares, scope)
    run(unit, node.body, inside(scope, { kind: 'loop', names, end, next }))
    unit.place(next)
  }
  forEachItem(unit, node.type === 'ForInStatement' ? unit.call('enumerate', source) : source, visit)
  unit.place(end)
}

const ERROR_CLASS = /^(Type|Range|Syntax)?Error$/

/** No error is ever made: a handler that would look at one is left to JavaScript. */
function raise(unit: Unit, { argument }: Syntax.ThrowStatement, scope: Scope): void {
  const callee =
    argument.type === 'NewExpression' && argument.callee.type === 'Identifier' ? argument.callee : undefined
  const owner = callee && ERROR_CLASS.test(callee.name) ? unit.evaluate(callee, scope) : undefined
  const isStandard = owner?.kind === 'known' && owner.value === globalThis[callee?.name as 'Error']
  const [message, ...others] = argument.type === 'NewExpression' ? argument.arguments : []
  if (!isStandard || others.length > 0 || (message && !isPlain(message))) {
    // Unless it is caught, what the error's own code does no longer matters.
    unit.hasUnseenCode ||= unit.tries > 0
    unit.fallBack(mentionedIn(argument, scope))
    return
  }
  const gaps = unit.gaps.length
  if (message) unit.arm(message, scope, () => unit.call('template', unit.evaluate(message, scope)))
  unit.gaps.length = gaps
  unit.throw([])
}

function guard(unit: Unit, { block, handler, finalizer }: Syntax.TryStatement, scope: Scope): void {
  if (finalizer || !handler) refuse('uses `finally`')
  const { param, body } = handler
  const looksAtError =
    param && (param.type !== 'Identifier' || scope.parsed.links.variables.get(param)?.uses.length !== 0)
  const [caught, end]: Label[] = [{}, {}]
  unit.with({ handler: looksAtError ? undefined : caught, tries: unit.tries + 1 }, () => run(unit, block, scope))
  unit.jump(end)
  // Whatever else would throw falls back. The handler is written even so, since it shows what JavaScript will read.
  const [isReached, gaps] = [caught.isWanted, unit.gaps.length]
  unit.place(Object.assign(caught, { isWanted: true }))
  unit.arm(body, scope, () => run(unit, body, scope))
  if (!isReached) unit.gaps.length = gaps
  unit.place(end)
}
