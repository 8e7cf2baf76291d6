// Feeds a partition to a store, holding only a few batches at a time.

import { setMaxListeners } from 'node:events'

export interface BatchLimits<T> {
  /** The most records in a batch. */
  readonly size: number
  /** The most batches being written at once. */
  readonly concurrency: number
  /** A batch also ends once its records weigh `most`, so that large ones do not make a huge request. */
  readonly weight?: { readonly of: (record: T) => number; readonly most: number } | undefined
}

function* batchesOf<T>(records: Iterable<T>, { size, weight }: BatchLimits<T>): Generator<T[], void> {
  let batch: T[] = []
  let weighs = 0
  for (const record of records) {
    weighs += weight?.of(record) ?? 0
    if (batch.push(record) < size && !(weight && weighs >= weight.most)) continue
    yield batch
    batch = []
    weighs = 0
  }
  if (batch.length > 0) yield batch
}

/**
 * Starts the writes in order. After a failure, of `write` or of `records`, it starts no more, aborts the signal that
 * those under way were given, waits for them, and rejects with that first failure.
 */
export async function writeInBatches<T>(
  records: Iterable<T>,
  limits: BatchLimits<T>,
  write: (batch: T[], failed: AbortSignal) => PromiseLike<unknown>,
): Promise<void> {
  const batches = batchesOf(records, limits)
  const failure = new AbortController()
  setMaxListeners(0, failure.signal)
  const loop = async (): Promise<void> => {
    try {
      while (!failure.signal.aborted) {
        const next = batches.next()
        if (next.done) return
        await write(next.value, failure.signal)
      }
    } catch (error) {
      failure.abort(error)
    }
  }
  await Promise.all(Array.from({ length: limits.concurrency }, loop))
  batches.return()
  failure.signal.throwIfAborted()
}
