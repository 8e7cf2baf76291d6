// What the command prints: nothing lost in a pipe, and errors without the frames of pairdd and Node.

import { dirname } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inspect, types } from 'node:util'

/** What a shell reports for a program that SIGPIPE ended. */
const BROKEN_PIPE = 141
const MAX_CAUSES = 5

const OWN_FOLDER = dirname(__dirname)
const INTERNAL_PLACES = [
  ...[OWN_FOLDER, pathToFileURL(OWN_FOLDER).href],
  // How the modules packed into an entry point name themselves.
  'pairdd/dist/',
  ...['(node:', ' node:', '<anonymous>)', '(index '],
]

export function guardOutput(): void {
  for (const stream of [process.stdout, process.stderr]) {
    // Node queues what a full pipe will not take, without limit, and drops the queue at `process.exit()` or a crash.
    const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } }
    handle?.setBlocking?.(true)
    stream.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? BROKEN_PIPE : 1))
  }
}

export function describeError(error: unknown, causesLeft = MAX_CAUSES): string {
  if (!(error instanceof Error || types.isNativeError(error))) return `Uncaught ${inspect(error)}`
  const { name, message, stack, cause, code } = error as NodeJS.ErrnoException
  const lines = [`${name}${typeof code === 'string' ? ` [${code}]` : ''}: ${message}`]
  // The message may quote a stack of its own.
  const trace = String(stack).replace(message, '')
  // Node puts the place of a JavaScript syntax error above the message, and in no frame.
  const excerpt = name === 'SyntaxError' ? /^.+:\d+\n.*\n[ \t]*\^*(?=\n)/.exec(trace) : null
  if (excerpt && !INTERNAL_PLACES.some((place) => excerpt[0].includes(place))) lines.push(excerpt[0])
  lines.push(...trace.split('\n').filter(isUsersFrame))
  if (causesLeft > 0) {
    const causes = error instanceof AggregateError ? error.errors : cause === undefined ? [] : [cause]
    for (const inner of causes)
      lines.push(`Caused by ${describeError(inner, causesLeft - 1).replace(/^Uncaught /, '')}`)
  }
  return lines.join('\n')
}

function isUsersFrame(line: string): boolean {
  return /^\s+at /.test(line) && !INTERNAL_PLACES.some((place) => line.includes(place))
}
