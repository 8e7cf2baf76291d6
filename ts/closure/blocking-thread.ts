// The entry point of the thread that awaits a function for a blocked caller.

import { parentPort, workerData } from 'node:worker_threads'
import { encodeRecords, sealClasses, UnknownClass } from '../codec'
import { packThrown } from '../codec/thrown'
import { receiveBroadcast } from '../shared/broadcast'
import type { Reply, Request } from './blocking'
import { takeViolation, unpack } from './deserializer'

async function attempt({ closure, broadcasts }: Request): Promise<Reply> {
  try {
    for (const [id, data] of broadcasts) receiveBroadcast(id, data)
    const [fn] = unpack(closure) as [() => Promise<unknown>]
    return { kind: 'returned', encoded: Uint8Array.from(encodeRecords([await fn()])) }
  } catch (error) {
    if (error instanceof UnknownClass) return { kind: 'refused', reason: error.message }
    return { kind: 'threw', error: packThrown(error) }
  }
}

sealClasses()
attempt(workerData).then((reply) => {
  const reason = takeViolation()?.reason
  parentPort?.postMessage(reason === undefined ? reply : ({ kind: 'refused', reason } satisfies Reply))
})
