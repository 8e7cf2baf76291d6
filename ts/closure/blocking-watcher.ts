// The entry point of the thread that wakes a blocked caller, whatever becomes of the call.

import { join } from 'node:path'
import { SHARE_ENV, Worker, workerData } from 'node:worker_threads'
import type { Reply, Watch } from './blocking'

const { request, port, replied } = workerData as Watch

function answer(reply: Reply): void {
  if (Atomics.load(replied, 0) === 1) return
  port.postMessage(reply)
  Atomics.store(replied, 0, 1)
  Atomics.notify(replied, 0)
}

function fail(error: unknown): void {
  const { packThrown } = require('../codec/thrown') as typeof import('../codec/thrown')
  const { sealClasses } = require('../codec') as typeof import('../codec')
  // An id that this thread gave to the error's class would mean nothing to the caller.
  sealClasses()
  answer({ kind: 'threw', error: packThrown(error) })
}

try {
  const thread = new Worker(join(__dirname, 'blocking-thread.js'), { workerData: request, env: SHARE_ENV })
  thread.on('message', (reply: Reply) => {
    answer(reply)
    // The function may have left a connection open.
    thread.terminate()
  })
  thread.on('error', fail)
  thread.on('exit', (code) => {
    if (Atomics.load(replied, 0) === 0) fail(new Error(`its thread exited with code ${code} before it gave an answer`))
  })
} catch (error) {
  fail(error)
}
