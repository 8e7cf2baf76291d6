/** Finds objects by id for as long as something else keeps them alive. */
export class WeakRegistry<T extends object> {
  readonly #entries = new Map<number, WeakRef<T>>()
  readonly #finalizer: FinalizationRegistry<number>

  constructor(onCollected?: (id: number) => void) {
    this.#finalizer = new FinalizationRegistry((id) => {
      this.#entries.delete(id)
      onCollected?.(id)
    })
  }

  add(id: number, value: T): void {
    this.#entries.set(id, new WeakRef(value))
    this.#finalizer.register(value, id)
  }

  get(id: number): T | undefined {
    return this.#entries.get(id)?.deref()
  }
}
