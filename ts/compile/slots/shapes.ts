// The shape of a fold's state: read from a value, or worked out from how a reducer uses it.

import { builtinNamed } from '../builtins'
import { measure } from '../constants'
import type { Shape } from '../fold-spec'
import type { Expr, Slot } from '../ir'
import { isObject } from '../literals'
import { refuse } from '../refusal'
import { isTree, type PartialEvaluator } from '../vector/evaluator'
import { entriesOf, itemsOf, known, type Local, type Value } from '../vector/values'

const MAX_NUMBERS = 256

export const NUMBER: Shape = { kind: 'number' }

const VECTOR: Shape = { kind: 'vector' }

export function hasVector(shape: Shape): boolean {
  if (shape.kind === 'tuple') return shape.items.some(hasVector)
  return shape.kind === 'object' ? shape.fields.some(([, field]) => hasVector(field)) : shape.kind === 'vector'
}

export function sameShape(a: Shape, b: Shape): boolean {
  return JSON.stringify(a) === JSON.stringify(b)
}

export function refuseState(): never {
  return refuse('keeps a state that is not a fixed arrangement of numbers')
}

/** A value of that shape, whose numbers `accumulator` gives in order. */
export function valueOfShape(evaluator: PartialEvaluator, shape: Shape, accumulator: () => Value): Value {
  const inner = (part: Shape): Value => valueOfShape(evaluator, part, accumulator)
  if (shape.kind === 'number') return accumulator()
  if (shape.kind === 'vector') return { kind: 'vector', item: accumulator() }
  if (shape.kind === 'tuple') return evaluator.array(shape.items.map(inner))
  return evaluator.local(
    false,
    shape.fields.map(([name, part]) => [name, inner(part)]),
  )
}

/** In the language's order, which puts names that are whole numbers first. */
const orderedEntries = (local: Local): [string, Value][] => Object.entries(Object.fromEntries(entriesOf(local)))

export function numbersOf(value: Value): Value[] {
  if (value.kind === 'vector') return [value.item]
  return value.kind === 'local' ? orderedEntries(value).flatMap(([, field]) => numbersOf(field)) : [value]
}

/** Whatever is computed for each record is taken for a number; the engine checks that. */
export function shapeOf(state: Value): Shape {
  if (!isTree(state)) refuse('holds one object in two places')
  const accumulators = numbersOf(state)
  const isNumber = (accumulator: Value): boolean =>
    accumulator.kind === 'computed' || (accumulator.kind === 'known' && typeof accumulator.value === 'number')
  if (accumulators.length === 0 || !accumulators.every(isNumber)) refuseState()
  if (accumulators.length > MAX_NUMBERS) refuse(`keeps more than ${MAX_NUMBERS} numbers`)
  const walk = (value: Value): Shape => {
    if (value.kind !== 'local') return value.kind === 'vector' ? VECTOR : NUMBER
    if (value.isArray) return { kind: 'tuple', items: itemsOf(value).map(walk) }
    return { kind: 'object', fields: orderedEntries(value).map(([name, field]) => [name, walk(field)]) }
  }
  return walk(state)
}

/** The copy of `zero` that each key starts from. */
export function copyOfZero(evaluator: PartialEvaluator, zero: unknown): Value {
  const seen = new Set<object>()
  const copy = (value: unknown): Value => {
    if (!isObject(value)) return known(value)
    const isArray = Array.isArray(value)
    if (seen.has(value) || !(isArray || Object.getPrototypeOf(value) === Object.prototype)) refuseState()
    if (Object.hasOwn(value, '__proto__')) refuseState()
    seen.add(value)
    return evaluator.local(
      isArray,
      Object.entries(value).map(([key, field]) => [key, copy(field)]),
    )
  }
  // Refuses getters, proxies and the like before anything reads them.
  if (isObject(zero)) measure(zero)
  return copy(zero)
}

/** What was read from the values in `slots`, under each key, in the order of first use. */
function readsOf(evaluator: PartialEvaluator, slots: readonly Slot[]): Map<string | number, Slot[]> {
  const aliases = new Set(slots)
  const isAlias = (atom: Expr): boolean => atom.kind === 'variable' && aliases.has(atom.slot)
  const reads = new Map<string | number, Slot[]>()
  for (const [slot, expr] of evaluator.operations) {
    if (expr.kind === 'call' && expr.name === 'asArray' && isAlias(expr.args[0])) aliases.add(slot)
    if (expr.kind !== 'member' || !isAlias(expr.object)) continue
    const { key } = expr
    if (key.kind === 'string' || key.kind === 'number') reads.set(key.value, [...(reads.get(key.value) ?? []), slot])
  }
  return reads
}

/** The least shape that has every field that a sketch read from the values in `slots`. */
export function usedShape(evaluator: PartialEvaluator, slots: readonly Slot[]): Shape {
  const reads = readsOf(evaluator, slots)
  const keys = [...reads.keys()]
  const at = (key: string | number): Shape => usedShape(evaluator, reads.get(key) ?? [])
  const isMapped = (expr: Expr): boolean =>
    expr.kind === 'each' && expr.array.kind === 'variable' && slots.includes(expr.array.slot)
  if (keys.length === 0 && [...evaluator.operations.values()].some(isMapped)) return VECTOR
  if (keys.length === 0 || reads.has('length')) return NUMBER
  if (keys.every((key): key is number => Number.isInteger(key) && Number(key) >= 0 && Number(key) < MAX_NUMBERS)) {
    return { kind: 'tuple', items: Array.from({ length: Math.max(...keys) + 1 }, (_, i) => at(i)) }
  }
  return { kind: 'object', fields: Object.entries(Object.fromEntries(keys.map((key) => [key, at(key)]))) }
}

/** `shape`, with whatever it took for a number but `used` looks into. */
export function deepen(shape: Shape, used: Shape | undefined): Shape {
  if (shape.kind === 'number') return used ?? shape
  if (shape.kind === 'tuple' && used?.kind === 'tuple') {
    return { kind: 'tuple', items: shape.items.map((item, i) => deepen(item, used.items[i])) }
  }
  if (shape.kind !== 'object' || used?.kind !== 'object') return shape
  const fields = new Map(used.fields)
  return { kind: 'object', fields: shape.fields.map(([name, field]) => [name, deepen(field, fields.get(name))]) }
}

const GIVES_TEXT = /^(?:split|substr(?:ing)?|charAt|trim.*|to.*Case|pad.*|replace.*|join|toFixed|toString|String)$/

/** Whether `value` is plainly a string, or a part of one. */
export function isText(evaluator: PartialEvaluator, value: Value): boolean {
  const isTextAt = (slot: Slot): boolean => {
    const expr = evaluator.operations.get(slot)
    if (expr?.kind === 'call') return GIVES_TEXT.test(expr.name)
    if (expr?.kind !== 'member') return expr?.kind === 'template' || expr?.kind === 'regexReplace'
    return expr.key.kind === 'number' && expr.object.kind === 'variable' && isTextAt(expr.object.slot)
  }
  return value.kind === 'computed' && isTextAt(value.slot)
}

/** Whether the value is surely a number. */
export function isNumber(evaluator: PartialEvaluator, value: Value): boolean {
  if (value.kind === 'known') return typeof value.value === 'number'
  const origin = value.kind === 'computed' ? evaluator.operations.get(value.slot) : undefined
  if (origin?.kind === 'unary') return origin.op !== '!' && origin.op !== 'typeof'
  const name = origin?.kind === 'call' ? origin.name : origin?.kind === 'binary' ? origin.op : undefined
  return name !== undefined && builtinNamed(name).gives === 'number'
}
