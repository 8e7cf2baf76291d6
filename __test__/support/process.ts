// Runs a script in a process of its own, for what would harm or outlive the test's.

import { type ChildProcess, spawn } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { onTestFinished } from 'vitest'
import { scratchDirectory } from './api'

export interface Ended {
  code: number | null
  signal: string | null
  stdout: string
  stderr: string
}

export interface Running {
  child: ChildProcess
  /** Resolves once the script has printed `text`. */
  printed(text: string): Promise<void>
  ended: Promise<Ended>
}

/** `body` is an ES module with `SparkContext`, and the package's path as `ENTRY`, in scope. `prefix` is a command that goes before `node`. */
export function startScript(body: string, flags: string[] = [], prefix: string[] = []): Running {
  const script = join(scratchDirectory(), 'job.mjs')
  const entry = JSON.stringify(resolve('dist/index.js'))
  writeFileSync(
    script,
    `import { createRequire } from 'node:module'\nconst { SparkContext } = createRequire(import.meta.url)(${entry})\nconst ENTRY = ${entry}\n${body}`,
  )
  const [command, ...args] = [...prefix, process.execPath, ...flags, script]
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] })
  onTestFinished(() => void child.kill('SIGKILL'))
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text: string) => {
      output[name] += text
    })
  }
  const ended = new Promise<Ended>((done) => child.on('close', (code, signal) => done({ code, signal, ...output })))
  const printed = (text: string) =>
    new Promise<void>((done, fail) => {
      const check = () => output.stdout.includes(text) && done()
      child.stdout.on('data', check)
      check()
      ended.then(({ stderr }) => fail(new Error(`the script ended without printing ${text}: ${stderr}`)))
    })
  return { child, printed, ended }
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0)
  } catch {
    return false
  }
}
