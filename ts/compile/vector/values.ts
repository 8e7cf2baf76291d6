// What the compiler knows of a value while it walks a function.

import type { Function as FunctionNode } from 'acorn'
import type { Slot } from '../ir'
import { isObject, isPlainPrimitive, type Literal } from '../literals'

/** The same for every record: a primitive, or an object or function that was captured. */
export interface Known {
  readonly kind: 'known'
  readonly value: unknown
}

/** Worked out for each record. */
export interface Computed {
  readonly kind: 'computed'
  readonly slot: Slot
  /** The method has just made it, so nothing else refers to it. */
  readonly isNew?: boolean
}

/** An array or object that the function makes. It is followed field by field, and built only where it is needed. */
export interface Local {
  readonly kind: 'local'
  readonly isArray: boolean
  readonly fields: Map<string, Cell>
  readonly born: number
  /** A copy may now stand for it, which would miss any later write. */
  isShared: boolean
}

/** A function written inside the one being compiled. */
export interface Closure {
  readonly kind: 'closure'
  readonly node: FunctionNode
  readonly scope: Scope
  readonly born: number
}

/** A regular expression written inside the function. */
export interface RegexValue {
  readonly kind: 'regex'
  readonly source: string
  readonly flags: string
}

export type Value =
  | Known
  | Computed
  | Local
  | Closure
  | RegexValue
  /** In a fold's state, an array of any length that `map` treats alike throughout. `item` stands for each number. */
  | { readonly kind: 'vector'; readonly item: Value }
  /** Harmless until it is used. */
  | { readonly kind: 'unusable'; readonly reason: string }
  /** On a path that never reads it: the result of a call that throws, or that has not returned yet. */
  | { readonly kind: 'never' }

/** A variable or a field. It has no value before its declaration has run. */
export interface Cell {
  value: Value | undefined
  readonly isConstant: boolean
  readonly born: number
}

export interface Scope {
  /** `this` is one of the names. */
  readonly cells: Map<string, Cell>
  readonly parent: Scope | undefined
  /** The text that positions refer to. */
  readonly source: string
  /** Looks up a name that no scope declares. */
  readonly outer: (name: string) => Value
}

export const NEVER: Value = { kind: 'never' }

export const known = (value: unknown): Known => ({ kind: 'known', value })

export const computed = (slot: Slot): Computed => ({ kind: 'computed', slot })

export const unusable = (reason: string): Value => ({ kind: 'unusable', reason })

/** The index that `map` gives along a vector. All that it can do is pick the same place in another. */
export const VECTOR_INDEX: Value = unusable('uses the index along a vector')

export const innerScope = (parent: Scope): Scope => ({ ...parent, cells: new Map(), parent })

/** Whether it is a known primitive, on which an operator runs no code and cannot throw. */
export function isLiteral(value: Value): value is Known & { readonly value: Literal } {
  return value.kind === 'known' && isPlainPrimitive(value.value)
}

/** Whether it is certainly an object of some kind. */
export function isReference(value: Value): boolean {
  if (value.kind === 'known') return isObject(value.value)
  return value.kind === 'local' || value.kind === 'closure' || value.kind === 'regex'
}

export const fieldOf = (local: Local, key: string): Value | undefined => local.fields.get(key)?.value

export const entriesOf = (local: Local): [string, Value][] =>
  Array.from(local.fields, ([key, cell]) => [key, cell.value as Value])

export const itemsOf = (local: Local): Value[] => Array.from(local.fields.values(), (cell) => cell.value as Value)
