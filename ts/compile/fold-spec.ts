// A fold that the engine runs by itself: its state is a fixed arrangement of numbers, called lanes.

import type { CompiledFunction } from './ir'

/** Where the numbers stand in the state. Lanes are numbered depth first. A value must match exactly, in field order too. */
export type Shape =
  | { readonly kind: 'number' }
  | { readonly kind: 'tuple'; readonly items: readonly Shape[] }
  | { readonly kind: 'object'; readonly fields: readonly (readonly [string, Shape])[] }

/** How a lane takes in a new number. `min` and `max` are `Math.min` and `Math.max`. */
export type LaneOp =
  | { readonly kind: 'add' | 'multiply' | 'min' | 'max' | 'bitAnd' | 'bitOr' | 'bitXor' | 'first' | 'last' }
  /** `(old[by] <test> incoming[by]) === keepOld ? old : incoming` */
  | { readonly kind: 'pick'; readonly by: number; readonly test: '<' | '<=' | '>' | '>='; readonly keepOld: boolean }

export interface FoldSpec {
  readonly shape: Shape
  /** The state for a key's first value. Absent: the value itself. */
  readonly create?: CompiledFunction | undefined
  /** The numbers that a later value brings, in the shape of the state. Absent: the value itself. */
  readonly contribution?: CompiledFunction | undefined
  /** One for each lane: state with contribution, and state with state. */
  readonly update: readonly LaneOp[]
  readonly merge: readonly LaneOp[]
}
