// The instructions that the scalar compiler writes and `crates/expr/src/bytecode` runs, one record at a time.
//
// As in `ir.ts`, each means what the JavaScript beside it means, or else the record falls back. Here arrays, objects,
// Sets, Maps and dates have an identity and can be changed. There are no calls: every function is inlined.
//
//   (xs) => { let n = 0; for (const x of xs) n += x; return n }
//
//   0  r2 = 0           3  r5 = r2 + r4
//   1  r3 = 0           4  r2 = r5; jump 2
//   2  r4 = next of r0 at r3, or jump 5         5  return r2

import type { Leaf, Regex } from './leaves'

/** A step has its record in register 0. A reducer has its state there, and the value in register 1. */
export type Register = number

export interface Bytecode {
  readonly registers: number
  /** What registers hold from the start. Nothing writes to these. */
  readonly presets: readonly (readonly [Register, Preset])[]
  /** Each with the base64 of its encoding, by which it is recognised inside a constant. */
  readonly regexes: readonly (readonly [Regex, string])[]
  readonly code: readonly Instruction[]
  /** Where a step starts; or where a reducer creates a state, updates one, and merges two. */
  readonly entries: readonly number[]
  /** The record holds no object twice, nor one that anything else holds. Otherwise a write to it falls back. */
  readonly ownsInput?: boolean
  /** A record falls back unless its results are as `ownsInput` asks. */
  readonly givesTrees?: boolean
  /** After how many interpreted instructions machine code is made, if not after the usual number. */
  readonly warmUp?: number | undefined
}

export type Preset = Leaf | { readonly kind: 'regex'; readonly index: number }

export type Test = 'truthy' | 'nullish' | '<' | '<=' | '>' | '>=' | '==='

/** What an iterator gives: as `for...of` would, or as the method of that name. */
export type Walk = 'items' | 'keys' | 'values' | 'entries'

/** `Target` is the position of an instruction. */
export type Instruction<Target = number> =
  | { readonly op: 'move'; readonly to: Register; readonly from: Register }
  /** An entry of the registry of built-ins. */
  | { readonly op: 'call'; readonly to: Register; readonly name: string; readonly args: readonly Register[] }
  | { readonly op: 'array'; readonly to: Register; readonly items: readonly Register[] }
  /** The names are presets, all different, and none is an array index. */
  | {
      readonly op: 'object'
      readonly to: Register
      readonly names: readonly Register[]
      readonly values: readonly Register[]
    }
  | { readonly op: 'jump'; readonly target: Target }
  /** Jumps if the test gives `when`. */
  | {
      readonly op: 'branch'
      readonly test: Test
      readonly args: readonly Register[]
      readonly when: boolean
      readonly target: Target
    }
  /** Takes the next item of `source` and advances `position`, which starts at 0. Jumps if there is none. */
  | {
      readonly op: 'next'
      readonly to: Register
      readonly source: Register
      readonly position: Register
      readonly walk: Walk
      readonly target: Target
    }
  /**
   * Sorts in place, and jumps. The instructions that it jumps over are the comparator, of the registers in `pair`.
   * `key` says that the comparator only subtracts what that path of names leads to.
   */
  | {
      readonly op: 'sort'
      readonly array: Register
      readonly pair: readonly [Register, Register]
      readonly key?: { readonly path: readonly Register[]; readonly descending: boolean } | undefined
      readonly target: Target
    }
  /** Gives a copy of the value as one of a flat step's records. */
  | { readonly op: 'emit'; readonly value: Register }
  /** Adds a number to the accumulator with that id, unless the record goes on to fall back. */
  | { readonly op: 'accumulate'; readonly accumulator: number; readonly value: Register; readonly whole: boolean }
  | { readonly op: 'return'; readonly value: Register }
  /** JavaScript may then read any part of what `reads` hold, so none of that may have been left out of the record. */
  | { readonly op: 'fallBack'; readonly reads: readonly Register[] }
