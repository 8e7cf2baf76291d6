import assert from 'node:assert/strict'
import { once } from 'node:events'
import { join } from 'node:path'
import { Worker } from 'node:worker_threads'
import { afterAll } from 'vitest'
import { serializedBroadcast, ship } from '../../dist/closure/index.js'
import { decodeRecords, encodeRecords } from '../../dist/codec/index.js'
import type { AccumulatorUpdates } from '../../dist/shared/task-scope.js'

export type Step = (value: never) => unknown

export interface Outcome {
  readonly results?: unknown[]
  readonly error?: { readonly code?: string; readonly message: string }
  readonly violation?: string
  readonly updates: AccumulatorUpdates
}

const worker = new Worker(join(import.meta.dirname, 'worker.cjs'))
const sent = new Set<number>()
afterAll(() => worker.terminate())

/** Ships `steps` to a real worker, which passes each record through them all. */
export async function runRemotely(steps: Step[], records: unknown[] = [0, 1, 2, 3]): Promise<Outcome> {
  const bytes = encodeRecords(records)
  const shipped = ship(steps)
  if (!shipped.ok) assert.fail(`not shipped: ${shipped.reason}`)
  const unsent = shipped.closure.broadcasts.filter((id) => !sent.has(id))
  for (const id of unsent) sent.add(id)
  worker.postMessage({
    closure: shipped.closure,
    broadcasts: unsent.map((id) => [id, serializedBroadcast(id)]),
    records: bytes,
  })
  const [reply] = await once(worker, 'message')
  return { ...reply, results: reply.results && decodeRecords(reply.results) }
}

/** Checks that a worker gives what the functions give here. */
export async function assertShips(steps: Step | Step[], records: unknown[] = [0, 1, 2, 3]): Promise<void> {
  const chain = [steps].flat()
  const { results, error, violation } = await runRemotely(chain, records)
  assert.deepEqual({ error, violation }, { error: undefined, violation: undefined })
  const expected = records.map((record) => chain.reduce((value, f) => f(value as never), record))
  assert.deepEqual(results, await Promise.all(expected))
}

export function assertRefused(step: unknown, reason: RegExp): void {
  const shipped = ship([step])
  assert.ok(!shipped.ok, `shipped: ${step}`)
  assert.match(shipped.reason, reason)
}

/** The value of sloppy source text, which no transpiler has touched. */
export function script<T = Step>(source: string): T {
  return new Function('require', source)(process.getBuiltinModule('node:module').createRequire(import.meta.url))
}
