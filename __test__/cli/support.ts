import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const root = fileURLToPath(new URL('../..', import.meta.url))
export const bin = join(root, 'dist/cli/main.js')

export interface Options {
  cwd?: string
  env?: NodeJS.ProcessEnv
  input?: string
}

export interface Outcome {
  stdout: string
  stderr: string
  code: number | null
}

export function writeFiles(folder: string, files: Record<string, string>): void {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true })
    writeFileSync(join(folder, name), text)
  }
}

/** A folder with these files in it, which lasts until the test ends. */
export function scratch(files: Record<string, string> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'pairdd-cli-')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  writeFiles(folder, files)
  return folder
}

export function start(command: string, args: string[], { cwd, env }: Options = {}): ChildProcessWithoutNullStreams {
  const child = spawn(command, args, { cwd, env: { ...process.env, FORCE_COLOR: undefined, NO_COLOR: '1', ...env } })
  child.stdout.setEncoding('utf8')
  child.stderr.setEncoding('utf8')
  return child
}

export function outcomeOf(child: ChildProcessWithoutNullStreams): Promise<Outcome> {
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].on('data', (text) => {
      output[name] += text
    })
  }
  return new Promise((resolve, reject) => {
    child.on('error', reject)
    child.on('close', (code) => resolve({ ...output, code }))
  })
}

export function run(command: string, args: string[], options: Options = {}): Promise<Outcome> {
  const child = start(command, args, options)
  child.stdin.end(options.input)
  return outcomeOf(child)
}

export const node = (args: string[], options?: Options) => run(process.execPath, args, options)
export const pairdd = (args: string[], options?: Options) => node([bin, ...args], options)
