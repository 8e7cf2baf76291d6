// The entry point of a worker thread.

import { type MessagePort, parentPort } from 'node:worker_threads'
import { dropBroadcast, receiveBroadcast, takeViolation, unpack } from '../closure'
import { sealClasses, UnknownClass } from '../codec'
import { packThrown } from '../codec/thrown'
import { TaskScope } from '../shared/task-scope'
import { Code } from './code'
import { execute } from './execute'
import type { FromWorker, Shipment, ToWorker } from './messages'
import { installQuickSplit } from './quick-split'
import { mayAwait, type Task } from './script'

const port = parentPort as MessagePort
let shipment: Shipment
let code: Code | undefined
let running = new AbortController()

/** A worker's output passes through the driver. Waiting for that loses no line, and bounds what piles up here. */
function flushOutput(): Promise<void> | undefined {
  const waiting = [process.stdout, process.stderr].find((stream) => stream.writableLength > 0)
  return waiting && new Promise<void>((resolve) => waiting.write('', () => resolve())).then(flushOutput)
}

async function attempt(task: Task): Promise<FromWorker> {
  const scope = new TaskScope(mayAwait(shipment.script))
  try {
    const values = unpack(shipment.parcel)
    code ??= new Code(shipment.script, values)
    const outcome = await execute(code, task, scope, running.signal, flushOutput)
    return { kind: 'finished', outcome, updates: scope.finish() }
  } catch (error) {
    scope.finish()
    if (error instanceof UnknownClass) return { kind: 'needsDriver', reason: error.message }
    return { kind: 'failed', error: packThrown(error) }
  }
}

sealClasses()
installQuickSplit()
port.on('message', async (message: ToWorker) => {
  if (message.kind === 'dropBroadcast') return dropBroadcast(message.id)
  if (message.kind === 'cancel') return running.abort()
  running = new AbortController()
  for (const [id, data] of message.broadcasts) receiveBroadcast(id, data)
  if (message.shipment) [shipment, code] = [message.shipment, undefined]
  const reply = await attempt(message.task)
  const violation = takeViolation()
  await flushOutput()
  port.postMessage(violation === undefined ? reply : ({ kind: 'needsDriver', reason: violation } satisfies FromWorker))
})
