// How the compiler declines a function. That is always right: the function then runs as JavaScript.

import type { Place } from './location'

/** `reason` completes the sentence "This function ...", and is shown by `explain()`. */
export type Compiled<T> = { readonly ok: true; readonly value: T } | { readonly ok: false; readonly reason: string }

/** Not an `Error`: refusals are routine, and a stack trace would cost more than the compilation. */
export class Refusal {
  /** The innermost construct that was being compiled. */
  place: Place | undefined

  constructor(
    readonly reason: string,
    /** What to write instead. */
    readonly advice: string | undefined,
    /** Whether no record at all may run compiled, as when the function writes to what it captured. */
    readonly isFinal: boolean,
  ) {}

  toString(): string {
    const { locate } = require('./location') as typeof import('./location')
    const site = this.place && locate(this.place)
    return `${this.reason}${site ? ` at ${site}` : ''}${this.advice ? `; ${this.advice}` : ''}`
  }
}

export function refuse(reason: string, advice?: string): never {
  throw new Refusal(reason, advice, false)
}

/** As `refuse`, even in a branch that few records take. */
export function refuseWhole(reason: string, advice?: string): never {
  throw new Refusal(reason, advice, true)
}

/** Any other exception is a refusal too, such as that of reading an export which is not initialised yet. */
export function attempt<T>(compile: () => T): Compiled<T> {
  try {
    return { ok: true, value: compile() }
  } catch (thrown) {
    return {
      ok: false,
      // Finding the line takes the debugger, so it waits until the reason is wanted.
      get reason() {
        return thrown instanceof Refusal ? String(thrown) : `could not be analysed (${String(thrown)})`
      },
    }
  }
}

const MAX_QUOTED = 40

/** Some code, on one short line, for a reason. Bundlers' names for imports and `(0, f)` are not the user's. */
export function quote(code: string): string {
  const line = code.replace(/\s+/g, ' ').replace(/\b(__vi(te_ssr)?_import_\d+__|import_\w+)\.(default\.)?|^0, ?/g, '')
  return `\`${line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED - 3)}...` : line}\``
}
