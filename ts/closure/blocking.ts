// Gives a synchronous caller the result of an async function, by awaiting it on another thread.
//
//   caller (blocked)  ->  watcher  ->  thread that calls
//
// A blocked thread hears no events, so only the watcher can tell it that the last one died.

import { join } from 'node:path'
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  SHARE_ENV,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads'
import { decodeRecords } from '../codec'
import { type Thrown, unpackThrown } from '../codec/thrown'
import { type SerializedClosure, serializedBroadcast, ship } from './index'

export interface Request {
  readonly closure: SerializedClosure
  readonly broadcasts: readonly (readonly [id: number, data: ReturnType<typeof serializedBroadcast>])[]
}

export interface Watch {
  readonly request: Request
  readonly port: MessagePort
  /** Set to 1 once the port holds the reply. */
  readonly replied: Int32Array
}

export type Reply =
  | { readonly kind: 'returned'; readonly encoded: Uint8Array }
  | { readonly kind: 'threw'; readonly error: Thrown }
  | { readonly kind: 'refused'; readonly reason: string }

/** A function that waits for something on the blocked thread, such as a server in this process, would never end. */
const TIMEOUT_SECONDS = 120

/** Throws what `fn` throws. `reason` says why it cannot run on another thread, and finishes "The function ...". */
export function callBlocking<R>(fn: () => Promise<R>): { readonly value: R } | { readonly reason: string } {
  const shipped = ship([fn])
  if (!shipped.ok) return { reason: shipped.reason }
  const { closure } = shipped
  const reply = ask({ closure, broadcasts: closure.broadcasts.map((id) => [id, serializedBroadcast(id)]) })
  if (reply.kind === 'threw') throw unpackThrown(reply.error)
  return reply.kind === 'refused' ? reply : { value: decodeRecords(reply.encoded)[0] as R }
}

function ask(request: Request): Reply {
  const { port1, port2 } = new MessageChannel()
  const watch: Watch = { request, port: port2, replied: new Int32Array(new SharedArrayBuffer(4)) }
  const options: WorkerOptions = { workerData: watch, transferList: [port2], execArgv: [], env: SHARE_ENV }
  const watcher = new Worker(join(__dirname, 'blocking-watcher.js'), options)
  watcher.unref()
  Atomics.wait(watch.replied, 0, 0, TIMEOUT_SECONDS * 1000)
  const received = receiveMessageOnPort(port1)
  port1.close()
  if (received) return received.message
  watcher.terminate()
  throw new Error(`no answer came in ${TIMEOUT_SECONDS} seconds`)
}
