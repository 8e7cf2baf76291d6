// Holds all that an async iterable gives, for a function that takes its partition as a synchronous one.
//
//   head    the first few megabytes, as they came
//   block   the rest, encoded, in the engine, which spills it to disk past the memory budget
//   tail    all from the first record that cannot be encoded, as they came

import { Encoder } from '../codec'
import { yielder } from '../common/waiting'
import { addon, type TaskOutput } from '../native/addon'
import type { Id, TaskResult, TaskSpec } from '../native/specs'
import { EngineBatches } from './batches'
import { FLUSH_BYTES } from './fuse'
import { checkHeap } from './heap'
import type { Host } from './host'
import type { Label } from './script'

/** As encoded. On the heap they take several times as much. */
const HEAD_BYTES = 2 << 20
const RECORDS_PER_HEAP_CHECK = 256

export class Gathering {
  readonly #spec: TaskSpec
  readonly #host: Host
  readonly #label: Label
  readonly #encoder = new Encoder()
  readonly #head: unknown[] = []
  readonly #tail: unknown[] = []
  #unchecked = 0
  #output: TaskOutput | undefined
  #block: Id | undefined
  #batches: EngineBatches | undefined

  /** `label` is the function that will read the records. */
  constructor(job: Id, host: Host, label: Label) {
    this.#spec = { job, sources: [], sink: { kind: 'block' } }
    this.#host = host
    this.#label = label
  }

  /** The records, to be read once and before `release`. */
  async gather(records: AsyncIterable<unknown>, signal: AbortSignal): Promise<Iterable<unknown>> {
    const pause = yielder(signal)
    for await (const record of records) {
      this.#add(record)
      const paused = pause()
      if (paused) await paused
    }
    const output = this.#output
    if (!output) return this.#head.concat(this.#tail)
    this.#flush(output)
    const block = this.#inEngine(() => (JSON.parse(output.finish(this.#host.callback)) as TaskResult).output)
    this.#block = block
    this.#batches = this.#inEngine(
      () => new EngineBatches({ ...this.#spec, sources: [{ kind: 'block', block }] }, this.#host),
    )
    return this.#replay(this.#batches)
  }

  release(): void {
    this.#output?.close()
    this.#batches?.close()
    if (this.#block !== undefined) addon().release(this.#block)
  }

  #add(record: unknown): void {
    const encoder = this.#encoder
    if (this.#tail.length > 0 || !tryToWrite(encoder, record)) this.#addToTail(record)
    else if (this.#output) {
      if (encoder.length >= FLUSH_BYTES) this.#flush(this.#output)
    } else {
      this.#head.push(record)
      if (encoder.length < HEAD_BYTES) return
      // So far they were encoded only to be measured.
      encoder.take()
      this.#output = this.#inEngine(() => new (addon().TaskOutput)(JSON.stringify(this.#spec)))
    }
  }

  #addToTail(record: unknown): void {
    this.#tail.push(record)
    // An array may be a whole page.
    this.#unchecked += Array.isArray(record) ? record.length + 1 : 1
    if (this.#unchecked < RECORDS_PER_HEAP_CHECK) return
    this.#unchecked = 0
    checkHeap(this.#label, 'a partition of records that are not data, which an async function made,')
  }

  #flush(output: TaskOutput): void {
    this.#inEngine(() => output.push(this.#encoder.take(), this.#host.callback))
  }

  *#replay(batches: EngineBatches): Generator<unknown> {
    yield* this.#head.splice(0)
    while (batches.advance()) while (!batches.decoder.done) yield batches.decoder.read()
    yield* this.#tail
  }

  #inEngine<T>(call: () => T): T {
    try {
      return call()
    } catch (error) {
      throw this.#host.failure(error)
    }
  }
}

function tryToWrite(encoder: Encoder, record: unknown): boolean {
  try {
    encoder.write(record)
    return true
  } catch {
    return false
  }
}
