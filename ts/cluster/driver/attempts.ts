// A save on a cluster: each attempt at a task writes a file of its own, and the driver gives one of them the part's name.

import { Slots } from '../../common/waiting'
import { addon } from '../../native/addon'
import type { SinkSpec } from '../../native/specs'
import { attemptsDirectory } from '../protocol/tasks'

export type FileSink = Extract<SinkSpec, { kind: 'file' }>

const MOVES_AT_ONCE = 16

/** `write` runs the job, and gives the file that holds each part. */
export async function keepingOneAttempt(
  parts: readonly FileSink[],
  signal: AbortSignal,
  write: () => Promise<readonly string[]>,
): Promise<void> {
  const directory = attemptsDirectory(parts[0].path)
  if (directory === undefined) return void (await write())
  const { store } = parts[0].format as { readonly store?: unknown }
  const send = (request: object): Promise<string> => addon().filesCommandAsync(JSON.stringify({ ...request, store }))
  await send({ command: 'makeDirectory', path: directory })
  const slots = new Slots(MOVES_AT_ONCE)
  const moves = (await write()).map((path, at) =>
    slots.use(signal, () => send({ command: 'move', path, to: parts[at].path })),
  )
  // None may still be under way when the caller clears up.
  await Promise.allSettled(moves)
  await Promise.all(moves)
  await send({ command: 'remove', path: directory })
}
