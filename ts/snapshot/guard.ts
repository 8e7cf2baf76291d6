// Keeps a write to a worker's copy of captured state from being lost.
//
// Copies are real objects, so reads run at full speed. They are frozen, and shipped code is compiled strict, so a
// write throws before it takes effect. `caught` sees that error before any `catch` of the user's can, and notes it.

import type { DriverReason } from './refusal'

/** What V8 says when strict code, or a built-in such as `push`, fails to write. Its errors have no code to go by. */
const FAILED_WRITE =
  /^Cannot (assign to read only|(add|create|define|delete|redefine) property|set property .* only a getter|(add\/remove|remove|modify) )| is not extensible$|^'\w+' on proxy: trap returned falsish/s

function methodsOf(prototype: object, pattern: RegExp): string[] {
  return Object.getOwnPropertyNames(prototype).filter((name) => pattern.test(name))
}

/** The methods that change an object although it is frozen. */
export const MUTATORS: readonly (readonly [type: new () => object, names: readonly string[]])[] = [
  [Map, methodsOf(Map.prototype, /^(set|delete|clear|getOrInsert.*)$/)],
  [Set, ['add', 'delete', 'clear']],
  [Date, methodsOf(Date.prototype, /^set/)],
]

export function isFailedWrite(error: unknown): boolean {
  return error instanceof TypeError && FAILED_WRITE.test(error.message)
}

/** Notes why a task that runs on copies must be redone on the driver, whatever its code catches. */
export class Guard {
  #violation: DriverReason | undefined
  /** What the code threw by itself, and so is no failed write, whatever it says. */
  readonly #thrown = new WeakSet<object>()

  /** It also ends the task, if the user's code lets it. */
  violate(reason: string, kind: DriverReason['kind'] = 'capture'): never {
    this.#violation ??= { kind, reason }
    throw new Error(`The function ${reason}`)
  }

  take(): DriverReason | undefined {
    const noted = this.#violation
    this.#violation = undefined
    return noted
  }

  /** What shipped code calls; see closure/code.ts. */
  readonly hooks = {
    caught: (error: unknown): unknown => {
      if (isFailedWrite(error) && !this.#thrown.has(error as Error)) {
        this.#violation ??= {
          kind: 'write',
          reason: `writes to something that it captured (${(error as Error).message})`,
        }
      }
      return error
    },
    thrown: (error: unknown): unknown => {
      if (error instanceof TypeError) this.#thrown.add(error)
      return error
    },
    /** In sloppy code any other `this` would be the global object, or boxed. */
    receiver: (value: unknown): void => {
      if (typeof value !== 'function' && (typeof value !== 'object' || value === null)) {
        this.violate('uses `this` in a function that is not called as a method', 'this')
      }
    },
  }
}

/** That of a worker, which runs one task at a time. */
export const workerGuard: Guard = new Guard()

export function violate(reason: string): never {
  return workerGuard.violate(reason)
}

/** Makes every write to `object` throw. Byte arrays cannot be frozen, and a `RegExp` needs its `lastIndex`. */
export function lock(object: object, onWrite: () => never): void {
  if (object instanceof RegExp) return
  for (const [type, names] of MUTATORS) {
    if (!(object instanceof type)) continue
    for (const name of names) Object.defineProperty(object, name, { value: onWrite })
  }
  if (ArrayBuffer.isView(object)) Object.preventExtensions(object)
  else Object.freeze(object)
}

/** A copy of some bytes, and the bytes that it was made from. */
export type Watched = readonly [copy: ArrayBuffer, original: ArrayBuffer]

/** Puts back any bytes that were changed, and says whether there were some. */
export function restore(watched: readonly Watched[]): boolean {
  let changed = false
  for (const [copy, original] of watched) {
    const intact = copy.byteLength === original.byteLength
    if (intact && Buffer.from(copy).equals(Buffer.from(original))) continue
    if (intact) Buffer.from(original).copy(Buffer.from(copy))
    changed = true
  }
  return changed
}
