// What the scalar compiler knows of a value, and of the place where it is compiling.

import type * as Syntax from 'acorn'
import type { ParsedFunction } from '../../closure/parse'
import type { Variable } from '../../closure/syntax'
import type { Register } from '../bytecode'
import { isPlainPrimitive, type Literal } from '../literals'

/** Worked out for each record. */
export interface InRegister {
  readonly kind: 'register'
  readonly register: Register
  /** The register is a variable's, and so may come to hold something else. */
  readonly isVariable?: boolean
  /** The prototype of its class, for `this` and for what `new` gave. */
  readonly prototype?: object | undefined
}

/** The same for every record: a primitive, or an object or function that was captured. */
export interface Known {
  readonly kind: 'known'
  readonly value: unknown
}

/** A function written inside the one being compiled. It is inlined at each call, and cannot be stored. */
export interface Closure {
  readonly kind: 'closure'
  readonly node: Syntax.Function
  readonly scope: Scope
}

export interface RegexOperand {
  readonly kind: 'regex'
  readonly source: string
  readonly flags: string
  /** Holds the `lastIndex` of a global one. */
  readonly lastIndex?: Register | undefined
  readonly isCaptured?: boolean
  /** Once a variable holds it, it may be used again after being stored, where its `lastIndex` cannot follow. */
  isNamed?: boolean
}

/** An iterator, which becomes a loop at the one place where it is read. */
export interface Iterator {
  readonly kind: 'iterator'
  readonly isGenerator: boolean
  /** Writes the loop. `consume` writes what is done with an item, once for each place that gives one. */
  readonly each: (consume: (item: Operand) => void) => void
}

export type Operand = InRegister | Known | Closure | RegexOperand | Iterator

/** A place in the code, which may be jumped to before it is known. */
export interface Label {
  position?: number
  isWanted?: boolean
}

/** Where `break` and `continue` go. */
export interface Exit {
  readonly names: readonly string[]
  /** A labelled block is left only by name. */
  readonly kind: 'loop' | 'switch' | 'block'
  readonly end: Label
  readonly next?: Label
}

/** One inlined call of a function. */
export interface Scope {
  /** The captured function whose text this is, or is within. */
  readonly fn: object
  readonly parsed: ParsedFunction
  readonly parent: Scope | undefined
  readonly variables: Map<Variable, Operand>
  readonly self: Operand | undefined
  /** The object that holds the method, above which `super` looks. */
  readonly home: object | undefined
  /** In the constructor of a subclass: runs `super(...)`, before which there is no `this`. */
  readonly construction?: { readonly callSuper: (args: readonly Operand[]) => void; isDone: boolean } | undefined
  readonly exits: readonly Exit[]
  readonly onReturn?: (value: Operand) => void
  readonly onYield?: (value: Operand) => void
}

export interface Call {
  readonly callee: Operand
  readonly args: readonly Operand[]
  readonly receiver?: Operand | undefined
  readonly home?: object | undefined
  /** How the callee was written, for a reason. */
  readonly text: string
  /** Takes the result at each `return`. Results of different kinds then never have to share a register. */
  readonly onResult?: (value: Operand) => void
}

export const known = (value: unknown): Known => ({ kind: 'known', value })

export const inRegister = (register: Register): InRegister => ({ kind: 'register', register })

export const UNDEFINED: Known = known(undefined)

export function isLiteral(operand: Operand | undefined): operand is Known & { readonly value: Literal } {
  return operand?.kind === 'known' && isPlainPrimitive(operand.value)
}

export function isFunction(operand: Operand | undefined): boolean {
  return operand?.kind === 'closure' || (operand?.kind === 'known' && typeof operand.value === 'function')
}

export function textOf(node: Syntax.Node, scope: Scope): string {
  return scope.parsed.source.slice(node.start, node.end)
}
