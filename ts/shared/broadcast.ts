let nextId = 0

/** A read-only value that reaches each worker once. */
export class Broadcast<T> {
  readonly id: number = nextId++
  #value: T | undefined

  constructor(value: T) {
    this.#value = value
  }

  get value(): T {
    return this.#value as T
  }

  unpersist(): void {}

  destroy(): void {
    this.#value = undefined
  }
}
