// Reads records out of the engine.

import { Decoder } from '../codec'
import { PairddError } from '../common/errors'
import { addon, type TaskInput } from '../native/addon'
import type { InputMetrics, Location, TaskSpec } from '../native/specs'
import type { Batches } from './fuse'
import type { Host } from './host'

const NOTHING = new Uint8Array(0)

export function readTooLate(): PairddError {
  return new PairddError('INVALID_ARGUMENT', 'A partition can be read only until its task ends. Is an `await` missing?')
}

export class EngineBatches implements Batches {
  decoder = new Decoder(NOTHING)
  read = 0
  isBlamed = false
  #isClosed = false
  readonly #input: TaskInput
  readonly #host: Host

  constructor(spec: TaskSpec, host: Host) {
    this.#input = new (addon().TaskInput)(JSON.stringify(spec))
    this.#host = host
  }

  advance(): boolean {
    if (this.#isClosed) throw readTooLate()
    this.read = 0
    let batch: Buffer | null
    try {
      batch = this.#input.next(this.#host.callback)
    } catch (error) {
      throw this.#host.failure(error)
    }
    this.decoder = new Decoder(batch ?? NOTHING)
    return batch !== null
  }

  /** Where the record last read came from. */
  locate(): Location | null {
    return this.read > 0 ? JSON.parse(this.#input.locate(this.read - 1)) : null
  }

  get metrics(): InputMetrics {
    return JSON.parse(this.#input.metrics())
  }

  close(): void {
    this.#isClosed = true
    this.#input.close()
  }
}

/** A partition that can be iterated any number of times. */
export function rereadable(spec: TaskSpec, host: Host): Iterable<unknown> {
  return {
    *[Symbol.iterator]() {
      const batches = new EngineBatches(spec, host)
      try {
        while (batches.advance()) while (!batches.decoder.done) yield batches.decoder.read()
      } finally {
        batches.close()
      }
    },
  }
}
