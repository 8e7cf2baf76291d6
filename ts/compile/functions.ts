// Runs a call on symbolic values, by inlining the function that is called.

import { types } from 'node:util'
import type { Function as FunctionNode } from 'acorn'
import { parseFunction } from '../closure/parse'
import { readCaptures } from '../closure/scopes'
import { namesIn } from '../closure/syntax'
import { Expressions } from './expressions'
import { callGlobal } from './globals'
import { identify, isStandardGlobal, requireOrdinaryObjects } from './intrinsics'
import { type Call, Machine, type Mode } from './machine'
import { member } from './members'
import { quote, refuse } from './refusal'
import { runBody } from './statements'
import { computed, innerScope, known, type Scope, unusable, type Value } from './values'

const MAX_CALL_DEPTH = 24

/** The variables around each function, which are costly to read, and so are read once for a step or a fold. */
type Surroundings = Map<object, Map<string, unknown> | undefined>

function inline(machine: Machine, node: FunctionNode, outer: Scope, { callee, receiver, args }: Call): Value {
  if (node.async) refuse('is async')
  if (node.generator) refuse('is a generator')
  const identity = callee.kind === 'known' ? callee.value : callee
  if (machine.calls.includes(identity) || machine.calls.length >= MAX_CALL_DEPTH) refuse('is recursive')
  const context = innerScope(outer)
  if (node.type === 'FunctionExpression' && node.id) {
    context.cells.set(node.id.name, machine.cell(unusable('is recursive'), true))
  }
  if (node.type !== 'ArrowFunctionExpression') {
    context.cells.set('this', machine.cell(receiver ?? unusable('uses `this`'), true))
    context.cells.set('arguments', machine.cell(unusable('uses `arguments`'), true))
  }
  const scope = innerScope(context)
  for (const name of node.params.flatMap(namesIn)) scope.cells.set(name, machine.cell(undefined))

  machine.calls.push(identity)
  const expressions = new Expressions(machine, scope)
  node.params.forEach((parameter, i) => {
    if (parameter.type === 'RestElement') expressions.bind(parameter.argument, machine.array(args.slice(i)), true)
    else expressions.bind(parameter, args[i] ?? known(undefined), true)
  })
  const result =
    node.body.type === 'BlockStatement' ? runBody(machine, node.body, scope) : expressions.evaluate(node.body)
  machine.calls.pop()
  // The function may have kept what it returns, so that is no longer new.
  return result.kind === 'computed' ? computed(result.slot) : result
}

function readOuter(machine: Machine, captures: Map<string, unknown> | undefined, name: string): Value {
  if (!captures) refuse(`uses ${quote(name)}, and the variables around it cannot be read`)
  const isCaptured = captures.has(name)
  if (!isCaptured && !(name in globalThis)) refuse(`uses ${quote(name)}, which is not defined`)
  machine.readsCaptures ||= isCaptured || !isStandardGlobal(name)
  if (!isCaptured) return member(machine, known(globalThis), known(name))
  // The inspector shows a variable whose declaration has not run yet as undefined.
  if (captures.get(name) === undefined) refuse(`captures ${quote(name)}, which is undefined or not yet declared`)
  return known(captures.get(name))
}

function callCaptured(machine: Machine, fn: object, call: Call, surroundings: Surroundings): Value {
  if (types.isProxy(fn)) refuse('captures a proxy')
  const name = identify(fn)
  if (name) return callGlobal(machine, name, call.args)
  const parsed = parseFunction(fn)
  if (!parsed || parsed.node.type === 'ClassExpression') {
    refuse(call.text ? `calls ${quote(call.text)}` : 'is a built-in or bound function that does not compile')
  }
  const { node, source, freeNames } = parsed
  if (!node.async && !node.generator && Object.getPrototypeOf(fn) !== Function.prototype) {
    refuse('comes from another realm')
  }
  const outer = (free: string): Value => {
    if (free === 'this' || free === 'arguments') refuse(`uses ${quote(free)}`)
    if (!surroundings.has(fn)) surroundings.set(fn, readCaptures(fn, freeNames))
    return readOuter(machine, surroundings.get(fn), free)
  }
  return inline(machine, node, { cells: new Map(), parent: undefined, source, outer }, call)
}

/** Gives a way to start any number of compilations, which all see the captured variables as they are now. */
export function machines(): (mode: Mode) => Machine {
  requireOrdinaryObjects()
  const surroundings: Surroundings = new Map()
  const call = (machine: Machine, request: Call): Value => {
    const { callee, text } = request
    if (callee.kind === 'closure') return inline(machine, callee.node, callee.scope, request)
    if (callee.kind === 'unusable') refuse(callee.reason)
    if (callee.kind !== 'known' || typeof callee.value !== 'function') refuse(`calls ${quote(text)}`)
    return callCaptured(machine, callee.value, request, surroundings)
  }
  return (mode) => new Machine(mode, call)
}

/** Runs a function that a task would call. */
export function run(machine: Machine, fn: unknown, args: readonly Value[]): Value {
  return machine.call({ callee: known(fn), args, text: '' })
}
