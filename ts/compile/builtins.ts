// The engine's registry of built-ins, `crates/expr/src/builtins/table.rs`, as the compiler sees it.

import { addon } from '../native/addon'

export interface Builtin {
  /** A method's first argument is its receiver. */
  readonly name: string
  readonly form: 'operator' | 'function' | 'method' | 'internal'
  /** Whether the vectorised evaluator has it. Bytecode has them all. */
  readonly isVectorised: boolean
  /** `fresh` holds no object of the arguments', `part` is something in the first, and `copy` holds what they hold. */
  readonly gives: 'number' | 'boolean' | 'primitive' | 'fresh' | 'part' | 'copy' | 'anything'
  /** How many arguments it looks at, if not all. */
  readonly takes: number | null
  /** The numbers of arguments with which it compiles. */
  readonly least: number
  readonly most: number | null
  /** Whether it changes its first argument. */
  readonly writes: boolean
  readonly needsZone: boolean
  readonly needsRoutine: boolean
}

/** What only the compiler calls. */
export type Internal =
  /** `(x)`: `x` if it is an array, or else an array of what iterating over it gives. */
  | 'asArray'
  /** `(x)`: `x` if it is an array of two. */
  | 'asPair'
  /** `(x)`: falls back unless converting `x` could run no code. */
  | 'asPrimitive'
  /** `(x)`: does nothing, but keeps all of `x` in the record. */
  | 'retain'
  /** `(array)`: `Math.min(...array)` and `Math.max(...array)`. */
  | ('minOf' | 'maxOf')
  /** `(a, b, ...)`: `{ ...a, ...b }`, and the same in place in `a`. */
  | ('merge' | 'mergeInto')
  /** `(name, value)`: `{ [name]: value }` */
  | 'singleton'
  /** `(x)`: `[...x]`, and what `Array.from(x)` iterates over. */
  | ('toArray' | 'arrayLike')
  /** `(array)` and `(array, index)`, which falls back on a hole. */
  | ('lengthOf' | 'item')
  /** `(object, name, value)`: an assignment, and the same where the name is known to have no setter. */
  | ('setMember' | 'defineMember')
  /** `(a, b)`: adds to an array what iterating over `b` gives, the same to a Set, and `concat` in place. */
  | ('pushAll' | 'addAll' | 'concatInto')
  /** `(object, ...names)`: its other fields. */
  | 'rest'
  /** `(object)`: the names that `for...in` visits. */
  | 'enumerate'
  /** `(id)`: an instance of that class, with no fields. */
  | 'instantiate'
  /** `(x, method?)`: an instance's class id, unless it hides `method`; or the name of a built-in class; or null. */
  | 'classOf'
  /** `(x)`: a deep copy. */
  | 'copy'
  /** `(text, base)`: a URL, or null where `new URL` would throw. */
  | 'parseUrl'
  /** `(regex, text, lastIndex)`: `exec`, and `(match)`: the `lastIndex` after it. */
  | ('execFrom' | 'matchEnd')
  /** `(text, regex)`: the matches to replace, and `(text, matches, replacements)`: the result. */
  | ('replacedMatches' | 'spliceMatches')

let registry: ReadonlyMap<string, Builtin> | undefined

export function builtins(): ReadonlyMap<string, Builtin> {
  registry ??= new Map((JSON.parse(addon().builtins()) as Builtin[]).map((builtin) => [builtin.name, builtin]))
  return registry
}

export function builtinNamed(name: string): Builtin {
  return builtins().get(name) as Builtin
}

export function findBuiltin(name: string, form: Builtin['form']): Builtin | undefined {
  const builtin = builtins().get(name)
  return builtin?.form === form ? builtin : undefined
}

export function givesPrimitive({ gives }: Builtin): boolean {
  return gives === 'number' || gives === 'boolean' || gives === 'primitive'
}
