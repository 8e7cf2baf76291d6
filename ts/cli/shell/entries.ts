// Gathers lines into entries: what is run, and answered, as one.

import { INTERRUPTED, type Input } from './input'
import { type Parsed, parseEntry } from './parse'

export type Entry = (Parsed | { readonly command: 'help' | 'quit' }) & { readonly lineNumber: number }

const PROMPT = 'pairdd> '
const CONTINUED = '   ...> '

/** Node's spelling, and Spark's. */
const COMMANDS = new Map<string, 'help' | 'quit'>([
  ['.help', 'help'],
  [':help', 'help'],
  ['.exit', 'quit'],
  [':quit', 'quit'],
  [':q', 'quit'],
])

/** A line that can only go on from the one before, such as `.map(f)` or `else`. */
const GOES_ON = /^\s*(\.\D|[?:*%&|^,=>]|[-+/<] |!=|<[<=]|(else|catch|finally)\b)/

async function goesOn(input: Input): Promise<boolean> {
  const next = await input.peek()
  return next !== undefined && GOES_ON.test(next) && !COMMANDS.has(next.trim())
}

/** The next entry, or nothing at the end of the input. */
export async function readEntry(input: Input): Promise<Entry | undefined> {
  let lines: string[] = []
  let lineNumber = 0
  for (;;) {
    const line = await input.read(lines.length === 0 ? PROMPT : CONTINUED)
    if (line === undefined) return lines.length === 0 ? undefined : { ...parseEntry(lines.join('\n')), lineNumber }
    if (line === INTERRUPTED) {
      lines = []
      continue
    }
    if (lines.length === 0) {
      lineNumber = input.lineNumber
      const command = COMMANDS.get(line.trim())
      if (command) return { command, lineNumber }
      if (line.trim() === '') continue
    }
    lines.push(line)
    if (await goesOn(input)) continue
    const parsed = parseEntry(lines.join('\n'))
    if (!('isIncomplete' in parsed && parsed.isIncomplete)) return { ...parsed, lineNumber }
  }
}
