// Sends each partition through a process.

import { checkFunction, invalid } from '../../common/arguments'
import type { Node } from '../../lineage/node'
import type { Call } from '../call'
import { applyInternal } from './elementwise'
import { perPartition } from './partitions'

export type PrintLine = (line: string) => void

export function pipe<T>(
  call: Call,
  parent: Node,
  command: string | readonly string[],
  env: Readonly<Record<string, string>>,
  printContext: ((print: PrintLine) => void) | undefined,
  printRecord: ((record: T, print: PrintLine) => void) | undefined,
): Node {
  const words = typeof command === 'string' ? command.trim().split(/\s+/) : command
  if (!Array.isArray(words) || !words[0] || !words.every(isArgument)) {
    throw invalid(call, 'a command, as a string or an array of strings', command)
  }
  if (typeof env !== 'object' || env === null || Symbol.iterator in env || !Object.values(env).every(isArgument)) {
    throw invalid(call, 'an object of strings for env', typeof env)
  }
  if (printContext !== undefined) checkFunction(call, printContext)
  if (printRecord !== undefined) checkFunction(call, printRecord)

  // Loaded here, as few jobs need child processes.
  const { pipeThrough, inputText } = require('./pipe-process') as typeof import('./pipe-process')
  const program = { words: [...words], env: { ...env }, site: call.site }
  const fn = (index: number, records: Iterable<T>): AsyncIterable<string[]> =>
    pipeThrough(program, index, inputText(records, printContext, printRecord))
  const written = printRecord ?? printContext
  const batches = perPartition(call, parent, written ? call.userFunction(written, fn) : call.internalFunction(fn))
  // Awaiting each line by itself would cost more than all the rest.
  return applyInternal(call, batches, 'flatMap', (lines: string[]) => lines)
}

function isArgument(word: unknown): boolean {
  return typeof word === 'string' && !word.includes('\0')
}
