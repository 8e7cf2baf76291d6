// Inlines calls: of functions, of generators, and of classes' constructors.

import { types } from 'node:util'
import type * as Syntax from 'acorn'
import { type ParsedFunction, parseFunction } from '../../closure/parse'
import { literalKey } from '../../closure/uses'
import { classIdOf } from '../../codec'
import { isProvided } from '../../snapshot/origin'
import { findProperty, sourceToInline } from '../captures'
import { identify, requireGenerators } from '../intrinsics'
import { quote, refuse } from '../refusal'
import { once } from './iteration'
import { callBuiltin } from './methods'
import {
  type Call,
  type InRegister,
  inRegister,
  known,
  type Label,
  type Operand,
  type Scope,
  UNDEFINED,
} from './operands'
import { bind } from './patterns'
import { evaluateResult } from './reuse'
import { runAll } from './statements'
import type { Unit } from './unit'
import { hoist, nodesOf } from './variables'

const MAX_CALL_DEPTH = 24

/** What to write in place of the commonest functions that do not compile. */
function adviceFor(fn: unknown): string | undefined {
  if (fn === Math.random) return 'use `sample` or `randomSplit`'
  if (fn === Date.now) return 'read the clock once, outside the function'
  return Object.values(console).includes(fn) ? 'log only under an `if`, or count with an accumulator' : undefined
}

function outermost(fn: object, parsed: ParsedFunction): Scope {
  return { fn, parsed, parent: undefined, variables: new Map(), self: undefined, home: undefined, exits: [] }
}

function deeper<T>(unit: Unit, identity: unknown, compile: () => T): T {
  if (unit.calls.includes(identity) || unit.calls.length >= MAX_CALL_DEPTH)
    refuse('is recursive', 'use a loop and a stack')
  return unit.with({ calls: [...unit.calls, identity] }, compile)
}

/** The scope of one call, with its parameters bound. */
function enter(unit: Unit, node: Syntax.Function, outer: Scope, args: readonly Operand[], own: Partial<Scope>): Scope {
  if (node.async) refuse('is async')
  const { fn, parsed, self, home, construction } = outer
  const context = node.type === 'ArrowFunctionExpression' ? { self, home, construction } : own
  const scope: Scope = { ...outermost(fn, parsed), ...context, parent: outer }
  if (
    node.type === 'FunctionExpression' &&
    node.id &&
    node !== parsed.node &&
    parsed.links.variables.get(node.id)?.uses.length
  ) {
    refuse('is recursive', 'use a loop and a stack')
  }
  for (const [at, parameter] of node.params.entries()) {
    if (parameter.type === 'RestElement') bind(unit, parameter.argument, () => unit.array(args.slice(at)), true, scope)
    else bind(unit, parameter, () => args[at] ?? UNDEFINED, true, scope)
  }
  return scope
}

/** Runs the body, and gives `onResult` what each `return` does. */
function runBody(unit: Unit, node: Syntax.Function, scope: Scope, onResult: (value: Operand) => void): void {
  const end: Label = {}
  const onReturn = (value: Operand): void => {
    onResult(value)
    unit.jump(end)
  }
  hoist(unit, node, scope)
  if (node.body.type === 'BlockStatement') runAll(unit, node.body.body, { ...scope, onReturn })
  if (unit.isReachable)
    onResult(node.body.type === 'BlockStatement' ? UNDEFINED : evaluateResult(unit, node.body, scope))
  unit.place(end)
}

/** Runs what the caller does with a value, in the middle of the callee. */
function asCaller(unit: Unit, use: (value: Operand) => void): (value: Operand) => void {
  const { calls, handler, tries } = unit
  return (value) => unit.with({ calls, handler, tries }, () => use(value))
}

function generator(unit: Unit, node: Syntax.Function, scope: Scope, identity: unknown): Operand {
  requireGenerators()
  return once(unit, true, (consume) => {
    const onYield = asCaller(unit, consume)
    deeper(unit, identity, () => runBody(unit, node, { ...scope, onYield }, () => {}))
  })
}

function inline(unit: Unit, node: Syntax.Function, outer: Scope, identity: unknown, call: Call): Operand {
  const onResult = call.onResult && asCaller(unit, call.onResult)
  // Sloppy code would see `this` boxed, or as the global object.
  const self =
    call.receiver?.kind === 'known' && Object(call.receiver.value) !== call.receiver.value ? undefined : call.receiver
  const scope = deeper(unit, identity, () => enter(unit, node, outer, call.args, { self, home: call.home }))
  if (node.generator) return finished(generator(unit, node, scope, identity), onResult)
  const returns = nodesOf(node, scope.parsed.links).filter(({ type }) => type === 'ReturnStatement')
  const endsOnce =
    node.body.type !== 'BlockStatement' ||
    returns.every((statement) => statement === (node.body as Syntax.BlockStatement).body.at(-1))
  // With one way out, the result may be something that no register can hold.
  let result: Operand = endsOnce ? UNDEFINED : inRegister(unit.newRegister())
  const keep = (value: Operand): void => {
    if (endsOnce) result = value
    else unit.move((result as InRegister).register, value)
  }
  deeper(unit, identity, () => runBody(unit, node, scope, onResult ?? keep))
  return result
}

function finished(result: Operand, onResult: Call['onResult']): Operand {
  onResult?.(result)
  return result
}

export function call(unit: Unit, request: Call): Operand {
  const { callee, args, text, onResult } = request
  if (callee.kind === 'closure') return inline(unit, callee.node, callee.scope, callee.node, request)
  if (callee.kind !== 'known' || typeof callee.value !== 'function')
    refuse(`calls ${quote(text)}`, callee.kind === 'register' ? 'use a `switch`' : undefined)
  const fn = callee.value
  if (types.isProxy(fn)) refuse('captures a proxy')
  const name = identify(fn)
  if (name) return finished(callBuiltin(unit, name, args), onResult)
  const advice = adviceFor(fn)
  if (advice || isProvided(fn))
    refuse(text ? `calls ${quote(text)}` : 'is a built-in or bound function that does not compile', advice)
  const parsed = sourceToInline(fn, text)
  if (parsed.node.type === 'ClassExpression') refuse(`calls ${quote(text)}`)
  return inline(unit, parsed.node, outermost(fn, parsed), fn, request)
}

/** Runs a class's constructor, and those above it, on `self`. */
function initialise(unit: Unit, fn: object, self: Operand, args: readonly Operand[], text: string): void {
  const parsed = sourceToInline(fn, text)
  const { node, links } = parsed
  if (links.hasPrivateNames) refuse(`uses ${quote(text)}, whose class has #private members`, 'use plain fields')
  const home = findProperty(fn, 'prototype')?.descriptor.value
  const scope: Scope = { ...outermost(fn, parsed), self, home }
  const members = node.type === 'ClassExpression' ? node.body.body : []
  const own = node.type === 'ClassExpression' && node.id ? links.variables.get(node.id) : undefined
  if (own) scope.variables.set(own, known(fn))
  const defineFields = (): void => {
    for (const field of members) {
      if (field.type !== 'PropertyDefinition' || field.static) continue
      const name = literalKey({ type: 'Property', key: field.key as Syntax.Expression, computed: field.computed })
      const value = field.value ? unit.evaluate(field.value, scope) : UNDEFINED
      unit.call('defineMember', self, known(name ?? refuse('has a field with a computed name')), value)
    }
  }
  const callSuper = (given: readonly Operand[]): void => {
    initialise(unit, Object.getPrototypeOf(fn), self, given, text)
    defineFields()
  }
  const isDerived = node.type === 'ClassExpression' && Boolean(node.superClass)
  const [method] = members.filter((member) => member.type === 'MethodDefinition' && member.kind === 'constructor')
  const body = node.type === 'ClassExpression' ? (method as Syntax.MethodDefinition | undefined)?.value : node
  if (body && (body.type !== 'FunctionExpression' || body.generator || parsed.method)) refuse(`uses ${quote(text)}`)
  deeper(unit, fn, () => {
    if (!isDerived) defineFields()
    else if (!body) callSuper(args)
    if (!body) return
    const construction = isDerived ? { callSuper, isDone: false } : undefined
    runBody(unit, body, enter(unit, body, scope, args, { self, home, construction }), (result) => {
      if (result !== UNDEFINED || construction?.isDone === false) refuse('returns from a constructor')
    })
  })
}

/** `new fn(...args)`, for a class that extends no built-in one. */
export function construct(unit: Unit, fn: object, args: readonly Operand[], text: string): Operand {
  const prototype: unknown = findProperty(fn, 'prototype')?.descriptor.value
  if (typeof prototype !== 'object' || !prototype || isProvided(fn)) refuse(`uses ${quote(text)}`)
  for (let above = prototype; above !== Object.prototype; above = Object.getPrototypeOf(above)) {
    if (!above || !parseFunction(findProperty(above, 'constructor')?.descriptor.value)) refuse(`uses ${quote(text)}`)
  }
  const self = { ...unit.call('instantiate', known(classIdOf(prototype))), prototype }
  initialise(unit, fn, self, args, text)
  return self
}
