// Lines from a terminal or a pipe. They wait here, so that pasted or piped statements run one at a time.

import { createInterface, type Interface, type ReadLineOptions } from 'node:readline'
import { complete } from './complete'
import { HISTORY_SIZE, History } from './history'

export const INTERRUPTED = Symbol('Ctrl-C')

/** How long to wait for the rest of a paste or of a pipe's burst, in milliseconds. */
const BURST = 50
const OWN_PROCESS_GROUP = 0

export class Input {
  readonly isTerminal = process.stdin.isTTY === true
  /** Where the prompt goes, which is not into a pipe that takes the results. */
  readonly screen = process.stdout.isTTY ? process.stdout : process.stderr
  /** How many lines have been read. */
  lineNumber = 0
  hasEnded = false

  readonly #readline: Interface
  readonly #lines: string[] = []
  #isInterrupted = false
  #wake: (() => void) | undefined

  constructor() {
    const history = this.isTerminal ? new History() : undefined
    const editing: Partial<ReadLineOptions> = history
      ? { output: this.screen, completer: complete, history: history.load(), historySize: HISTORY_SIZE }
      : {}
    this.#readline = createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY, ...editing })
    this.#readline.on('line', (line) => {
      history?.add(line)
      this.#lines.push(line)
      this.#wake?.()
    })
    this.#readline.on('close', () => {
      this.hasEnded = true
      this.#wake?.()
    })
    this.#readline.on('SIGINT', () => this.#interrupt())
    this.#readline.on('SIGTSTP', () => this.#stopUntilResumed())
  }

  /** The next line, or nothing at the end. */
  async read(prompt: string): Promise<string | typeof INTERRUPTED | undefined> {
    if (this.isTerminal && this.#lines.length === 0 && !this.hasEnded) {
      this.#readline.setPrompt(prompt)
      this.#readline.prompt(true)
    }
    while (this.#lines.length === 0 && !this.hasEnded && !this.#isInterrupted) await this.#change()
    if (this.#isInterrupted) {
      this.#isInterrupted = false
      return INTERRUPTED
    }
    this.lineNumber++
    return this.#lines.shift()
  }

  /** The next line with code on it, if it came with the last one. It stays to be read. */
  async peek(): Promise<string | undefined> {
    for (let seen = -1; ; ) {
      const next = this.#lines.find((line) => !/^\s*(\/\/|$)/.test(line))
      if (next !== undefined || this.hasEnded || seen === this.#lines.length) return next
      seen = this.#lines.length
      // After the timer, input that is already there gets its turn.
      const timer = setTimeout(() => setImmediate(() => this.#wake?.()), BURST)
      await this.#change()
      clearTimeout(timer)
    }
  }

  /** Drops what was typed or pasted and has not run. */
  discard(): void {
    this.#lines.length = 0
  }

  #interrupt(): void {
    this.discard()
    this.#readline.write('', { ctrl: true, name: 'e' })
    this.screen.write('^C\n')
    // Readline has no call that forgets a line but leaves it on the screen.
    Object.assign(this.#readline, { line: '', cursor: 0, prevRows: 0 })
    this.#isInterrupted = true
    this.#wake?.()
  }

  /** Gives the terminal back meanwhile, so that Ctrl-C is a signal, which can stop even a busy loop. */
  async suspended<T>(work: () => Promise<T>): Promise<T> {
    if (!this.isTerminal || this.hasEnded) return work()
    const wasRaw = process.stdin.isRaw
    this.#readline.pause()
    process.stdin.setRawMode(false)
    try {
      return await work()
    } finally {
      process.stdin.setRawMode(wasRaw)
      this.#readline.resume()
    }
  }

  close(): void {
    this.#readline.close()
    process.stdin.destroy()
  }

  /** Ctrl-Z. Readline would stop this process alone, and leave `npx` holding the terminal. */
  #stopUntilResumed(): void {
    process.stdin.setRawMode(false)
    process.kill(OWN_PROCESS_GROUP, 'SIGTSTP')
    process.stdin.setRawMode(true)
    this.#readline.prompt(true)
  }

  #change(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve
    })
  }
}
