// `pairdd shell`. Node's own REPL would not do: it starts a pasted or piped line while the one before still awaits.

import { createRequire } from 'node:module'
import { resolve } from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { inspect } from 'node:util'
import { defaultConf } from '../../common/settings'
import * as pairdd from '../../index'
import { extendRequire } from '../loaders'
import { describeError } from '../output'
import { version } from '../version'
import { readEntry } from './entries'
import { evaluate } from './evaluate'
import { Input } from './input'
import { FILE_NAME, type Statement } from './parse'

const HELP = `Type TypeScript or JavaScript. \`sc\` is a SparkContext, and \`_\` is the last result.
An action's result is printed without \`await\`; to keep it, write: const n = await rdd.count()

  Tab              Complete a name
  Up, Down         Go through the history
  Ctrl-C           Cancel the running job, or drop the line
  Ctrl-D, .exit    Leave`

/** How long a statement gets to report its cancelled job, in milliseconds, before the shell stops waiting for it. */
const GRACE = 1000
const ENDED_BY_SIGINT = 130

/** The entry that is being answered. */
interface Running {
  isInterrupted: boolean
  /** Stops waiting for it. */
  abandon(reason: Error): void
}

async function evaluateAll(statements: readonly Statement[], running: Running): Promise<unknown> {
  let value: unknown
  for (const statement of statements) {
    if (running.isInterrupted) throw new Error('Interrupted')
    value = await evaluate(statement)
  }
  return value
}

class Shell {
  readonly #input = new Input()
  readonly #sc: pairdd.SparkContext
  #running: Running | undefined

  constructor() {
    const conf = { 'spark.app.name': 'pairdd shell', 'spark.ui.enabled': 'true', ...defaultConf }
    this.#sc = new pairdd.SparkContext({ conf })
    extendRequire()
    Object.assign(globalThis, pairdd, { sc: this.#sc, require: createRequire(resolve(FILE_NAME)), _: undefined })

    process.on('SIGINT', () => this.#interrupt())
    process.on('uncaughtException', (error) => this.#report(error))
    process.on('unhandledRejection', (error) => this.#report(error))
    process.on('beforeExit', () => this.#running?.abandon(new Error('Nothing is left that could settle this promise')))
  }

  async run(): Promise<void> {
    const input = this.#input
    if (input.isTerminal) await this.#greet()
    for (let entry = await readEntry(input); entry; entry = await readEntry(input)) {
      if ('statements' in entry) await input.suspended(() => this.#answer(entry.statements, entry.lineNumber))
      else if ('error' in entry) this.#report(entry.error, entry.lineNumber)
      else if (entry.command === 'help') console.log(HELP)
      else break
    }
    if (input.isTerminal && input.hasEnded) input.screen.write('\n')
    input.close()
    // A script ends as under `node`, once the work that it began is done. A person who leaves has no wish to wait.
    if (input.isTerminal) await this.#exit()
  }

  async #greet(): Promise<void> {
    const url = await this.#sc.uiWebUrl
    const lines = [
      `pairdd ${version} on Node ${process.versions.node}`,
      ...(url ? [`Jobs are shown at ${url}`] : []),
      `\`sc\` is ready (master ${this.#sc.master}). Type .help for help.`,
    ]
    this.#input.screen.write(`${lines.join('\n')}\n`)
  }

  async #answer(statements: readonly Statement[], lineNumber: number): Promise<void> {
    try {
      const value = await new Promise((resolve, reject) => {
        this.#running = { isInterrupted: false, abandon: reject }
        evaluateAll(statements, this.#running).then(resolve, reject)
      })
      if (value !== undefined) this.#print(value)
    } catch (error) {
      // A busy loop is stopped by V8, and the signal's handler never hears of it.
      if (Object(error).code === 'ERR_SCRIPT_EXECUTION_INTERRUPTED') this.#interrupt()
      this.#report(error, lineNumber)
    }
    this.#running = undefined
    // A rejection that the entry left unhandled is reported now, in its place.
    await nextTurn()
  }

  #print(value: unknown): void {
    Reflect.set(globalThis, '_', value)
    const { isTTY, columns } = process.stdout
    // A screen gets the start of a long result. A pipe gets all of it.
    const limits = isTTY
      ? { depth: 6, breakLength: Math.min(columns || 80, 120), colors: process.stdout.hasColors() }
      : { depth: null, maxArrayLength: null, maxStringLength: null }
    // Text of several lines, such as explain() gives, is meant to be read as it is.
    console.log(typeof value === 'string' && value.includes('\n') ? value : inspect(value, limits))
  }

  #report(error: unknown, lineNumber?: number): void {
    if (this.#input.isTerminal) {
      console.error(describeError(error))
      return
    }
    console.error(`${lineNumber ? `Line ${lineNumber} of the input: ` : ''}${describeError(error)}`)
    process.exitCode ||= 1
  }

  #interrupt(): void {
    const input = this.#input
    const running = this.#running
    for (const context of this.#contexts()) context.cancelAllJobs()
    // Ctrl-C stops a script. Only a person, or a program that is still writing, can say what should happen next.
    const ends = !input.isTerminal && (input.hasEnded || !running)
    if (ends || input.isTerminal) input.discard()
    if (ends) void this.#exit(ENDED_BY_SIGINT)
    if (!running) return
    running.isInterrupted = true
    // Wipes the "^C" that the terminal echoed.
    if (input.isTerminal) input.screen.write('\r\x1b[K')
    setTimeout(() => running.abandon(new Error('Interrupted. What it began may still be running')), GRACE).unref()
  }

  /** The shell's own, and any that were made at the prompt. */
  #contexts(): Set<pairdd.SparkContext> {
    const globals = Object.values(Object.getOwnPropertyDescriptors(globalThis)).map(({ value }) => value)
    return new Set([this.#sc, ...globals.filter((value) => value instanceof pairdd.SparkContext)])
  }

  async #exit(code = process.exitCode): Promise<void> {
    await Promise.allSettled([...this.#contexts()].map((context) => context.stop()))
    process.exit(code)
  }
}

export function runShell(): Promise<void> {
  return new Shell().run()
}
