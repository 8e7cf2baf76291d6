// Brings blocks of records onto the driver's heap.

import { Decoder } from '../../codec'
import { PairddError } from '../../common/errors'
import { yielder } from '../../common/waiting'
import { addon } from '../../native/addon'
import type { TaskResult } from '../../native/specs'
import { sectionsOf } from '../../native/transport'
import { named } from '../../runtime/failures'
import { heapHasRoom, heapLimit } from '../../runtime/heap'
import type { Label } from '../../runtime/script'
import type { BlockRef } from './blocks'

/** V8 cannot grow an array much past this. */
export const LONGEST_ARRAY = 100_000_000
/** An array's slot, and that of the copy which joins the partitions, with room to grow. */
const SLOT_BYTES = 20
/** Decoded records can be some tens of times their encoding. */
const CHECK_BYTES = 256 << 10

export class Results {
  readonly #label: Label
  readonly #pause: () => Promise<void> | undefined
  #expectedRecords = 0
  #expectedBytes = 0
  #records = 0
  #unchecked = 0

  constructor(label: Label, signal: AbortSignal) {
    this.#label = label
    this.#pause = yielder(signal)
  }

  /** Refuses early, before the rest is computed, what cannot fit. */
  expect({ records, bytes }: TaskResult): void {
    this.#expectedRecords += records
    this.#expectedBytes += bytes
    if (this.#expectedBytes < CHECK_BYTES) return
    const mostRecords = Math.min(LONGEST_ARRAY, heapLimit() / SLOT_BYTES)
    if (this.#expectedRecords >= mostRecords || this.#expectedBytes > 4 * heapLimit()) throw this.#tooLarge()
  }

  /** The records of some blocks, which are then freed. */
  async read(blocks: readonly BlockRef[]): Promise<unknown[]> {
    const records: unknown[] = []
    for (const { output } of blocks) {
      for (const section of sectionsOf(output)) {
        this.#checkRoom(section.length)
        const before = records.length
        for (const decoder = new Decoder(section); !decoder.done; ) records.push(decoder.read())
        this.#records += records.length - before
        await this.#pause()
      }
      addon().release(output)
    }
    return records
  }

  #checkRoom(bytes: number): void {
    this.#unchecked += bytes
    if (this.#unchecked < CHECK_BYTES) return
    this.#unchecked = 0
    if (!heapHasRoom(4 * bytes + (this.#records * SLOT_BYTES) / 2)) throw this.#tooLarge()
  }

  #tooLarge(): PairddError {
    return new PairddError(
      'TOO_LARGE',
      `The result of ${named(this.#label)} is too large for the JavaScript heap (${Math.round(heapLimit() / 2 ** 20)} MB). ` +
        'Stream it with `for await`, save it to files, take a part of it, or raise --max-old-space-size',
    )
  }
}
