// A line on the terminal that keeps out of the way of other output.
//
// It is drawn below the cursor, which is then put back, so an unfinished line or a prompt stays as it is. While it
// shows, any write to standard output or standard error erases it first.

import { fstatSync } from 'node:fs'

const [DOWN, UP, SAVE, RESTORE, ERASE_REST] = ['\x1bD', '\x1bM', '\x1b7', '\x1b8', '\x1b[K']

/** How long other output must pause before the line comes back, in milliseconds. */
const QUIET = 200

let unhooks: (() => void)[] | undefined
let hiddenUntil = 0

/** Calls `before` ahead of each write to the stream. Gives the way to stop. */
function hook(stream: NodeJS.WriteStream, before: () => void): () => void {
  const { write } = stream
  const wasOwn = Object.hasOwn(stream, 'write')
  function hooked(this: unknown, ...args: unknown[]): boolean {
    before()
    return Reflect.apply(write, this, args)
  }
  stream.write = hooked
  return () => {
    // If someone has wrapped it since, it stays in their chain, where it does no harm.
    if (stream.write !== hooked) return
    if (wasOwn) stream.write = write
    else Reflect.deleteProperty(stream, 'write')
  }
}

function makeWay(): void {
  hiddenUntil = performance.now() + QUIET
  hideLine()
}

function writeBelow(text: string): void {
  // At the foot of the screen, going down and up again scrolls a free line into view.
  process.stderr.write(`${DOWN}${UP}${SAVE}${DOWN}\r${text}${ERASE_REST}${RESTORE}`)
}

/** `text` must fit in one line. */
export function showLine(text: string): void {
  if (performance.now() < hiddenUntil) return
  unhook()
  writeBelow(text)
  // A pipe may well lead to the terminal, but a file does not.
  const streams = fstatSync(1).isFile() ? [process.stderr] : [process.stderr, process.stdout]
  unhooks = streams.map((stream) => hook(stream, makeWay))
  process.on('exit', hideLine)
}

export function hideLine(): void {
  if (!unhooks) return
  unhook()
  writeBelow('')
}

function unhook(): void {
  for (const undo of unhooks ?? []) undo()
  unhooks = undefined
  process.off('exit', hideLine)
}
