// The task's side of `pipe`: one process, fed and read at the same time so that neither side can fill up and stall.

import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { PairddError } from '../../common/errors'
import type { PrintLine } from './pipe'

interface Program {
  readonly words: readonly string[]
  readonly env: Readonly<Record<string, string>>
  readonly site: string
}

const CHUNK_LENGTH = 65_536
const STDERR_KEPT = 2000
const MAX_LINE_LENGTH = 256 * 1024 * 1024

/** The records as lines, gathered into chunks that are worth a write. */
export function* inputText<T>(
  records: Iterable<T>,
  printContext: ((print: PrintLine) => void) | undefined,
  printRecord: ((record: T, print: PrintLine) => void) | undefined,
): Generator<string> {
  let chunk = ''
  const print: PrintLine = (line) => {
    chunk += `${line}\n`
  }
  printContext?.(print)
  for (const record of records) {
    if (printRecord) printRecord(record, print)
    else print(typeof record === 'object' ? JSON.stringify(record) : String(record))
    if (chunk.length >= CHUNK_LENGTH) {
      yield chunk
      chunk = ''
    }
  }
  if (chunk !== '') yield chunk
}

/** The lines that the program prints when it is given `input`, in batches. */
export function pipeThrough(program: Program, partition: number, input: Iterable<string>): AsyncIterable<string[]> {
  return {
    [Symbol.asyncIterator]() {
      const child = spawn(program.words[0], program.words.slice(1), { env: { ...process.env, ...program.env } })
      const lines = converse(child, input, (why, cause) => {
        const message = `pipe at ${program.site}: in partition ${partition}, ${program.words[0]} ${why}`
        return new PairddError('PIPE_FAILED', message, cause === undefined ? undefined : { cause })
      })
      return {
        next: () => lines.next(),
        // A generator that is waiting for a silent process cannot be left until that process ends.
        return: () => {
          child.kill('SIGKILL')
          return lines.return()
        },
      }
    },
  }
}

type Failure = (why: string, cause?: unknown) => PairddError

async function* converse(
  child: ChildProcessWithoutNullStreams,
  input: Iterable<string>,
  failure: Failure,
): AsyncGenerator<string[], void> {
  let stderr = ''
  const ended = new Promise<PairddError | undefined>((resolve) => {
    child.on('error', (error) => resolve(failure(`could not be started: ${error.message}`, error)))
    child.on('close', (code, signal) => {
      const how = signal ? `was ended by ${signal}` : `exited with status ${code}`
      resolve(code === 0 ? undefined : failure(stderr.trim() === '' ? how : `${how}: ${stderr.trim()}`))
    })
  })
  if (child.pid === undefined) throw await ended
  child.stderr.setEncoding('utf8').on('data', (text: string) => {
    process.stderr.write(text)
    stderr = (stderr + text).slice(-STDERR_KEPT)
  })
  const fed = feed(child, input)
  // Whatever the input threw is raised below, once the output has ended.
  fed.catch(() => child.kill('SIGKILL'))
  try {
    yield* linesOf(child.stdout, failure)
    await fed
    const error = await ended
    if (error) throw error
  } finally {
    child.kill('SIGKILL')
    child.stdin.destroy()
  }
}

async function feed({ stdin }: ChildProcessWithoutNullStreams, input: Iterable<string>): Promise<void> {
  // A program such as `head` may stop reading. Its exit status says whether that was a failure.
  stdin.on('error', () => {})
  try {
    for (const chunk of input) {
      const refused = await new Promise((resolve) => stdin.write(chunk, resolve))
      if (refused || stdin.destroyed) return
    }
  } finally {
    stdin.end()
  }
}

async function* linesOf(output: AsyncIterable<Uint8Array>, failure: Failure): AsyncGenerator<string[]> {
  const decoder = new TextDecoder('utf-8', { fatal: true })
  const decode = (bytes?: Uint8Array): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined })
    } catch (error) {
      throw failure('printed bytes that are not UTF-8', error)
    }
  }
  let unfinished = ''
  let afterReturn = false
  for await (const bytes of output) {
    const text = decode(bytes)
    // A chunk may end between the two halves of CRLF.
    const lines = (afterReturn && text.startsWith('\n') ? text.slice(1) : text).split(/\r\n|\r|\n/)
    afterReturn = text.endsWith('\r')
    lines[0] = unfinished + lines[0]
    unfinished = lines.pop() as string
    if (unfinished.length > MAX_LINE_LENGTH) throw failure('printed a line of more than 256 MiB')
    yield lines
  }
  unfinished += decode()
  if (unfinished !== '') yield [unfinished]
}
