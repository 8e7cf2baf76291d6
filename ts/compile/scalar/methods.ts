// Calls of built-in functions and methods, and of the methods of whatever a function captured.

import type * as Syntax from 'acorn'
import { Accumulator, recipeOf } from '../../shared/accumulator'
import { type Builtin, builtinNamed, findBuiltin } from '../builtins'
import { findProperty, holdsFunctions } from '../captures'
import { requireMethod, requireRegexes } from '../intrinsics'
import { isObject } from '../literals'
import { quote, refuse } from '../refusal'
import { CALLBACK_METHODS, mapFrom, sortWith } from './callbacks'
import { iterable, iteratorOf, toArray } from './iteration'
import { dispatch, member, refuseWriteToCaptured, regexIn } from './members'
import { isFunction, isLiteral, known, type Label, type Operand, type Scope, UNDEFINED } from './operands'
import { callOnRegex, newRegex, regexArgument, replaceWith } from './regexes'
import type { Unit } from './unit'

export interface MethodCall {
  readonly receiver: Operand
  readonly name: string
  readonly args: readonly Operand[]
  readonly text: string
  readonly node: Syntax.CallExpression
  readonly scope: Scope
}

const TAKES_REGEX = new Set(['match', 'matchAll', 'search', 'split', 'replace', 'replaceAll'])
const TAKES_ITERABLE = new Set(['new Set', 'new Map', 'Object.fromEntries'])

/** What to write in place of the commonest methods that do not compile. */
const ADVICE: Readonly<Record<string, string>> = {
  toLocaleString: 'format after `collect`',
  toLocaleDateString: 'use `toISOString` or the getters',
  toLocaleTimeString: 'use `toISOString` or the getters',
  toLocaleLowerCase: 'use `toLowerCase`',
  toLocaleUpperCase: 'use `toUpperCase`',
  toPrecision: 'use `toFixed`',
  next: 'use `for...of`',
}

function callRegistered(unit: Unit, builtin: Builtin, args: readonly Operand[], text: string): Operand {
  const { name, least, most, takes, writes, form } = builtin
  if (args.length < least || args.length > (most ?? args.length)) {
    const count = args.length - Number(form === 'method')
    const advice = name === 'new Date' ? 'read the clock once, outside the function' : undefined
    refuse(
      `calls ${quote(name)} with ${count === 0 ? 'no argument' : `${count} argument${count > 1 ? 's' : ''}`}`,
      advice,
    )
  }
  if (writes && args[0]?.kind === 'known' && isObject(args[0].value)) refuseWriteToCaptured(text)
  return unit.call(name, ...args.slice(0, takes ?? undefined))
}

/** A function that `identify` has named, or a constructor after `new `. */
export function callBuiltin(unit: Unit, name: string, args: readonly Operand[]): Operand {
  const [first = UNDEFINED, second] = args
  switch (name) {
    case 'RegExp':
    case 'new RegExp': {
      const texts = args.map((arg) =>
        isLiteral(arg) && typeof arg.value === 'string'
          ? arg.value
          : refuse('builds a regular expression that varies', 'build it once, outside the function'),
      )
      requireRegexes()
      const { source, flags } = new RegExp(texts[0], texts[1])
      return newRegex(unit, source, flags)
    }
    // esbuild and tsx name each inner function this way. No compiled code can read a function's name.
    case 'Object.defineProperty':
      return first.kind === 'closure' && isLiteral(second) && second.value === 'name'
        ? first
        : refuse(`calls ${quote(name)}`)
    case 'Array.from': {
      const source = first.kind === 'iterator' ? first : unit.call('arrayLike', first)
      if (!second) return toArray(unit, source)
      if (args.length > 2) refuse('calls `Array.from` with 3 arguments')
      return mapFrom(unit, source, (...values) => unit.invoke({ callee: second, args: values, text: name }))
    }
    case 'new URL': {
      const url = unit.call('parseUrl', ...args.slice(0, 2))
      const parsed: Label = {}
      unit.branch('nullish', [url], false, parsed)
      unit.throw([])
      unit.place(parsed)
      return url
    }
    case 'Math.pow':
      unit.environment.requirePower(isLiteral(second) ? Number(second.value) : undefined)
  }
  const builtin = findBuiltin(name, 'function') ?? refuse(`uses ${quote(name)}`)
  return callRegistered(unit, builtin, TAKES_ITERABLE.has(name) ? [iterable(unit, first)] : args, name)
}

/** Only numbers are added natively: they need no order, and cannot run the user's code. */
function addTo(unit: Unit, accumulator: Accumulator<unknown, unknown>, { name, args, text }: MethodCall): Operand {
  const { type } = recipeOf(accumulator)
  if (findProperty(accumulator, name)?.descriptor.value !== Accumulator.prototype.add) refuse(`calls ${quote(text)}`)
  if (type !== 'long' && type !== 'double') {
    refuse(`adds to a ${type} accumulator with ${quote(text)}`, 'count with a long or double accumulator')
  }
  unit.emit({
    op: 'accumulate',
    accumulator: accumulator.id,
    value: unit.register(args[0] ?? UNDEFINED),
    whole: type === 'long',
  })
  return UNDEFINED
}

function callOnData(unit: Unit, { receiver: given, name, args, text }: MethodCall): Operand {
  const [first, ...others] = args
  const isExpanded = Object.hasOwn(CALLBACK_METHODS, name) || name === 'keys' || name === 'values' || name === 'entries'
  const builtin = findBuiltin(name, 'method')
  if (!builtin && !isExpanded)
    refuse(`calls ${quote(`.${name}()`)}`, Object.hasOwn(ADVICE, name) ? ADVICE[name] : undefined)
  requireMethod(name)
  if (name === 'keys' || name === 'values' || name === 'entries') {
    unit.fallBackUnless('===', [unit.call('typeof', given), known('object')])
    return iteratorOf(unit, given, name)
  }
  const receiver = args.some(isFunction) ? unit.stable(given) : given
  if (!builtin) {
    if (!isFunction(first)) refuse(`gives ${quote(name)} a function that varies`)
    if (others.length > Number(name.startsWith('reduce'))) refuse(`calls ${quote(name)} with ${args.length} arguments`)
    return CALLBACK_METHODS[name](
      unit,
      receiver,
      (...values) => unit.invoke({ callee: first, args: values, text }),
      others,
    )
  }
  if ((name === 'sort' || name === 'toSorted') && first) {
    if (name === 'sort' && receiver.kind === 'known') refuseWriteToCaptured(text)
    if (name === 'toSorted') unit.call('lengthOf', receiver)
    return sortWith(unit, name === 'sort' ? receiver : toArray(unit, receiver), first, text)
  }
  const regex = TAKES_REGEX.has(name) ? regexIn(unit, first) : undefined
  if (regex && name.startsWith('replace') && isFunction(others[0])) {
    if (name === 'replaceAll' && !regex.flags.includes('g')) unit.fallBack()
    return replaceWith(unit, receiver, regex, others[0], text)
  }
  if (TAKES_REGEX.has(name) || name === 'test' || name === 'exec') requireRegexes()
  const result = callRegistered(
    unit,
    builtinNamed(name),
    [receiver, ...(regex ? [regexArgument(unit, regex, name), ...others] : args)],
    text,
  )
  return name === 'matchAll' ? iteratorOf(unit, result, 'items') : result
}

/** `receiver.name(...args)` */
export function callMethod(unit: Unit, call: MethodCall): Operand {
  const { receiver, name, args, text, node, scope } = call
  const regex = regexIn(unit, receiver)
  if (regex) return callOnRegex(unit, regex, name, args, node, scope)
  if (receiver.kind === 'known' && isObject(receiver.value)) {
    const object = receiver.value
    if (object instanceof Accumulator) return addTo(unit, object, call)
    if (holdsFunctions(object, name)) {
      const home = findProperty(object, name)?.holder
      const callee = member(unit, receiver, known(name))
      if (
        name === 'call' &&
        home === Function.prototype &&
        callee.kind === 'known' &&
        callee.value === Function.prototype.call
      ) {
        requireMethod(name)
        return unit.invoke({ callee: receiver, receiver: args[0], args: args.slice(1), text })
      }
      return unit.invoke({ callee, receiver, home, args, text })
    }
    if (Object.hasOwn(object, name) && !['get', 'has'].includes(name) && !findBuiltin(name, 'method')?.writes)
      refuse(`calls ${quote(text)}`)
  }
  if (receiver.kind === 'iterator' || receiver.kind === 'closure') {
    refuse(
      `calls ${quote(`.${name}()`)} on ${receiver.kind === 'closure' ? 'a function' : 'an iterator'}`,
      receiver.kind === 'iterator' ? 'spread it into an array' : undefined,
    )
  }
  return dispatch(unit, receiver, [name, 'value'], args, () => callOnData(unit, call))
}
