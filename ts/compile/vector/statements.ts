// Runs a function's body on symbolic values.
//
// Each statement is handed what follows it. After `if (c) return x`, the rest becomes the other arm. Where only some
// paths through an arm return, the rest runs once, under a test of whether one did; so no code is ever run twice.

import type * as Syntax from 'acorn'
import { namesIn } from '../../closure/syntax'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import { Expressions } from './expressions'
import { builtin } from './members'
import { binary, logical } from './operators'
import { alwaysBails, PARAMETER } from './program'
import { textOf } from './scope'
import { type Cell, computed, innerScope, known, NEVER, type Scope, type Value } from './values'

type Statement = Syntax.Statement
/** What follows a statement, if anything does. */
type Rest = (() => void) | undefined

/** A `switch`'s tests that share a body. `null` is `default`. */
interface Case {
  readonly tests: readonly (Syntax.Expression | null)[]
  readonly body: readonly Statement[]
}

function varNames(statement: Statement | null | undefined): string[] {
  switch (statement?.type) {
    case 'VariableDeclaration':
      return statement.kind === 'var' ? statement.declarations.flatMap(({ id }) => namesIn(id)) : []
    case 'BlockStatement':
      return statement.body.flatMap(varNames)
    case 'IfStatement':
      return [statement.consequent, statement.alternate].flatMap(varNames)
    case 'SwitchStatement':
      return statement.cases.flatMap(({ consequent }) => consequent.flatMap(varNames))
    case 'TryStatement':
      return [statement.block, statement.handler?.body].flatMap(varNames)
    case 'ForStatement':
    case 'ForInStatement':
    case 'ForOfStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
      return refuse('uses a loop')
    // These too may declare a variable of the whole function, even where they never run.
    case 'LabeledStatement':
    case 'WithStatement':
    case 'FunctionDeclaration':
      return refuse('uses a label, `with`, or a function declared in a block')
    default:
      return []
  }
}

/** The body of a case less its closing `break`, or nothing if it may fall through. */
function withoutBreak(body: readonly Statement[]): Statement[] | undefined {
  const last = body.at(-1)
  if (last?.type === 'BreakStatement') return body.slice(0, -1)
  if (last?.type === 'ReturnStatement' || last?.type === 'ThrowStatement') return [...body]
  if (last?.type !== 'BlockStatement') return undefined
  const inner = withoutBreak(last.body)
  return inner && [...body.slice(0, -1), { ...last, body: inner }]
}

function casesOf({ cases }: Syntax.SwitchStatement): Case[] {
  const groups: Case[] = []
  let tests: Case['tests'] = []
  cases.forEach(({ test, consequent }, i) => {
    tests = [...tests, test ?? null]
    const isLast = i === cases.length - 1
    if (consequent.length === 0 && !isLast) return
    const body = withoutBreak(consequent) ?? (isLast ? consequent : refuse('falls through a `case`'))
    if (tests.includes(null) && !isLast) refuse('has a `default` that is not last')
    groups.push({ tests, body })
    tests = []
  })
  return groups
}

/** Whether a handler only returns a literal, and so reads nothing of the record. */
function givesUp(handler: Syntax.BlockStatement | undefined): boolean {
  const [first] = handler?.body ?? []
  if (first?.type !== 'ReturnStatement') return false
  const { argument } = first
  return (
    !argument || argument.type === 'Literal' || (argument.type === 'ArrayExpression' && argument.elements.length === 0)
  )
}

class Body {
  readonly result: Cell
  private readonly returned: Cell

  constructor(private readonly evaluator: PartialEvaluator) {
    this.result = evaluator.cell(NEVER)
    this.returned = evaluator.cell(known(false))
  }

  leave(value: Value): void {
    this.evaluator.write(this.result, value)
    this.evaluator.write(this.returned, known(true))
  }

  declare(statements: readonly Statement[], scope: Scope): Scope {
    for (const statement of statements) {
      if (statement.type === 'ClassDeclaration') refuse('declares a class')
      if (statement.type !== 'VariableDeclaration' || statement.kind === 'var') continue
      if (statement.kind !== 'let' && statement.kind !== 'const') refuse(`uses ${quote(statement.kind)}`)
      for (const name of statement.declarations.flatMap(({ id }) => namesIn(id))) {
        scope.cells.set(name, this.evaluator.cell(undefined, statement.kind === 'const'))
      }
    }
    return scope
  }

  list(statements: readonly Statement[], scope: Scope, rest: Rest, from = 0): void {
    if (from === statements.length) rest?.()
    else if (from === statements.length - 1) this.run(statements[from], scope, rest)
    else this.run(statements[from], scope, () => this.list(statements, scope, rest, from + 1))
  }

  private run(statement: Statement | null | undefined, scope: Scope, rest: Rest): void {
    const { evaluator } = this
    const expressions = new Expressions(evaluator, scope)
    switch (statement?.type) {
      case undefined:
      case 'EmptyStatement':
        break
      case 'ExpressionStatement':
        expressions.evaluate(statement.expression)
        break
      case 'VariableDeclaration':
        for (const { id, init } of statement.declarations) {
          if (init) expressions.bind(id, expressions.evaluate(init), true)
          else if (statement.kind !== 'var') expressions.bind(id, known(undefined), true)
        }
        break
      case 'ReturnStatement':
        this.leave(statement.argument ? expressions.evaluate(statement.argument) : known(undefined))
        return
      case 'ThrowStatement':
        this.retainFor(statement.argument, scope)
        evaluator.operation({ kind: 'fallBack' })
        this.leave(NEVER)
        return
      case 'BlockStatement':
        this.list(statement.body, this.declare(statement.body, innerScope(scope)), rest)
        return
      case 'IfStatement':
        this.choose(
          expressions.evaluate(statement.test),
          () => this.run(statement.consequent, scope, undefined),
          (after) => this.run(statement.alternate, scope, after),
          rest,
        )
        return
      case 'SwitchStatement': {
        const subject = expressions.evaluate(statement.discriminant)
        const all = statement.cases.flatMap(({ consequent }) => consequent)
        this.cases(subject, casesOf(statement), this.declare(all, innerScope(scope)), rest)
        return
      }
      // Whatever would throw falls back instead, so only the original function ever reaches a `catch`.
      case 'TryStatement':
        if (statement.finalizer) refuse('uses `finally`')
        if (!givesUp(statement.handler?.body)) builtin(evaluator, 'retain', [computed(PARAMETER)])
        this.run(statement.block, scope, rest)
        return
      default:
        refuse(`uses ${quote(textOf(statement as Statement, scope))}`)
    }
    rest?.()
  }

  /** The original function will evaluate `node` on the record that it is handed, which must then lack nothing. */
  private retainFor(node: Syntax.Node, scope: Scope): void {
    const words = new Set(textOf(node, scope).match(/[\p{ID_Continue}$]+/gu))
    let isMentioned = false
    for (let around: Scope | undefined = scope; around; around = around.parent) {
      isMentioned ||= [...around.cells.keys()].some((name) => words.has(name))
    }
    if (isMentioned) builtin(this.evaluator, 'retain', [computed(PARAMETER)])
  }

  private cases(subject: Value, [first, ...others]: readonly Case[], scope: Scope, rest: Rest): void {
    if (!first) {
      rest?.()
      return
    }
    const { evaluator } = this
    const { evaluate } = new Expressions(evaluator, scope)
    const matches = first.tests.reduce<Value>(
      (earlier, test) =>
        test ? logical(evaluator, '||', earlier, () => binary(evaluator, '===', subject, evaluate(test))) : earlier,
      known(false),
    )
    this.choose(
      first.tests.includes(null) ? known(true) : matches,
      () => this.list(first.body, scope, undefined),
      (after) => this.cases(subject, others, scope, after),
      rest,
    )
  }

  private choose(test: Value, consequent: () => void, alternate: (rest: Rest) => void, rest: Rest): void {
    let hasLeft = false
    this.branch(
      test,
      () => {
        consequent()
        const returned = this.returned.value as Value
        hasLeft = returned.kind === 'known' && returned.value === true && !alwaysBails(this.evaluator.block)
      },
      () => alternate(hasLeft ? rest : undefined),
    )
    if (hasLeft || !rest) return
    this.branch(
      this.returned.value as Value,
      () => this.evaluator.write(this.returned, known(true)),
      () => {
        this.evaluator.write(this.returned, known(false))
        rest()
      },
    )
  }

  private branch(test: Value, consequent: () => void, alternate: () => void): void {
    const arm = (run: () => void) => (): Value => {
      run()
      return NEVER
    }
    this.evaluator.branch(test, arm(consequent), arm(alternate))
  }
}

/** What a body returns. `parameters` is the scope that holds those. */
export function runBody(evaluator: PartialEvaluator, { body: all }: Syntax.BlockStatement, parameters: Scope): Value {
  const scope = innerScope(parameters)
  const statements = all.filter(({ type }) => type !== 'FunctionDeclaration')
  for (const name of statements.flatMap(varNames)) {
    if (parameters.cells.has(name) || name === 'arguments') refuse(`declares ${quote(name)} twice`)
    scope.cells.set(name, evaluator.cell(known(undefined)))
  }
  for (const node of all) {
    if (node.type !== 'FunctionDeclaration') continue
    scope.cells.set(node.id.name, evaluator.cell({ kind: 'closure', node, scope, born: evaluator.tick() }))
  }
  const body = new Body(evaluator)
  body.list(statements, body.declare(statements, scope), () => body.leave(known(undefined)))
  return body.result.value as Value
}
