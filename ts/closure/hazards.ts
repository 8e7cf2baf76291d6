// The built-ins that would mean something else on a worker, or that could write past a guard.

import { MUTATORS } from '../snapshot/guard'
import { Refusal } from '../snapshot/refusal'
import { patchedMethod, patchedMethodNames, patchesOf, pathOf } from './builtins'

const UNSAFE = new Set<unknown>([
  // biome-ignore lint/security/noGlobalEval: it is named only to be refused
  eval,
  Function,
  // These report a failed write by their result, or would see that a copy is frozen.
  Reflect.set,
  Reflect.defineProperty,
  Reflect.deleteProperty,
  Reflect.setPrototypeOf,
  Reflect.isExtensible,
  Object.isExtensible,
  Object.isFrozen,
  Object.isSealed,
  ...MUTATORS.flatMap(([type, names]) => names.map((name) => type.prototype[name])),
])

const FIRST_ARGUMENT_WRITERS = new Set<unknown>([
  Object.assign,
  Object.defineProperty,
  Object.defineProperties,
  Object.setPrototypeOf,
  Object.freeze,
  Object.seal,
  Object.preventExtensions,
])

export function writesToFirstArgument(fn: unknown): boolean {
  return FIRST_ARGUMENT_WRITERS.has(fn)
}

export function refuseIfUnsafeToCall(builtin: object, label: string): void {
  if (UNSAFE.has(builtin)) throw new Refusal(`uses \`${label}\`, whose effect cannot be checked on a worker`)
}

/** For a built-in whose members are looked up by a computed name. */
export function refuseIfUnsafeToSearch(builtin: object, label: string): void {
  if (builtin === globalThis || builtin === process || builtin === Reflect) {
    throw new Refusal(`uses \`${label}\` without naming a member`)
  }
  const patch = patchesOf(builtin).find((key) => key !== 'prepareStackTrace')
  if (patch) throw new Refusal(`may use \`${label}.${patch}\`, which has been replaced or added`)
}

/** For a built-in that goes where it cannot be followed. Built-ins are not frozen, so a write there would be lost. */
export function refuseIfUnsafeToPass(builtin: object, label: string): void {
  refuseIfUnsafeToCall(builtin, label)
  refuseIfUnsafeToSearch(builtin, label)
  if (typeof builtin === 'function') return
  throw new Refusal(`passes on \`${pathOf(builtin)?.keys.join('.')}\`, so a write to it could be missed`)
}

/** Refuses code that may call a method which was patched onto a built-in class, by one of the names it `mentions`. */
export function refusePatches(mentions: ReadonlySet<string>, callsUnnamed: boolean, builtins: readonly object[]): void {
  const implied = ['toString', 'valueOf', ...(mentions.has('stringify') ? ['toJSON'] : [])]
  const patches = [...mentions, ...implied, ...(callsUnnamed ? patchedMethodNames() : [])].map(patchedMethod)
  for (const type of builtins) {
    if (typeof type !== 'function' || !type.prototype || !pathOf(type.prototype)) continue
    for (const key of patchesOf(type.prototype)) if (mentions.has(key)) patches.push(`${type.name}.prototype.${key}`)
  }
  const patch = patches.find(Boolean)
  if (patch) throw new Refusal(`may use \`${patch}\`, which has been replaced or added`)
}
