// The expression tree that the compiler writes and `crates/expr` evaluates. It is plain JSON.
//
// Every node means what the JavaScript beside it means, with unpatched built-ins, or else the record *falls back*: the
// engine hands it to the original function. Types are checked per record by the evaluator, which falls back wherever
// JavaScript would throw or it cannot be exact. So the compiler need not know any operand's type. A node falls back
// when an operand that JavaScript would have evaluated falls back, whether or not that value is used.
//
// The evaluator computes with undefined, null, booleans, numbers, well-formed strings, dense arrays, plain objects and
// dates. It can read an instance's own fields, and the size and the entries of a Set or a Map. Any other value may be
// moved about, and falls back when computed with. Arrays and objects are never converted to primitives, and never
// compared with one another: both fall back.
//
// Every string in the tree must be well-formed, and a function's JSON may nest at most 100 levels deep.

import type { Bytecode } from './bytecode'
import type { Leaf, Regex } from './leaves'

/** A pure function of one parameter, which is in slot 0. */
export interface CompiledFunction {
  readonly body: Expr
  /** Captured arrays, objects, Sets and Maps: each is the base64 of `encodeRecords([value])`. */
  readonly constants?: readonly string[] | undefined
  readonly environment?: Environment | undefined
}

export interface Environment {
  readonly zone?: Zone | undefined
  /** For functions of `Math`, which of V8's routines to call. */
  readonly routines?: Readonly<Record<string, number>> | undefined
}

/** From `starts[i]` up to `starts[i + 1]`, local time is `offsets[i]` milliseconds ahead of UTC. */
export interface Zone {
  readonly starts: readonly number[]
  readonly offsets: readonly number[]
}

/**
 * The pair steps, `keys` and `values` fall back on anything but an array of two. `keyBy` gives `[f(x), x]`. `filter` tests
 * truthiness. The flat steps fall back when `f` gives anything but an array.
 */
export type CompiledStep =
  | {
      readonly kind: 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy'
      readonly f: CompiledFunction
    }
  | { readonly kind: 'keys' | 'values' }

/** Names a variable: any whole number below 2 ** 32. Scope is lexical, and an inner binding hides an outer one. */
export type Slot = number

export type Expr =
  | Leaf
  | { readonly kind: 'variable'; readonly slot: Slot }
  /** Always falls back: for `throw`. */
  | { readonly kind: 'fallBack' }
  /** Binds in order; each value sees the bindings before it. */
  | { readonly kind: 'let'; readonly bindings: readonly Binding[]; readonly body: Expr }
  /** `test ? consequent : alternate`. For `a?.b`, bind `a` and test it with `== null`. */
  | { readonly kind: 'if'; readonly test: Expr; readonly consequent: Expr; readonly alternate: Expr }
  | { readonly kind: 'logical'; readonly op: '&&' | '||' | '??'; readonly left: Expr; readonly right: Expr }
  | { readonly kind: 'unary'; readonly op: '!' | '-' | '+' | '~' | 'typeof'; readonly operand: Expr }
  | { readonly kind: 'binary'; readonly op: BinaryOp; readonly left: Expr; readonly right: Expr }
  /** A template literal: `String(part)` for each, joined. */
  | { readonly kind: 'template'; readonly parts: readonly Expr[] }
  /** `[...items]` with no holes. For a spread, use `concat` on `asArray`. */
  | { readonly kind: 'array'; readonly items: readonly Expr[] }
  /**
   * An object literal, in source order. The evaluator settles repeated names and moves integer-like names first. A
   * field named `__proto__` falls back. For a spread or a computed name, use `merge` and `singleton`.
   */
  | { readonly kind: 'object'; readonly fields: readonly (readonly [string, Expr])[] }
  /**
   * `object[key]`, and `object.name` with a string key: an own field, an item, a UTF-16 unit, `length`, or `size` of a
   * constant Set or Map. What is absent is undefined, but a name that may be inherited falls back.
   */
  | { readonly kind: 'member'; readonly object: Expr; readonly key: Expr }
  /** An entry of the registry of built-ins. As in JavaScript, a missing argument is undefined. */
  | { readonly kind: 'call'; readonly name: string; readonly args: readonly Expr[] }
  /** `argument`, less what `projection` leaves unread. */
  | { readonly kind: 'project'; readonly projection: Projection; readonly argument: Expr }
  /** Runs on `argument`, row by row. If `flat`, it gives the array of what the code emits. */
  | { readonly kind: 'bytecode'; readonly bytecode: Bytecode; readonly flat: boolean; readonly argument: Expr }
  /** `array[method]((item, index) => body)`. Falls back unless `array` is an array. */
  | {
      readonly kind: 'each'
      readonly method: 'map' | 'filter' | 'flatMap' | 'some' | 'every' | 'find' | 'findIndex'
      readonly array: Expr
      readonly item: Slot
      readonly index?: Slot | undefined
      readonly body: Expr
    }
  /** `array.reduce((accumulator, item, index) => body, initial)` */
  | {
      readonly kind: 'reduce'
      readonly array: Expr
      readonly initial?: Expr | undefined
      readonly accumulator: Slot
      readonly item: Slot
      readonly index?: Slot | undefined
      readonly body: Expr
    }
  /**
   * `regex.test(subject)`, `subject.match(regex)` or `subject.split(regex)`. Falls back unless `subject` is a string. `test`
   * starts at 0 even if the regex is global, and `exec` of one that is not global is `match`. A match that is not
   * global has its items, `length`, `index` and `groups`; it falls back if it would leave the compiled steps whole.
   */
  | {
      readonly kind: 'regex'
      readonly method: 'test' | 'match' | 'split'
      readonly regex: Regex
      readonly subject: Expr
    }
  /** `subject.replace(regex, replacement)`, or `replaceAll` of a global one. `$$ $& $1` and so on work; `$<` falls back. */
  | { readonly kind: 'regexReplace'; readonly regex: Regex; readonly subject: Expr; readonly replacement: Expr }

/** What is read of a value: nothing, all, or its `surface` and the named `members` and `each` of its other parts. */
export interface Projection {
  readonly level: 'unused' | 'surface' | 'whole'
  readonly members: readonly (readonly [name: string, Projection])[]
  readonly each: Projection | null
}

export interface Binding {
  readonly slot: Slot
  readonly value: Expr
}

export type BinaryOp =
  | ('+' | '-' | '*' | '/' | '%' | '**')
  | ('&' | '|' | '^' | '<<' | '>>' | '>>>')
  | ('===' | '!==' | '==' | '!=' | '<' | '<=' | '>' | '>=' | 'in')
