// Calls of the form `receiver.name(...)`.

import { types } from 'node:util'
import { findBuiltin } from '../builtins'
import { capturedRegex, holdsFunctions } from '../captures'
import { isCollection } from '../constants'
import { requireIntact, requireMethod, requireRegexes } from '../intrinsics'
import type { Expr } from '../ir'
import type { Regex } from '../leaves'
import { isObject } from '../literals'
import { quote, refuse } from '../refusal'
import { parseRegex } from '../regex'
import type { PartialEvaluator } from './evaluator'
import { asArray, builtin, registered, requireNoClassHas } from './members'
import { computed, fieldOf, known, type RegexValue, type Value, VECTOR_INDEX } from './values'

export interface MethodCall {
  readonly receiver: Value
  readonly name: string
  readonly args: readonly Value[]
  /** The receiver is a literal or a call's result, so that no variable is known to hold it. */
  readonly isTemporary: boolean
  readonly text: string
}

type EachMethod = Extract<Expr, { kind: 'each' }>['method']

const EACH = new Set<string>(['map', 'filter', 'flatMap', 'some', 'every', 'find', 'findIndex'] satisfies EachMethod[])
const IN_PLACE = new Set(['sort', 'reverse', 'pop', 'shift'])
const TAKES_REGEX = new Set(['match', 'split', 'replace', 'replaceAll'])

function regexIn(value: Value | undefined): RegexValue | undefined {
  if (value?.kind === 'regex') return value
  if (value?.kind !== 'known' || !types.isRegExp(value.value)) return undefined
  return { kind: 'regex', ...capturedRegex(value.value) }
}

function compileRegex({ source, flags }: RegexValue): Regex {
  requireRegexes()
  return parseRegex(source, flags)
}

function callOnRegex(
  evaluator: PartialEvaluator,
  written: RegexValue,
  { receiver, name, args, isTemporary }: MethodCall,
): Value {
  if ((name !== 'test' && name !== 'exec') || args.length === 0) refuse(`calls ${quote(name)} on a regular expression`)
  const regex = compileRegex(written)
  if (regex.global && !(isTemporary && receiver.kind === 'regex')) {
    refuse('depends on the `lastIndex` of a regular expression')
  }
  const method = name === 'test' ? 'test' : 'match'
  return evaluator.operation({
    kind: 'regex',
    method,
    regex: { ...regex, global: false },
    subject: evaluator.atom(args[0]),
  })
}

function callWithRegex(evaluator: PartialEvaluator, written: RegexValue, { receiver, name, args }: MethodCall): Value {
  requireMethod(name)
  const regex = compileRegex(written)
  const subject = evaluator.atom(receiver)
  if (name === 'match') return evaluator.operation({ kind: 'regex', method: name, regex, subject })
  if (name === 'split') {
    const parts = evaluator.operation({ kind: 'regex', method: name, regex, subject })
    if (args.length === 1) return parts
    const limit = args[1].kind === 'known' ? args[1].value : undefined
    if (typeof limit !== 'number') refuse('splits by a regular expression with a limit that varies')
    return builtin(evaluator, 'slice', [parts, known(0), known(limit >>> 0)])
  }
  if (name === 'replaceAll' && !regex.global) refuse('calls `replaceAll` with a regular expression that is not global')
  const replacement = evaluator.atom(args[1] ?? known(undefined))
  return evaluator.operation({ kind: 'regexReplace', regex, subject, replacement })
}

function callEach(evaluator: PartialEvaluator, { receiver, name, args, text }: MethodCall): Value {
  if (args.length !== 1) refuse(`calls ${quote(name)} with ${args.length} arguments`)
  const callback = (...values: Value[]): Value => evaluator.call({ callee: args[0], args: [...values, receiver], text })
  if (name === 'map' && receiver.kind === 'vector')
    return evaluator.alongVector(() => callback(receiver.item, VECTOR_INDEX))
  if (name === 'map' && receiver.kind === 'local' && receiver.isArray && receiver.fields.size > 0) {
    const keys = [...receiver.fields.keys()]
    return evaluator.array(keys.map((key, i) => callback(fieldOf(receiver, key) as Value, known(i))))
  }
  const array = evaluator.atom(receiver)
  const [item, index] = [evaluator.tick(), evaluator.tick()]
  return evaluator.loop(
    () => callback(computed(item), computed(index)),
    (body) => ({ kind: 'each', method: name as EachMethod, array, item, index, body }),
  )
}

function callReduce(evaluator: PartialEvaluator, { receiver, args, text }: MethodCall): Value {
  if (args.length === 0) refuse('calls `reduce` with no function')
  const array = evaluator.atom(receiver)
  const initial = args.length > 1 ? evaluator.atom(args[1]) : undefined
  const [accumulator, item, index] = [evaluator.tick(), evaluator.tick(), evaluator.tick()]
  return evaluator.loop(
    () => evaluator.call({ callee: args[0], args: [...[accumulator, item, index].map(computed), receiver], text }),
    (body) => ({ kind: 'reduce', array, initial, accumulator, item, index, body }),
  )
}

/** These change their array, which is as good as copying it when nothing else can see it. */
function callInPlace(evaluator: PartialEvaluator, { receiver, name, args, isTemporary }: MethodCall): Value {
  const isUnseen = isTemporary && (receiver.kind === 'local' || (receiver.kind === 'computed' && receiver.isNew))
  if (!isUnseen) refuse(`changes an array with ${quote(name)}`)
  const array = asArray(evaluator, receiver)
  if (name === 'pop' || name === 'shift') return builtin(evaluator, 'at', [array, known(name === 'pop' ? -1 : 0)])
  if (name === 'sort' && args.length > 0) refuse('sorts with a comparator')
  return builtin(evaluator, name === 'sort' ? 'toSorted' : 'toReversed', [array])
}

function callHasOwnProperty(evaluator: PartialEvaluator, { receiver, name, args }: MethodCall): Value {
  const has = (key: Value): Value => builtin(evaluator, 'Object.hasOwn', [receiver, key])
  return evaluator.branch(
    has(known(name)),
    () => evaluator.operation({ kind: 'fallBack' }),
    () => has(args[0] ?? known(undefined)),
  )
}

function callOnData(evaluator: PartialEvaluator, call: MethodCall): Value {
  const { receiver, name, args } = call
  requireNoClassHas(name, 'value')
  const regex = TAKES_REGEX.has(name) ? regexIn(args[0]) : undefined
  if (regex) return callWithRegex(evaluator, regex, call)
  requireMethod(name)
  if (EACH.has(name)) return callEach(evaluator, call)
  if (name === 'reduce') return callReduce(evaluator, call)
  if (name === 'hasOwnProperty') return callHasOwnProperty(evaluator, call)
  if (IN_PLACE.has(name)) return callInPlace(evaluator, call)
  // The evaluator has `has` and `get` only on a constant.
  const entry = name === 'has' || name === 'get' ? undefined : findBuiltin(name, 'method')
  return registered(evaluator, entry ?? refuse(`calls ${quote(`.${name}()`)}`), [receiver, ...args])
}

const GIVES_NEW = new Set(['split', 'slice', 'concat', 'map', 'filter', 'flatMap', 'sort', 'reverse'])

/** Whether `receiver[name]` is a function to be looked up and called, and not a method of some kind of data. */
export function hasFunction(receiver: Value, name: string): boolean {
  if (receiver.kind === 'local') return receiver.fields.has(name)
  return receiver.kind === 'known' && isObject(receiver.value) && holdsFunctions(receiver.value, name)
}

export function callMethod(evaluator: PartialEvaluator, call: MethodCall): Value {
  const { receiver, name, args, text } = call
  const regex = regexIn(receiver)
  if (regex) return callOnRegex(evaluator, regex, call)
  if (receiver.kind === 'known' && isCollection(receiver.value)) {
    const isMap = types.isMap(receiver.value)
    if (name !== 'has' && !(isMap && name === 'get')) refuse(`calls ${quote(text)}`)
    requireIntact(isMap ? 'Map.prototype' : 'Set.prototype', name)
    const operands = [evaluator.constants.atomFor(receiver.value), evaluator.atom(args[0] ?? known(undefined))]
    return evaluator.operation({ kind: 'call', name: name, args: operands })
  }
  const result = callOnData(evaluator, call)
  return result.kind === 'computed' ? { ...result, isNew: GIVES_NEW.has(name) } : result
}
