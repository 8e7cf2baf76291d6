// Calls of the form `receiver.name(...)`.

import { types } from 'node:util'
import { isCollection } from './constants'
import { hasPrototype, requireIntact, requireMethod, requireRegexes } from './intrinsics'
import type { Expr, Method, Regex } from './ir'
import type { Machine } from './machine'
import { asArray, builtin } from './members'
import { quote, refuse } from './refusal'
import { parseRegex } from './regex'
import { computed, fieldOf, isObject, known, type RegexValue, type Value } from './values'

export interface MethodCall {
  readonly receiver: Value
  readonly name: string
  readonly args: readonly Value[]
  /** The receiver is a literal or a call's result, so that no variable is known to hold it. */
  readonly isTemporary: boolean
  readonly text: string
}

type EachMethod = Extract<Expr, { kind: 'each' }>['method']

const PLAIN = new Set<string>([
  ...(['at', 'slice', 'concat', 'includes', 'indexOf', 'lastIndexOf', 'split', 'substring', 'substr'] as const),
  ...(['charAt', 'charCodeAt', 'codePointAt', 'startsWith', 'endsWith', 'trim', 'trimStart', 'trimEnd'] as const),
  ...(['toLowerCase', 'toUpperCase', 'padStart', 'padEnd', 'repeat', 'replace', 'replaceAll'] as const),
  ...(['join', 'toReversed', 'toSorted', 'toFixed', 'toString'] as const),
] satisfies Method[])
const EACH = new Set<string>(['map', 'filter', 'flatMap', 'some', 'every', 'find', 'findIndex'] satisfies EachMethod[])
const IN_PLACE = new Set(['sort', 'reverse', 'pop', 'shift'])
const TAKES_REGEX = new Set(['match', 'split', 'replace', 'replaceAll'])

function regexIn(value: Value | undefined): RegexValue | undefined {
  if (value?.kind === 'regex') return value
  if (value?.kind !== 'known' || !types.isRegExp(value.value)) return undefined
  requireRegexes()
  const regex = value.value
  if (!hasPrototype(regex, 'RegExp.prototype') || Reflect.ownKeys(regex).length !== 1) {
    refuse('captures a regular expression that has been altered')
  }
  // Matching a global one sets `lastIndex` to 0, which only then goes unseen.
  const { value: lastIndex, writable } = Reflect.getOwnPropertyDescriptor(regex, 'lastIndex') as PropertyDescriptor
  if (lastIndex !== 0 || (regex.global && !writable)) refuse('depends on the `lastIndex` of a regular expression')
  return { kind: 'regex', source: regex.source, flags: regex.flags }
}

function compileRegex({ source, flags }: RegexValue): Regex {
  requireRegexes()
  return parseRegex(source, flags)
}

function callOnRegex(machine: Machine, written: RegexValue, { receiver, name, args, isTemporary }: MethodCall): Value {
  if ((name !== 'test' && name !== 'exec') || args.length === 0) refuse(`calls ${quote(name)} on a regular expression`)
  const regex = compileRegex(written)
  if (regex.global && !(isTemporary && receiver.kind === 'regex')) {
    refuse('depends on the `lastIndex` of a regular expression')
  }
  const method = name === 'test' ? 'test' : 'match'
  return machine.operation({
    kind: 'regex',
    method,
    regex: { ...regex, global: false },
    subject: machine.atom(args[0]),
  })
}

function callWithRegex(machine: Machine, written: RegexValue, { receiver, name, args }: MethodCall): Value {
  requireMethod(name)
  const regex = compileRegex(written)
  const subject = machine.atom(receiver)
  if (name === 'match') return machine.operation({ kind: 'regex', method: name, regex, subject })
  if (name === 'split') {
    const parts = machine.operation({ kind: 'regex', method: name, regex, subject })
    if (args.length === 1) return parts
    const limit = args[1].kind === 'known' ? args[1].value : undefined
    if (typeof limit !== 'number') refuse('splits by a regular expression with a limit that varies')
    return builtin(machine, 'slice', [parts, known(0), known(limit >>> 0)])
  }
  if (name === 'replaceAll' && !regex.global) refuse('calls `replaceAll` with a regular expression that is not global')
  const replacement = machine.atom(args[1] ?? known(undefined))
  return machine.operation({ kind: 'regexReplace', regex, subject, replacement })
}

function callEach(machine: Machine, { receiver, name, args, text }: MethodCall): Value {
  if (args.length !== 1) refuse(`calls ${quote(name)} with ${args.length} arguments`)
  const callback = (...values: Value[]): Value => machine.call({ callee: args[0], args: [...values, receiver], text })
  if (name === 'map' && receiver.kind === 'local' && receiver.isArray && receiver.fields.size > 0) {
    const keys = [...receiver.fields.keys()]
    return machine.array(keys.map((key, i) => callback(fieldOf(receiver, key) as Value, known(i))))
  }
  const array = machine.atom(receiver)
  const [item, index] = [machine.tick(), machine.tick()]
  return machine.loop(
    () => callback(computed(item), computed(index)),
    (body) => ({ kind: 'each', method: name as EachMethod, array, item, index, body }),
  )
}

function callReduce(machine: Machine, { receiver, args, text }: MethodCall): Value {
  if (args.length === 0) refuse('calls `reduce` with no function')
  const array = machine.atom(receiver)
  const initial = args.length > 1 ? machine.atom(args[1]) : undefined
  const [accumulator, item, index] = [machine.tick(), machine.tick(), machine.tick()]
  return machine.loop(
    () => machine.call({ callee: args[0], args: [...[accumulator, item, index].map(computed), receiver], text }),
    (body) => ({ kind: 'reduce', array, initial, accumulator, item, index, body }),
  )
}

/** These change their array, which is as good as copying it when nothing else can see it. */
function callInPlace(machine: Machine, { receiver, name, args, isTemporary }: MethodCall): Value {
  const isUnseen = isTemporary && (receiver.kind === 'local' || (receiver.kind === 'computed' && receiver.isNew))
  if (!isUnseen) refuse(`changes an array with ${quote(name)}`)
  const array = asArray(machine, receiver)
  if (name === 'pop' || name === 'shift') return builtin(machine, 'at', [array, known(name === 'pop' ? -1 : 0)])
  if (name === 'sort' && args.length > 0) refuse('sorts with a comparator')
  return builtin(machine, name === 'sort' ? 'toSorted' : 'toReversed', [array])
}

function callHasOwnProperty(machine: Machine, { receiver, name, args }: MethodCall): Value {
  const has = (key: Value): Value => builtin(machine, 'Object.hasOwn', [receiver, key])
  return machine.branch(
    has(known(name)),
    () => machine.operation({ kind: 'bail' }),
    () => has(args[0] ?? known(undefined)),
  )
}

function callOnData(machine: Machine, call: MethodCall): Value {
  const { receiver, name, args } = call
  const regex = TAKES_REGEX.has(name) ? regexIn(args[0]) : undefined
  if (regex) return callWithRegex(machine, regex, call)
  requireMethod(name)
  if (EACH.has(name)) return callEach(machine, call)
  if (name === 'reduce') return callReduce(machine, call)
  if (name === 'hasOwnProperty') return callHasOwnProperty(machine, call)
  if (IN_PLACE.has(name)) return callInPlace(machine, call)
  if (!PLAIN.has(name)) refuse(`calls ${quote(`.${name}()`)}`)
  if (name === 'toSorted' && args.length > 0) refuse('sorts with a comparator')
  return builtin(machine, name as Method, [receiver, ...args])
}

const GIVES_NEW = new Set(['split', 'slice', 'concat', 'map', 'filter', 'flatMap', 'sort', 'reverse'])

/** Whether `receiver[name]` is a function to be looked up and called, and not a method of some kind of data. */
export function holdsFunctions(receiver: Value, name: string): boolean {
  if (receiver.kind === 'local') return receiver.fields.has(name)
  if (receiver.kind !== 'known' || !isObject(receiver.value)) return false
  const object = receiver.value
  if (name === 'hasOwnProperty' && !types.isProxy(object) && hasPrototype(object, 'Object.prototype')) return false
  return !(Array.isArray(object) || types.isRegExp(object) || isCollection(object))
}

export function callMethod(machine: Machine, call: MethodCall): Value {
  const { receiver, name, args, text } = call
  const regex = regexIn(receiver)
  if (regex) return callOnRegex(machine, regex, call)
  if (receiver.kind === 'known' && isCollection(receiver.value)) {
    const isMap = types.isMap(receiver.value)
    if (name !== 'has' && !(isMap && name === 'get')) refuse(`calls ${quote(text)}`)
    requireIntact(isMap ? 'Map.prototype' : 'Set.prototype', name)
    const operands = [machine.constants.atomFor(receiver.value), machine.atom(args[0] ?? known(undefined))]
    return machine.operation({ kind: 'call', name: name as Method, args: operands })
  }
  const result = callOnData(machine, call)
  return result.kind === 'computed' ? { ...result, isNew: GIVES_NEW.has(name) } : result
}
