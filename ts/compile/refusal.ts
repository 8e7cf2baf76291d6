// How the compiler gives up. Refusing is always right: the function then runs as JavaScript.

/** `reason` completes the sentence "This function ...", and is shown by `explain()`. */
export type Compiled<T> = { readonly ok: true; readonly value: T } | { readonly ok: false; readonly reason: string }

/** Not an `Error`: refusals are routine, and a stack trace would cost more than the compilation. */
class Refusal {
  constructor(readonly reason: string) {}
}

export function refuse(reason: string): never {
  throw new Refusal(reason)
}

/** Any other exception is a refusal too, such as that of reading an export which is not initialised yet. */
export function attempt<T>(compile: () => T): Compiled<T> {
  try {
    return { ok: true, value: compile() }
  } catch (thrown) {
    if (thrown instanceof Refusal) return { ok: false, reason: thrown.reason }
    return { ok: false, reason: `could not be analysed (${String(thrown)})` }
  }
}

const MAX_QUOTED = 40

/** Some code, on one short line, for a reason. */
export function quote(code: string): string {
  const line = code.replace(/\s+/g, ' ')
  return `\`${line.length > MAX_QUOTED ? `${line.slice(0, MAX_QUOTED - 3)}...` : line}\``
}
