// The thread that runs Spark's driver JVM and carries its messages. Being apart, it can answer a caller that blocks.

import { spawn } from 'node:child_process'
import { writeSync } from 'node:fs'
import type { Socket } from 'node:net'
import { type MessagePort, workerData } from 'node:worker_threads'
import { LENGTH_BYTES } from '../protocol/frames'

export interface RelaySettings {
  readonly command: readonly string[]
  readonly env: NodeJS.ProcessEnv
  readonly showsLog: boolean
  /** Takes frames, and `null` to close the link. */
  readonly port: MessagePort
  /** Counts what has been posted to the port. */
  readonly posted: Int32Array
}

/** What the log says when Spark may wait for minutes, or for ever. */
const DELAYS = {
  starved: 'Initial job has not accepted any resources',
  unreachable: 'Failed to connect to master',
}

export type Delay = keyof typeof DELAYS

export type Relayed =
  | { readonly kind: 'message'; readonly body: Uint8Array }
  | { readonly kind: 'waiting'; readonly cause: Delay }
  /** `log` is the end of what the JVM printed. */
  | { readonly kind: 'exited'; readonly log: string }

/** The link is the JVM's standard input, in both directions, so nothing that the JVM prints can get into it. */
const LAUNCH = 'exec "$0" "$@" 0<&3 3<&- 1>&2'
const LOG_CHARACTERS = 16_000

const { command, env, showsLog, port, posted } = workerData as RelaySettings
let log = ''

function post(relayed: Relayed): void {
  port.postMessage(relayed, relayed.kind === 'message' ? [relayed.body.buffer as ArrayBuffer] : [])
  Atomics.add(posted, 0, 1)
  Atomics.notify(posted, 0)
}

/** Gives a function that takes the link's bytes in chunks of any size. */
function framer(): (chunk: Buffer) => void {
  const length = Buffer.alloc(LENGTH_BYTES)
  let filling: Buffer = length
  let filled = 0
  return (chunk) => {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(filling, filled, at)
      at += copied
      filled += copied
      if (filled < filling.length) return
      if (filling !== length) post({ kind: 'message', body: filling })
      filling = filling === length ? Buffer.allocUnsafeSlow(length.readInt32BE()) : length
      filled = 0
    }
  }
}

function noteLog(text: string): void {
  log = (log + text).slice(-LOG_CHARACTERS)
  if (!showsLog) {
    for (const [cause, sign] of Object.entries(DELAYS))
      if (text.includes(sign)) post({ kind: 'waiting', cause: cause as Delay })
    return
  }
  try {
    // This thread's `process.stderr` would wait for the main thread, which may be waiting for Spark.
    writeSync(2, text)
  } catch {
    // Nobody is reading it.
  }
}

process.on('uncaughtException', (error) => post({ kind: 'exited', log: `${log}\n${error}` }))
// In a group of its own, Ctrl-C reaches only the script, which may want to cancel one job and go on.
const child = spawn('/bin/sh', ['-c', LAUNCH, ...command], {
  env,
  detached: true,
  stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
})
const link = child.stdio[3] as Socket
const output = child.stderr as Socket
link.on('data', framer()).on('error', () => undefined)
output.setEncoding('utf8').on('data', noteLog)
port.on('message', (frame: Uint8Array | null) => (frame ? link.write(frame) : link.end()))
child.on('close', () => post({ kind: 'exited', log }))
// A process that the JVM started may keep its output open.
child.on('exit', () => setTimeout(() => output.destroy(), 500).unref())
