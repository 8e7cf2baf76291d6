// The entry point of a worker thread.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { dropBroadcast, receiveBroadcast, type SerializedClosure, takeViolation, unpack } from '../closure'
import { sealClasses, UnknownClass } from '../codec'
import { packThrown } from '../codec/thrown'
import { TaskScope } from '../shared/task-scope'
import { adoptAmbientState } from './ambient'
import { Code } from './code'
import { execute } from './execute'
import { NotNumbers } from './host'
import type { FromWorker, ToWorker } from './messages'
import { mayAwait, type Script, type Task } from './script'

const port = parentPort as MessagePort
let script: Script
let closure: SerializedClosure
let code: Code | undefined
let running = new AbortController()

/** A worker's output passes through the driver. Waiting for that loses no line, and bounds what piles up here. */
function flushOutput(): Promise<void> | undefined {
  const waiting = [process.stdout, process.stderr].find((stream) => stream.writableLength > 0)
  return waiting && new Promise<void>((resolve) => waiting.write('', () => resolve())).then(flushOutput)
}

async function attempt(task: Task): Promise<FromWorker> {
  const scope = new TaskScope(mayAwait(script))
  try {
    const values = unpack(closure)
    code ??= new Code(script, values)
    const outcome = await execute(code, task, scope, running.signal, flushOutput)
    return { kind: 'finished', outcome, updates: scope.finish() }
  } catch (error) {
    scope.finish()
    if (error instanceof UnknownClass) return { kind: 'needsDriver', reason: { kind: 'class', reason: error.message } }
    if (error instanceof NotNumbers) return { kind: 'notNumbers' }
    return { kind: 'failed', error: packThrown(error) }
  }
}

sealClasses()
adoptAmbientState(workerData)
port.on('message', async (message: ToWorker) => {
  if (message.kind === 'dropBroadcast') return dropBroadcast(message.id)
  if (message.kind === 'cancel') return running.abort()
  running = new AbortController()
  for (const [id, data] of message.broadcasts) receiveBroadcast(id, data)
  if (message.script) [script, code] = [message.script, undefined]
  closure = message.closure ?? closure
  const reply = await attempt(message.task)
  const violation = takeViolation()
  await flushOutput()
  port.postMessage(violation === undefined ? reply : ({ kind: 'needsDriver', reason: violation } satisfies FromWorker))
})
