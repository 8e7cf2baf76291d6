// Reading and writing fields, and building arrays and objects.

import type { Builtin } from '../builtins'
import { capturedMember, classMember, recordClasses } from '../captures'
import { requireInherited, requireIteration } from '../intrinsics'
import type { Regex } from '../leaves'
import { isObject } from '../literals'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import { binary, logical, unary } from './operators'
import {
  type Computed,
  entriesOf,
  fieldOf,
  isLiteral,
  isReference,
  itemsOf,
  known,
  type Local,
  type Value,
  VECTOR_INDEX,
} from './values'

export function builtin(evaluator: PartialEvaluator, name: string, args: readonly Value[]): Computed {
  return evaluator.operation({ kind: 'call', name, args: args.map(evaluator.atom) })
}

/** Calls what the user called, if the vectorised evaluator has it for so many arguments. */
export function registered(evaluator: PartialEvaluator, entry: Builtin, args: readonly Value[]): Computed {
  const { name, isVectorised, least, most, takes } = entry
  if (!isVectorised || args.length < least || args.length > (most ?? args.length)) refuse(`calls ${quote(name)}`)
  evaluator.environment.require(entry)
  return builtin(evaluator, name, args.slice(0, takes ?? undefined))
}

/** A record may be an instance, whose getters and methods only bytecode can run. */
export function requireNoClassHas(name: string, kind: 'get' | 'value'): void {
  if (recordClasses().some((prototype) => classMember(prototype, name, kind)))
    refuse(`may call a class's ${quote(name)}`)
}

function lookUp(evaluator: PartialEvaluator, object: Value, key: Value, harmless = false): Value {
  return evaluator.operation({ kind: 'member', object: evaluator.atom(object), key: evaluator.atom(key) }, harmless)
}

function localMember(local: Local, name: string): Value {
  if (local.isArray && name === 'length') return known(local.fields.size)
  const field = fieldOf(local, name)
  if (field) return field
  return name in (local.isArray ? [] : {}) ? refuse(`reads the inherited ${quote(name)}`) : known(undefined)
}

/** `object[key]` */
export function member(evaluator: PartialEvaluator, object: Value, key: Value): Value {
  const name = isLiteral(key) ? String(key.value) : undefined
  if (object.kind === 'known' && isObject(object.value) && name !== undefined) {
    const found = capturedMember(object.value, name)
    if ('value' in found) return known(found.value)
    return evaluator.call({ callee: known(found.getter), receiver: object, args: [], text: `get ${name}` })
  }
  if (object.kind === 'vector' && key === VECTOR_INDEX) return object.item
  if (object.kind === 'local' && name !== undefined) return localMember(object, name)
  requireInherited(name)
  if (name !== undefined) requireNoClassHas(name, 'get')
  return lookUp(evaluator, object, key)
}

/** `object[key] = value`. Only what the function made itself, or the state of a fold, may be written. */
export function setMember(evaluator: PartialEvaluator, object: Value, key: Value, value: Value, text: string): void {
  if (evaluator.mode === 'sketch' && object.kind === 'computed') {
    member(evaluator, object, key)
    return
  }
  if (object.kind !== 'local' || !isLiteral(key)) refuse(`assigns to ${quote(text)}`)
  if (object.isShared) refuse(`assigns to ${quote(text)} after passing the object on`)
  const name = String(key.value)
  const cell = object.fields.get(name)
  if (cell) evaluator.write(cell, value)
  else if (object.isArray || name in {}) refuse(`assigns to ${quote(text)}`)
  else evaluator.addField(object, name, value)
}

const GIVES_ARRAY = new Set(['asArray', 'split', 'map', 'filter', 'flatMap'])

function isSurelyArray(evaluator: PartialEvaluator, value: Value): boolean {
  if (value.kind === 'local') return value.isArray
  const origin = value.kind === 'computed' ? evaluator.operations.get(value.slot) : undefined
  const maker = origin?.kind === 'call' ? origin.name : origin && 'method' in origin ? origin.method : ''
  return GIVES_ARRAY.has(maker)
}

/** `value`, for a use that is compiled only for arrays. */
export function asArray(evaluator: PartialEvaluator, value: Value): Value {
  if (isSurelyArray(evaluator, value)) return value
  if (value.kind === 'known' && !Array.isArray(value.value)) refuse('iterates over something that is not an array')
  return builtin(evaluator, 'asArray', [value])
}

/** `value`, for an array pattern or a spread. */
export function iterate(evaluator: PartialEvaluator, value: Value): Value {
  requireIteration()
  return asArray(evaluator, value)
}

const EVERY_CHARACTER: Regex = { pattern: { kind: 'class', ranges: [[0, 0x10ffff]] }, global: true, unicode: true }

/** As `iterate`, and a string gives its characters. A pattern is spared the test, being nearly always of a pair. */
function iterateTextToo(evaluator: PartialEvaluator, value: Value): Value {
  if (isReference(value) || isSurelyArray(evaluator, value)) return iterate(evaluator, value)
  const characters = (): Value => {
    const matches = evaluator.operation({
      kind: 'regex',
      method: 'match',
      regex: EVERY_CHARACTER,
      subject: evaluator.atom(value),
    })
    return logical(evaluator, '??', matches, () => evaluator.array([]))
  }
  const isText = binary(evaluator, '===', unary(evaluator, 'typeof', value), known('string'))
  return evaluator.branch(isText, characters, () => iterate(evaluator, value))
}

/** One item of what `iterate` gave. */
export function itemAt(evaluator: PartialEvaluator, array: Value, index: number): Value {
  if (array.kind === 'local') return fieldOf(array, String(index)) ?? known(undefined)
  return lookUp(evaluator, array, known(index), true)
}

/** The items from `index` on, of what `iterate` gave. */
export function itemsFrom(evaluator: PartialEvaluator, array: Value, index: number): Value {
  if (array.kind === 'local') return evaluator.array(itemsOf(array).slice(index))
  return builtin(evaluator, 'slice', [array, known(index)])
}

/** Collects the parts of an array or object literal. It stays a `Local` unless a part is of unknown extent. */
abstract class Builder<Entry> {
  protected entries: Entry[] = []
  protected readonly parts: Value[] = []

  constructor(
    protected readonly evaluator: PartialEvaluator,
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
    return { ...builtin(this.evaluator, this.joiner, this.parts), isNew: true }
  }
}

export class ArrayBuilder extends Builder<Value> {
  constructor(evaluator: PartialEvaluator) {
    super(evaluator, 'concat')
  }

  protected local(): Local {
    return this.evaluator.array(this.entries)
  }

  add(item: Value): void {
    this.entries.push(item)
  }

  spread(value: Value): void {
    const array = iterateTextToo(this.evaluator, value)
    if (array.kind === 'local') this.entries.push(...itemsOf(array))
    else this.addPart(array)
  }
}

export class ObjectBuilder extends Builder<readonly [string, Value]> {
  constructor(evaluator: PartialEvaluator) {
    super(evaluator, 'merge')
  }

  protected local(): Local {
    return this.evaluator.local(false, this.entries)
  }

  add(key: Value, value: Value): void {
    if (!isLiteral(key)) this.addPart(builtin(this.evaluator, 'singleton', [key, value]))
    else if (key.value === '__proto__') refuse('uses `__proto__`')
    else this.entries.push([String(key.value), value])
  }

  spread(value: Value): void {
    if (value.kind === 'local') this.entries.push(...entriesOf(value))
    else this.addPart(value)
  }
}
