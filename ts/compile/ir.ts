// The expression tree that the compiler writes and `crates/expr` evaluates. It is plain JSON.
//
// Every node means what the JavaScript beside it means, with unpatched built-ins, or else the record *bails*: the
// engine hands it to the original function. Types are checked per record by the evaluator, which bails wherever
// JavaScript would throw or it cannot be exact. So the compiler need not know any operand's type. A node bails when an
// operand that JavaScript would have evaluated bails, whether or not that value is used.
//
// The evaluator computes with undefined, null, booleans, numbers, well-formed strings, dense arrays and plain objects.
// Any other value may be moved about, and bails when computed with. Arrays and objects are never converted to
// primitives, and never compared with one another: both bail.
//
// Every string in the tree must be well-formed, and a function's JSON may nest at most 100 levels deep.

/** A pure function of one parameter, which is in slot 0. */
export interface CompiledFunction {
  readonly body: Expr
  /** Captured arrays, objects, Sets and Maps: each is the base64 of `encodeRecords([value])`. */
  readonly constants?: readonly string[] | undefined
}

/**
 * The pair steps, `keys` and `values` bail on anything but an array of two. `keyBy` gives `[f(x), x]`. `filter` tests
 * truthiness. The flat steps bail when `f` gives anything but an array.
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
  | { readonly kind: 'undefined' | 'null' }
  | { readonly kind: 'boolean'; readonly value: boolean }
  /** The four numbers that JSON cannot hold are spelled out. */
  | { readonly kind: 'number'; readonly value: number | 'NaN' | 'Infinity' | '-Infinity' | '-0' }
  | { readonly kind: 'string'; readonly value: string }
  /** An entry of `constants`. `member`, `has`, `get`, `includes`, `in` and `hasOwn` applied right to it use a hash table. */
  | { readonly kind: 'constant'; readonly index: number }
  | { readonly kind: 'variable'; readonly slot: Slot }
  /** Always bails: for `throw`. */
  | { readonly kind: 'bail' }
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
   * field named `__proto__` bails. For a spread or a computed name, use `merge` and `singleton`.
   */
  | { readonly kind: 'object'; readonly fields: readonly (readonly [string, Expr])[] }
  /**
   * `object[key]`, and `object.name` with a string key: an own field, an item, a UTF-16 unit, `length`, or `size` of a
   * constant Set or Map. What is absent is undefined, but a name that may be inherited bails.
   */
  | { readonly kind: 'member'; readonly object: Expr; readonly key: Expr }
  | { readonly kind: 'call'; readonly name: Builtin; readonly args: readonly Expr[] }
  /** `array[method]((item, index) => body)`. Bails unless `array` is an array. */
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
   * `regex.test(subject)`, `subject.match(regex)` or `subject.split(regex)`. Bails unless `subject` is a string. `test`
   * starts at 0 even if the regex is global, and `exec` of one that is not global is `match`. A match that is not
   * global has its items, `length`, `index` and `groups`; it bails if it would leave the compiled steps whole.
   */
  | {
      readonly kind: 'regex'
      readonly method: 'test' | 'match' | 'split'
      readonly regex: Regex
      readonly subject: Expr
    }
  /** `subject.replace(regex, replacement)`, or `replaceAll` of a global one. `$$ $& $1` and so on work; `$<` bails. */
  | { readonly kind: 'regexReplace'; readonly regex: Regex; readonly subject: Expr; readonly replacement: Expr }

export interface Binding {
  readonly slot: Slot
  readonly value: Expr
}

/** `**` is native only where the result is exact, such as squares and small whole powers. */
export type BinaryOp =
  | ('+' | '-' | '*' | '/' | '%' | '**')
  | ('&' | '|' | '^' | '<<' | '>>' | '>>>')
  | ('===' | '!==' | '==' | '!=' | '<' | '<=' | '>' | '>=' | 'in')

/** As in JavaScript, a missing argument is undefined, and a spare one is evaluated and ignored. */
export type Builtin = Method | GlobalFunction | MathFunction | Helper

/** `args[0][name](...args.slice(1))`. A receiver of a type that is not listed bails. */
export type Method =
  // Of a string or an array. `concat` takes any number of arguments; the searches take an optional position.
  | ('at' | 'slice' | 'concat' | 'includes' | 'indexOf' | 'lastIndexOf')
  // Of a string. `split(separator, limit?)`, `replace` and `replaceAll` take strings here, not regexes or functions.
  | ('split' | 'substring' | 'substr' | 'charAt' | 'charCodeAt' | 'codePointAt' | 'startsWith' | 'endsWith')
  | ('trim' | 'trimStart' | 'trimEnd' | 'toLowerCase' | 'toUpperCase')
  | ('padStart' | 'padEnd' | 'repeat' | 'replace' | 'replaceAll')
  // Of an array. The last two give a copy, so they stand for `reverse()` and `sort()` only on an array that nothing
  // else can see. `toSorted` takes no comparator.
  | ('join' | 'toReversed' | 'toSorted')
  // `toFixed` is of a number. `toString` is of a string, a boolean, or a number with an optional radix.
  | ('toFixed' | 'toString')
  // Of a Set or a Map. `args[0]` must be a `constant` node.
  | ('has' | 'get')

/** `name(...args)`. `Number.parseInt` and `Number.parseFloat` are the global ones. */
export type GlobalFunction =
  // One argument, which must be there; `parseInt` takes a radix too.
  | ('Number' | 'String' | 'Boolean' | 'parseInt' | 'parseFloat' | 'isNaN' | 'isFinite')
  | ('Number.isNaN' | 'Number.isFinite' | 'Number.isInteger' | 'Number.isSafeInteger' | 'Array.isArray')
  // One argument and no more: no reviver, replacer or indent.
  | ('JSON.parse' | 'JSON.stringify')
  // Of a plain object. `Object.hasOwn` takes the name too.
  | ('Object.keys' | 'Object.values' | 'Object.entries' | 'Object.hasOwn')

/**
 * `min` and `max` take any number of arguments, `pow` (see `**`) and `imul` two, the rest one. Logarithms and
 * trigonometry are absent because their last bit depends on how V8 was built.
 */
export type MathFunction = `Math.${
  | ('abs' | 'floor' | 'ceil' | 'round' | 'trunc' | 'sign' | 'sqrt' | 'fround' | 'clz32')
  | ('min' | 'max' | 'pow' | 'imul')}`

export type Helper =
  /** `(x)`: `x` if it is an array, else bails. Array patterns and spreads go through it. */
  | 'asArray'
  /** `(array)`: `Math.min(...array)` and `Math.max(...array)`. */
  | ('minOf' | 'maxOf')
  /** `(a, b, ...)`: `{ ...a, ...b, ... }` */
  | 'merge'
  /** `(name, value)`: `{ [name]: value }` */
  | 'singleton'

/**
 * A parsed regular expression. The evaluator backtracks as the language defines, so empty matches and groups inside
 * repeats need no care from the compiler; a match that takes too long bails.
 *
 * The compiler folds the `i`, `s` and `m` flags into the tree, and refuses what the tree cannot say: the `y`, `d` and
 * `v` flags, back-references, lookbehind, and `\b` under both `i` and `u`.
 *
 * Without `unicode`, each class must hold either none of the surrogates and astral code points, or all of both (as
 * `.`, `\S` and `[^a]` do); the compiler refuses any other. The evaluator then bails on a subject with an astral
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
