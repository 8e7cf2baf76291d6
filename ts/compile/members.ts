// Reading and writing fields, and building arrays and objects.

import { types } from 'node:util'
import { PROCESS_FACTS } from '../closure/builtins'
import { Broadcast } from '../shared/broadcast'
import { isCollection, isLasting, markLasting } from './constants'
import { requireArrayIteration, requireInherited, requireIntact, requireStringIteration } from './intrinsics'
import type { Builtin, Regex } from './ir'
import type { Machine } from './machine'
import { binary, logical, unary } from './operators'
import { quote, refuse } from './refusal'
import {
  type Computed,
  entriesOf,
  fieldOf,
  isLiteral,
  isObject,
  isReference,
  itemsOf,
  known,
  type Local,
  type Value,
} from './values'

export function builtin(machine: Machine, name: Builtin, args: readonly Value[]): Computed {
  return machine.operation({ kind: 'call', name, args: args.map(machine.atom) })
}

/** A property's descriptor, inherited or not, found without running any code. */
function findProperty(object: object, name: string): PropertyDescriptor | undefined {
  for (let holder: object | null = object; holder; holder = Object.getPrototypeOf(holder)) {
    if (types.isProxy(holder)) refuse('captures a proxy')
    const descriptor = Reflect.getOwnPropertyDescriptor(holder, name)
    if (descriptor) return descriptor
  }
  return undefined
}

const broadcastValue = Reflect.getOwnPropertyDescriptor(Broadcast.prototype, 'value')?.get

/** A getter is never run: it is compiled like any helper, which is how a bundler's namespace gives up its exports. */
function capturedMember(machine: Machine, object: object, name: string): Value {
  if (object === process && PROCESS_FACTS.includes(name)) refuse(`reads ${quote(`process.${name}`)}`)
  const { get, value } = findProperty(object, name) ?? {}
  if (!get) {
    if (isLasting(object) && Object.hasOwn(object, name)) markLasting(value)
    return known(value)
  }
  if (get === broadcastValue) {
    const contents = get.call(object)
    markLasting(contents)
    return known(contents)
  }
  if (name === 'size' && isCollection(object)) {
    const [holder, prototype] = types.isSet(object)
      ? (['Set.prototype', Set.prototype] as const)
      : (['Map.prototype', Map.prototype] as const)
    requireIntact(holder, name)
    if (get === findProperty(prototype, name)?.get) return known(get.call(object))
  }
  return machine.call({ callee: known(get), receiver: known(object), args: [], text: `get ${name}` })
}

function lookUp(machine: Machine, object: Value, key: Value, harmless = false): Value {
  return machine.operation({ kind: 'member', object: machine.atom(object), key: machine.atom(key) }, harmless)
}

function localMember(local: Local, name: string): Value {
  if (local.isArray && name === 'length') return known(local.fields.size)
  const field = fieldOf(local, name)
  if (field) return field
  return name in (local.isArray ? [] : {}) ? refuse(`reads the inherited ${quote(name)}`) : known(undefined)
}

/** `object[key]` */
export function member(machine: Machine, object: Value, key: Value): Value {
  const name = isLiteral(key) ? String(key.value) : undefined
  if (object.kind === 'known' && isObject(object.value) && name !== undefined) {
    return capturedMember(machine, object.value, name)
  }
  if (object.kind === 'local' && name !== undefined) return localMember(object, name)
  requireInherited(name)
  return lookUp(machine, object, key)
}

/** `object[key] = value`. Only what the function made itself, or the state of a fold, may be written. */
export function setMember(machine: Machine, object: Value, key: Value, value: Value, text: string): void {
  if (machine.mode === 'sketch' && object.kind === 'computed') {
    member(machine, object, key)
    return
  }
  if (object.kind !== 'local' || !isLiteral(key)) refuse(`assigns to ${quote(text)}`)
  if (object.isShared) refuse(`assigns to ${quote(text)} after passing the object on`)
  const name = String(key.value)
  const cell = object.fields.get(name)
  if (cell) machine.write(cell, value)
  else if (object.isArray || name in {}) refuse(`assigns to ${quote(text)}`)
  else machine.addField(object, name, value)
}

const GIVES_ARRAY = new Set(['asArray', 'split', 'map', 'filter', 'flatMap'])

function isSurelyArray(machine: Machine, value: Value): boolean {
  if (value.kind === 'local') return value.isArray
  const origin = value.kind === 'computed' ? machine.operations.get(value.slot) : undefined
  const maker = origin?.kind === 'call' ? origin.name : origin && 'method' in origin ? origin.method : ''
  return GIVES_ARRAY.has(maker)
}

/** `value`, for a use that is compiled only for arrays. */
export function asArray(machine: Machine, value: Value): Value {
  if (isSurelyArray(machine, value)) return value
  if (value.kind === 'known' && !Array.isArray(value.value)) refuse('iterates over something that is not an array')
  return builtin(machine, 'asArray', [value])
}

/** `value`, for an array pattern or a spread. */
export function iterate(machine: Machine, value: Value): Value {
  requireArrayIteration()
  return asArray(machine, value)
}

const EVERY_CHARACTER: Regex = { pattern: { kind: 'class', ranges: [[0, 0x10ffff]] }, global: true, unicode: true }

/** As `iterate`, and a string gives its characters. A pattern is spared the test, being nearly always of a pair. */
function iterateTextToo(machine: Machine, value: Value): Value {
  if (isReference(value) || isSurelyArray(machine, value)) return iterate(machine, value)
  requireStringIteration()
  const characters = (): Value => {
    const matches = machine.operation({
      kind: 'regex',
      method: 'match',
      regex: EVERY_CHARACTER,
      subject: machine.atom(value),
    })
    return logical(machine, '??', matches, () => machine.array([]))
  }
  const isText = binary(machine, '===', unary(machine, 'typeof', value), known('string'))
  return machine.branch(isText, characters, () => iterate(machine, value))
}

/** One item of what `iterate` gave. */
export function itemAt(machine: Machine, array: Value, index: number): Value {
  if (array.kind === 'local') return fieldOf(array, String(index)) ?? known(undefined)
  return lookUp(machine, array, known(index), true)
}

/** The items from `index` on, of what `iterate` gave. */
export function itemsFrom(machine: Machine, array: Value, index: number): Value {
  if (array.kind === 'local') return machine.array(itemsOf(array).slice(index))
  return builtin(machine, 'slice', [array, known(index)])
}

/** Collects the parts of an array or object literal. It stays a `Local` unless a part is of unknown extent. */
abstract class Builder<Entry> {
  protected entries: Entry[] = []
  protected readonly parts: Value[] = []

  constructor(
    protected readonly machine: Machine,
    private readonly joiner: 'concat' | 'merge',
  ) {}

  protected abstract local(): Local

  protected addPart(part: Value): void {
    this.flush()
    this.parts.push(part)
  }

  private flush(): void {
    if (this.entries.length > 0) this.parts.push(this.local())
    this.entries = []
  }

  build(): Value {
    if (this.parts.length === 0) return this.local()
    this.flush()
    return { ...builtin(this.machine, this.joiner, this.parts), isNew: true }
  }
}

export class ArrayBuilder extends Builder<Value> {
  constructor(machine: Machine) {
    super(machine, 'concat')
  }

  protected local(): Local {
    return this.machine.array(this.entries)
  }

  add(item: Value): void {
    this.entries.push(item)
  }

  spread(value: Value): void {
    const array = iterateTextToo(this.machine, value)
    if (array.kind === 'local') this.entries.push(...itemsOf(array))
    else this.addPart(array)
  }
}

export class ObjectBuilder extends Builder<readonly [string, Value]> {
  constructor(machine: Machine) {
    super(machine, 'merge')
  }

  protected local(): Local {
    return this.machine.local(false, this.entries)
  }

  add(key: Value, value: Value): void {
    if (!isLiteral(key)) this.addPart(builtin(this.machine, 'singleton', [key, value]))
    else if (key.value === '__proto__') refuse('uses `__proto__`')
    else this.entries.push([String(key.value), value])
  }

  spread(value: Value): void {
    if (value.kind === 'local') this.entries.push(...entriesOf(value))
    else this.addPart(value)
  }
}
