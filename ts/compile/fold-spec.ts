// A fold that the engine runs by itself. `crates/core/src/combine/spec.rs` holds the other side.

import type { Bytecode } from './bytecode'
import type { CompiledFunction } from './ir'

/** Where the numbers stand in the state. Slots are numbered depth first. A value must match exactly, in field order too. */
export type Shape =
  | { readonly kind: 'number' }
  /** An array of numbers, as long as in the first value. It counts as one slot, whose operation is for each of them. */
  | { readonly kind: 'vector' }
  | { readonly kind: 'tuple'; readonly items: readonly Shape[] }
  | { readonly kind: 'object'; readonly fields: readonly (readonly [string, Shape])[] }

/** How a slot takes in a new number. `min` and `max` are `Math.min` and `Math.max`. */
export type AggregateOp =
  | { readonly kind: 'add' | 'multiply' | 'min' | 'max' | 'bitAnd' | 'bitOr' | 'bitXor' | 'first' | 'last' }
  /** `(old[by] <test> incoming[by]) === keepOld ? old : incoming` */
  | { readonly kind: 'argBest'; readonly by: number; readonly test: '<' | '<=' | '>' | '>='; readonly keepOld: boolean }

export interface FoldSpec {
  /** States start in this form, if it is there, and move to the next at the first value that does not fit. */
  readonly slots?: SlotFold | undefined
  readonly reducer?: ReducerSpec | undefined
  /** For a HyperLogLog sketch with 2 ** this many registers. */
  readonly sketchPrecision?: number | undefined
}

export type ReducerSpec = Omit<CompiledFunction, 'body'> & { readonly bytecode: Bytecode }

/** A state that is a fixed arrangement of numbers, each in an accumulator slot. */
export interface SlotFold {
  readonly shape: Shape
  /** The state for a key's first value. Absent: the value itself. */
  readonly create?: CompiledFunction | undefined
  /** The numbers that a later value brings, in the shape of the state. Absent: the value itself. */
  readonly contribution?: CompiledFunction | undefined
  /** One for each slot: state with contribution, and state with state. */
  readonly update: readonly AggregateOp[]
  readonly merge: readonly AggregateOp[]
}
