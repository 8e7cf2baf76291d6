// Writes one partition.
//
// Each record gets a later write time than the one before, so the last for a key wins in whatever order they arrive,
// and sending one twice changes nothing. There are two exceptions. A counter would be added to twice. A list that is
// not frozen would have its items twice, unless the second write is later; so its times leave room for later ones.

import { setMaxListeners } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import type { Client } from 'cassandra-driver'
import { retrying } from '../retry'
import { stoppable } from '../stoppable'
import { writeInBatches } from '../write-batches'
import { lenderFor, requestOptions } from './clients'
import { longBytes } from './encode'
import { explained, hadNoEffect, mayPass } from './failures'
import { rowEncoder, type Write } from './rows'
import type { SavePlan } from './save-plan'
import type { SaveSettings } from './settings'

const [BATCH_ROWS, BATCH_BYTES] = [100, 64 * 1024]
/** Microseconds between the write times of rows with lists. */
const ROOM = 4
/** A clock that was set back is not waited for. */
const LONGEST_WAIT_MS = 100

let lastTime = 0

/** Neighbours that share a partition key cost the server one write if they are sent together. */
function* batchesOf(records: Iterable<unknown>, encode: ReturnType<typeof rowEncoder>): Generator<Write[]> {
  let batch: Write[] = []
  let bytes = 0
  for (const record of records) {
    const write = encode(record)
    if (!write) continue
    const isFull = batch.length === BATCH_ROWS || bytes >= BATCH_BYTES
    if (batch.length > 0 && (isFull || !write.key.every((part, i) => part.equals(batch[0].key[i])))) {
      yield batch
      ;[batch, bytes] = [[], 0]
    }
    batch.push(write)
    for (const cell of write.params) bytes += cell?.length ?? 0
  }
  if (batch.length > 0) yield batch
}

/** Whether writing a partition again leaves the table as writing it once does. */
export function isRepeatable({ timestamp }: SaveSettings, { isCounter, hasList }: SavePlan): boolean {
  return !isCounter && !(hasList && timestamp !== undefined)
}

/** Gives no records. It is an iterable so that it is told when its job ends. */
export function savePartition(save: SaveSettings, plan: SavePlan, records: Iterable<unknown>): AsyncIterable<never> {
  // biome-ignore lint/correctness/useYield: it is a generator only so that it can be stopped
  return stoppable(async function* (ended) {
    await writeRecords(save, plan, records, ended)
  })
}

export async function writeRecords(
  save: SaveSettings,
  plan: SavePlan,
  records: Iterable<unknown>,
  ended: AbortSignal,
): Promise<void> {
  const send = sender(save, plan)
  let signal: AbortSignal | undefined
  const limits = { size: 1, concurrency: save.concurrency }
  await writeInBatches(batchesOf(records, rowEncoder(save, plan)), limits, ([batch], failed) => {
    signal ??= AbortSignal.any([ended, failed])
    setMaxListeners(0, signal)
    signal.throwIfAborted()
    return send(batch, signal)
  })
  // The times run ahead of the clock, and must not outrank a write that follows from another client.
  const aheadMs = lastTime / 1000 - Date.now()
  if (aheadMs >= 0) await setTimeout(Math.min(Math.ceil(aheadMs) + 1, LONGEST_WAIT_MS))
}

function sender(save: SaveSettings, plan: SavePlan): (batch: Write[], signal: AbortSignal) => Promise<void> {
  const lend = lenderFor(save.endpoint)
  const { isCounter, hasList } = plan
  const isIdempotent = !isCounter && !hasList
  const options = { ...requestOptions(save, isIdempotent), logged: false, counter: isCounter }
  const step = hasList ? ROOM : 1
  /** How often a batch may be sent again when it may have been written. */
  const mostRepeats = isRepeatable(save, plan) ? ROOM - 1 : 0

  function request(client: Client, batch: Write[], firstTime: number): Promise<unknown> {
    const timeOf = (i: number): Buffer => longBytes(save.timestamp ?? BigInt(firstTime + i * step))
    const queries = isCounter ? batch : batch.map(({ query, params }, i) => ({ query, params: [...params, timeOf(i)] }))
    return queries.length > 1
      ? client.batch(queries, options)
      : client.execute(queries[0].query, queries[0].params, options)
  }

  return async (batch, signal) => {
    const firstTime = Math.max(Date.now() * 1000, lastTime + 1)
    lastTime = firstTime + batch.length * step - 1
    let doubts = 0
    const attempt = (client: Client): Promise<unknown> =>
      request(client, batch, firstTime + doubts).catch((error: unknown) => {
        if (!isIdempotent && mayPass(error) && !hadNoEffect(error)) doubts++
        throw error
      })
    const rule = { retries: save.retries, signal, mayPass: (error: unknown) => mayPass(error) && doubts <= mostRepeats }
    try {
      await retrying(rule, () => lend(attempt))
    } catch (error) {
      const advice = `. The write may have happened, so it was not sent again: ${isCounter ? 'a counter' : 'a list'} would take it twice`
      throw explained(save, error, doubts > mostRepeats ? advice : '')
    }
  }
}
