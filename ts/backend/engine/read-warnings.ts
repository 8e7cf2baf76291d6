// What file readers dropped or doubted, gathered from a job's tasks and told once.

import type { InputMetrics } from '../../native/specs'

export class ReadWarnings {
  /** The first message of each kind. */
  readonly #first = new Map<string, string>()
  #dropped = 0

  /** Tasks are added in partition order. */
  add({ dropped, warnings }: Pick<InputMetrics, 'dropped' | 'warnings'>): void {
    this.#dropped += dropped
    for (const { kind, message } of warnings) if (!this.#first.has(kind)) this.#first.set(kind, message)
  }

  /** Emits those that are not yet in `given`, and says whether there were any. */
  emit(given: Set<string>): boolean {
    const before = given.size
    const count = `${this.#dropped} malformed record${this.#dropped === 1 ? '' : 's'}`
    for (const [kind, message] of this.#first) {
      const text = kind === 'dropped' ? `Dropped ${count}. The first: ${message}` : message
      if (!given.has(text)) process.emitWarning(text, 'PairddWarning')
      given.add(text)
    }
    return given.size > before
  }
}
