// References to data in the engine, and how it outlives the job which made it.

import { addon } from '../../native/addon'
import type { Id } from '../../native/specs'

/** A block or a shuffle, with its size. */
export interface BlockRef {
  readonly output: Id
  readonly bytes: number
}

/** The blocks of each of some partitions. */
export type Blocks = readonly (readonly BlockRef[])[]

export function totalBytes(parts: readonly { readonly bytes: number }[]): number {
  return parts.reduce((sum, { bytes }) => sum + bytes, 0)
}

function free({ output, bytes }: BlockRef): void {
  addon().release(output)
  addon().reportExternalMemory(-bytes)
}

const unreachable = new FinalizationRegistry(free)

/** Freed by `release`, by stopping the engine, or when nothing refers to it. V8 is told its size, so that it looks. */
export class RetainedBlock implements BlockRef {
  readonly output: Id
  readonly bytes: number

  constructor({ output, bytes }: BlockRef, engine: Id) {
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
export function borrow({ output, bytes }: BlockRef, job: Id): BlockRef {
  return { output: addon().share(output, job), bytes }
}

export function release(blocks: readonly BlockRef[]): void {
  for (const { output } of blocks) addon().release(output)
}
