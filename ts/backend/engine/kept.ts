// Data in the engine that outlives the job which made it.

import { addon } from '../../native/addon'
import type { Id } from '../../native/specs'
import type { Held } from '../../planner/parts'

function free({ output, bytes }: Held): void {
  addon().release(output)
  addon().reportExternalMemory(-bytes)
}

const unreachable = new FinalizationRegistry(free)

/** Freed by `release`, by stopping the engine, or when nothing refers to it. V8 is told its size, so that it looks. */
export class Kept implements Held {
  readonly output: Id
  readonly bytes: number

  constructor({ output, bytes }: Held, engine: Id) {
    this.output = addon().share(output, engine)
    this.bytes = bytes
    addon().reportExternalMemory(bytes)
    unreachable.register(this, { output: this.output, bytes }, this)
  }

  release(): void {
    if (unreachable.unregister(this)) free(this)
  }
}

/** The same data under an id that lasts as long as `job`, whatever becomes of the original. */
export function borrow({ output, bytes }: Held, job: Id): Held {
  return { output: addon().share(output, job), bytes }
}

export function release(held: readonly Held[]): void {
  for (const { output } of held) addon().release(output)
}
