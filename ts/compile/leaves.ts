// The parts that a tree and bytecode have in common.

export type Leaf =
  | { readonly kind: 'undefined' | 'null' }
  | { readonly kind: 'boolean'; readonly value: boolean }
  /** The four numbers that JSON cannot hold are spelled out. */
  | { readonly kind: 'number'; readonly value: number | 'NaN' | 'Infinity' | '-Infinity' | '-0' }
  | { readonly kind: 'string'; readonly value: string }
  /** An entry of `constants`. `member`, `has`, `get`, `includes`, `in` and `hasOwn` applied right to it use a hash table. */
  | { readonly kind: 'constant'; readonly index: number }

/**
 * A parsed regular expression. The evaluator backtracks as the language defines, so empty matches and groups inside
 * repeats need no care from the compiler; a match that takes too long falls back.
 *
 * The compiler folds the `i`, `s` and `m` flags into the tree, and refuses what the tree cannot say: the `y`, `d` and
 * `v` flags, back-references, lookbehind, and `\b` under both `i` and `u`.
 *
 * Without `unicode`, each class must hold either none of the surrogates and astral code points, or all of both (as
 * `.`, `\S` and `[^a]` do); the compiler refuses any other. The evaluator then falls back on a subject with an astral
 * character, unless matching by UTF-16 unit must give the same answer.
 */
export interface Regex {
  readonly pattern: Pattern
  readonly global: boolean
  readonly unicode: boolean
}

export type Pattern =
  /** One code point in any of these inclusive ranges, which may overlap and come in any order. A literal is one too. */
  | { readonly kind: 'class'; readonly ranges: readonly (readonly [number, number])[] }
  | { readonly kind: 'sequence' | 'alternation'; readonly items: readonly Pattern[] }
  /** An absent `max` is no limit. Both bounds are below 2 ** 32. */
  | {
      readonly kind: 'repeat'
      readonly body: Pattern
      readonly min: number
      readonly max?: number | undefined
      readonly greedy: boolean
    }
  /** A capturing group. Groups are numbered from 1 in the order that they open. */
  | { readonly kind: 'group'; readonly body: Pattern; readonly name?: string | undefined }
  | { readonly kind: 'lookahead'; readonly body: Pattern; readonly negated: boolean }
  /** `^` and `$`, the same two under `m`, then `\b` and `\B`. */
  | { readonly kind: 'start' | 'end' | 'lineStart' | 'lineEnd' | 'wordBoundary' | 'notWordBoundary' }
