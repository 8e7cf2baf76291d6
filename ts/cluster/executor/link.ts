// The pipes to the executor's JVM. `NodeTask.java` describes the conversation.

import { read, readSync, writeSync } from 'node:fs'
import { type Field, frameOf, LENGTH_BYTES, type Message, messageOf } from '../protocol/frames'

const IN = 3
const OUT = 4

/** The JVM has gone, or has given up on the task. */
export class LinkClosed extends Error {}

function fill(bytes: Buffer, from: number): Buffer {
  for (let at = from; at < bytes.length; ) {
    const count = readSync(IN, bytes, at, bytes.length - at, null)
    if (count === 0) throw new LinkClosed()
    at += count
  }
  return bytes
}

function finishReading(length: Buffer, from: number): Message {
  return messageOf(fill(Buffer.allocUnsafe(fill(length, from).readInt32BE()), 0))
}

/** For an answer that is on its way. */
export function receive(): Message {
  return finishReading(Buffer.alloc(LENGTH_BYTES), 0)
}

/** Leaves the event loop free meanwhile. */
export async function receiveLater(): Promise<Message> {
  const length = Buffer.alloc(LENGTH_BYTES)
  const count = await new Promise<number>((resolve) =>
    read(IN, length, 0, LENGTH_BYTES, null, (error, bytes) => resolve(error ? 0 : bytes)),
  )
  if (count === 0) throw new LinkClosed()
  return finishReading(length, count)
}

export function send(...fields: Field[]): void {
  const frame = frameOf(fields)
  try {
    for (let at = 0; at < frame.length; ) at += writeSync(OUT, frame, at)
  } catch {
    throw new LinkClosed()
  }
}
