// Reading and writing properties, with the getters, setters and methods that classes give.

import { types } from 'node:util'
import { classIdOf } from '../../codec'
import { capturedMember, capturedRegex, classMember, findProperty, LAST_INDEX, recordClasses } from '../captures'
import { requireInherited } from '../intrinsics'
import { isObject } from '../literals'
import { quote, refuse, refuseWhole } from '../refusal'
import { type InRegister, isLiteral, known, type Label, type Operand, type RegexOperand, UNDEFINED } from './operands'
import type { Unit } from './unit'

/** Each is inlined, so only so many classes are tried for one name. An instance of another falls back. */
const MAX_CLASSES = 6

export function regexIn(unit: Unit, operand: Operand | undefined): RegexOperand | undefined {
  if (operand?.kind === 'regex') return operand
  if (operand?.kind !== 'known' || !types.isRegExp(operand.value)) return undefined
  const regex = capturedRegex(operand.value)
  if (regex.flags.includes('g') && !unit.lastIndexes.has(operand.value))
    unit.lastIndexes.set(operand.value, unit.newRegister())
  return { kind: 'regex', ...regex, lastIndex: unit.lastIndexes.get(operand.value), isCaptured: true }
}

/** Runs the getter or method `name` of the class that `object` turns out to have, and `otherwise` for anything else. */
export function dispatch(
  unit: Unit,
  object: Operand,
  [name, kind]: readonly [string, 'get' | 'value'],
  args: readonly Operand[],
  otherwise: () => Operand,
): Operand {
  if (object.kind !== 'register') return otherwise()
  const classes = (object.prototype ? [object.prototype] : recordClasses())
    .filter((prototype) => classMember(prototype, name, kind))
    .slice(0, MAX_CLASSES)
  if (classes.length === 0) return otherwise()
  const self = unit.stable(object) as InRegister
  const given = args.map(unit.stable)
  const id = unit.call('classOf', self, known(name))
  const result = unit.variable(UNDEFINED)
  const end: Label = {}
  const gaps = unit.gaps.length
  const attempt = (compile: () => Operand): void =>
    unit.sometimes(
      () => unit.move(result.register, compile()),
      () => [0],
    )
  for (const prototype of classes) {
    const next: Label = {}
    const { holder, descriptor } = classMember(prototype, name, kind) ?? refuse(`calls ${quote(name)}`)
    unit.branch('===', [id, known(classIdOf(prototype))], false, next)
    const receiver = { ...self, prototype }
    attempt(() => unit.invoke({ callee: known(descriptor[kind]), receiver, home: holder, args: given, text: name }))
    unit.jump(end)
    unit.place(next)
  }
  // Only an instance can have a method that is no built-in, so its lack is not worth a mention.
  const [own, hasUnseenCode] = [unit.gaps.length, unit.hasUnseenCode]
  attempt(otherwise)
  if (own - gaps < classes.length) Object.assign(unit, { hasUnseenCode }).gaps.length = own
  unit.place(end)
  return result
}

/** `object[key]` */
export function member(unit: Unit, object: Operand, key: Operand): Operand {
  const name = isLiteral(key) ? String(key.value) : undefined
  if (name === 'lastIndex') {
    const register = regexIn(unit, object)?.lastIndex
    if (register !== undefined) return { kind: 'register', register, isVariable: true }
  }
  if (object.kind === 'known' && isObject(object.value) && name !== undefined) {
    const found = capturedMember(object.value, name)
    if ('value' in found) return known(found.value)
    const home = findProperty(object.value, name)?.holder
    return unit.invoke({ callee: known(found.getter), receiver: object, home, args: [], text: `get ${name}` })
  }
  requireInherited(name)
  const read = (): Operand => unit.call('member', object, key)
  return name === undefined ? read() : dispatch(unit, object, [name, 'get'], [], read)
}

export function refuseWriteToCaptured(text: string): never {
  return refuseWhole(`changes captured data with ${quote(text)}`, 'change a copy, or use an accumulator')
}

/** `object[key] = value`. `text` is how the target was written. */
export function setMember(unit: Unit, object: Operand, key: Operand, value: Operand, text: string): void {
  const name = isLiteral(key) ? String(key.value) : undefined
  const regex = name === 'lastIndex' ? regexIn(unit, object) : undefined
  if (regex?.lastIndex !== undefined) {
    const isReset = value.kind === 'known' && Object.is(value.value, 0)
    if (regex.isCaptured && !isReset) refuseWhole(LAST_INDEX)
    if (!isReset) requireIndex(unit, value)
    unit.move(regex.lastIndex, value)
    return
  }
  if (object.kind === 'known' && isObject(object.value)) refuseWriteToCaptured(text)
  if (object.kind !== 'register') refuse(`assigns to ${quote(text)}`)
  requireInherited(name)
  const inherited = object.prototype && name !== undefined ? findProperty(object.prototype, name) : undefined
  if (inherited?.descriptor.set) {
    const { descriptor, holder } = inherited
    requireNoOwn(unit, object, key)
    unit.invoke({ callee: known(descriptor.set), receiver: object, home: holder, args: [value], text: `set ${name}` })
    return
  }
  const hasNoSetter = object.prototype && name !== undefined && (!inherited || inherited.descriptor.writable)
  unit.call(hasNoSetter ? 'defineMember' : 'setMember', object, key, value)
}

function requireIndex(unit: Unit, value: Operand): void {
  unit.fallBackUnless('===', [unit.call('&', value, known(0x7fffffff)), value])
}

function requireNoOwn(unit: Unit, object: Operand, key: Operand): void {
  unit.fallBackUnless('===', [unit.call('Object.hasOwn', object, key), known(false)])
}

const BUILT_IN_CLASSES = ['Array', 'Date', 'Map', 'Set', 'RegExp'] as const

/** `value instanceof target` */
export function instanceOf(unit: Unit, value: Operand, target: Operand, text: string): Operand {
  const owner =
    target.kind === 'known' && typeof target.value === 'function' ? target.value : refuse(`uses ${quote(text)}`)
  if (findProperty(owner, Symbol.hasInstance)?.holder !== Function.prototype) refuse(`uses ${quote(text)}`)
  const wanted = findProperty(owner, 'prototype')?.descriptor.value ?? refuse(`uses ${quote(text)}`)
  const id = unit.call('classOf', value)
  const builtIn = BUILT_IN_CLASSES.find((name) => globalThis[name].prototype === wanted)
  if (builtIn) return unit.call('===', id, known(builtIn))
  if (!/^class\b/.test(Function.prototype.toString.call(owner)) || owner === URL || owner === URLSearchParams)
    refuse(`uses ${quote(text)}`)
  const result = unit.variable(known(false))
  const end: Label = {}
  unit.branch('===', [unit.call('typeof', id), known('number')], false, end)
  for (const prototype of new Set([wanted, ...recordClasses().slice(0, 2 * MAX_CLASSES)])) {
    unit.move(result.register, known(prototype === wanted || Object.prototype.isPrototypeOf.call(wanted, prototype)))
    unit.branch('===', [id, known(classIdOf(prototype))], true, end)
  }
  unit.fallBack()
  unit.place(end)
  return result
}
