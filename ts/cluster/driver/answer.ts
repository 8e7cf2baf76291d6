// A number that only Spark knows, and that a synchronous method may be the first to need.

import type { Gateway, Request } from './gateway'

export class Answer {
  readonly #gateway: () => Gateway
  readonly #request: () => Request
  #value: number | undefined
  #learning: Promise<void> | undefined

  constructor(gateway: () => Gateway, request: () => Request) {
    this.#gateway = gateway
    this.#request = request
  }

  /** Blocks unless it is known already. */
  now(): number {
    this.#value ??= Number(this.#gateway().askNow(this.#request()))
    return this.#value
  }

  /** After a failure, the next call asks again. */
  async learn(): Promise<void> {
    if (this.#value !== undefined) return
    this.#learning ??= this.#gateway()
      .ask(this.#request())
      .then((answer) => {
        this.#value ??= Number(answer)
      })
      .finally(() => {
        this.#learning = undefined
      })
    await this.#learning
  }
}
