// Runs a call on symbolic values, by inlining the function that is called.

import { types } from 'node:util'
import type { Function as FunctionNode } from 'acorn'
import { namesIn } from '../../closure/syntax'
import { type Captures, sourceToInline } from '../captures'
import { identify, requireOrdinaryObjects } from '../intrinsics'
import { quote, refuse } from '../refusal'
import { type Call, type Mode, PartialEvaluator } from './evaluator'
import { Expressions } from './expressions'
import { callGlobal } from './globals'
import { member } from './members'
import { runBody } from './statements'
import { computed, innerScope, known, type Scope, unusable, type Value } from './values'

const MAX_CALL_DEPTH = 24

function inline(
  evaluator: PartialEvaluator,
  node: FunctionNode,
  outer: Scope,
  { callee, receiver, args }: Call,
): Value {
  if (node.async) refuse('is async')
  if (node.generator) refuse('is a generator')
  const identity = callee.kind === 'known' ? callee.value : callee
  if (evaluator.calls.includes(identity) || evaluator.calls.length >= MAX_CALL_DEPTH) refuse('is recursive')
  const context = innerScope(outer)
  if (node.type === 'FunctionExpression' && node.id) {
    context.cells.set(node.id.name, evaluator.cell(unusable('is recursive'), true))
  }
  if (node.type !== 'ArrowFunctionExpression') {
    context.cells.set('this', evaluator.cell(receiver ?? unusable('uses `this`'), true))
    context.cells.set('arguments', evaluator.cell(unusable('uses `arguments`'), true))
  }
  const scope = innerScope(context)
  for (const name of node.params.flatMap(namesIn)) scope.cells.set(name, evaluator.cell(undefined))

  evaluator.calls.push(identity)
  const expressions = new Expressions(evaluator, scope)
  node.params.forEach((parameter, i) => {
    if (parameter.type === 'RestElement') expressions.bind(parameter.argument, evaluator.array(args.slice(i)), true)
    else expressions.bind(parameter, args[i] ?? known(undefined), true)
  })
  const result =
    node.body.type === 'BlockStatement' ? runBody(evaluator, node.body, scope) : expressions.evaluate(node.body)
  evaluator.calls.pop()
  // The function may have kept what it returns, so that is no longer new.
  return result.kind === 'computed' ? computed(result.slot) : result
}

function callCaptured(evaluator: PartialEvaluator, fn: object, call: Call, captures: Captures): Value {
  if (types.isProxy(fn)) refuse('captures a proxy')
  const name = identify(fn)
  if (name) return callGlobal(evaluator, name, call.args)
  const parsed = sourceToInline(fn, call.text)
  const { node, source } = parsed
  if (node.type === 'ClassExpression') refuse(`calls ${quote(call.text)}`)
  const outer = (free: string): Value => {
    if (free === 'this' || free === 'arguments') refuse(`uses ${quote(free)}`)
    const { isGlobal, value, mayChange } = captures.lookUp(fn, parsed, free)
    evaluator.readsCaptures ||= mayChange
    return isGlobal ? member(evaluator, known(globalThis), known(free)) : known(value)
  }
  return inline(evaluator, node, { cells: new Map(), parent: undefined, source, outer }, call)
}

/** Gives a way to start any number of compilations, which all see the captured variables as they are now. */
export function evaluators(captures: Captures): (mode: Mode) => PartialEvaluator {
  requireOrdinaryObjects()
  const call = (evaluator: PartialEvaluator, request: Call): Value => {
    const { callee, text } = request
    if (callee.kind === 'closure') return inline(evaluator, callee.node, callee.scope, request)
    if (callee.kind === 'unusable') refuse(callee.reason)
    if (callee.kind !== 'known' || typeof callee.value !== 'function') refuse(`calls ${quote(text)}`)
    return callCaptured(evaluator, callee.value, request, captures)
  }
  return (mode) => new PartialEvaluator(mode, captures.mostValues, call)
}

/** Runs a function that a task would call. */
export function run(evaluator: PartialEvaluator, fn: unknown, args: readonly Value[]): Value {
  return evaluator.call({ callee: known(fn), args, text: '' })
}
