// What the tests of sources and sinks share.

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { scratchDirectory } from '../support/api'

/** A fresh directory that holds the given files. */
export function directoryOf(files: Record<string, string | Uint8Array>): string {
  const directory = scratchDirectory()
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true })
    writeFileSync(join(directory, name), content)
  }
  return directory
}

export function fileOf(name: string, content: string | Uint8Array): string {
  return join(directoryOf({ [name]: content }), name)
}

/** A path at which there is nothing yet. */
export function freePath(): string {
  return join(scratchDirectory(), 'out')
}

/** The text of all the parts of an output, end to end. */
export function savedText(directory: string): string {
  const parts = readdirSync(directory).filter((name) => name.startsWith('part-'))
  return parts
    .sort()
    .map((name) => readFileSync(join(directory, name), 'utf8'))
    .join('')
}

/** The start of a script that is run in a process of its own, from the package's root. */
export const PRELUDE = "const sc = new (require('pairdd').SparkContext)({ master: 'local[2]' });"

/** What a job gives, and the messages of the warnings that it causes. */
export async function withWarnings<T>(job: () => Promise<T>): Promise<[T, string[]]> {
  const messages: string[] = []
  const listen = (warning: Error) => warning.name === 'PairddWarning' && messages.push(warning.message)
  // Warnings are delivered on a later tick.
  await new Promise(setImmediate)
  process.on('warning', listen)
  try {
    return [await job().finally(() => new Promise(setImmediate)), messages]
  } finally {
    process.off('warning', listen)
  }
}
