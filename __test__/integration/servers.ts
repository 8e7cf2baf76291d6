// Installing, starting and stopping the servers that the integration tests need. All listen on loopback only.

import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { promisify } from 'node:util'

export const run = promisify(execFile)

/** A directory under `.cache`, which `install` fills the first time. */
export async function installed(name: string, install: (directory: string) => Promise<unknown>): Promise<string> {
  const directory = join(__dirname, '..', '..', '.cache', name)
  if (!existsSync(join(directory, '.installed'))) {
    mkdirSync(directory, { recursive: true })
    await install(directory)
    writeFileSync(join(directory, '.installed'), '')
  }
  return directory
}

export interface Server {
  /** The first line that it printed. */
  readonly greeting: string
  /** Sends a line, and gives the line that answers it. */
  ask(...words: (string | number)[]): Promise<string>
  stop(): Promise<void>
}

/** Starts a program that prints a line when it is ready, and exits when its input closes: so it never outlives us. */
export async function start(program: string, args: string[]): Promise<Server> {
  const child = spawn(program, args)
  const exited = once(child, 'close')
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  let log = ''
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-4000)
  })
  async function answer(): Promise<string> {
    const { done, value } = await lines.next()
    if (done || value.startsWith('failed')) throw new Error(`${program} ${value ?? 'has stopped'}\n${log}`)
    return value
  }
  return {
    greeting: await answer(),
    ask(...words) {
      child.stdin.write(`${words.join('\t')}\n`)
      return answer()
    },
    async stop() {
      child.stdin.end()
      await exited
    },
  }
}

/** A loopback port at which nothing listens. */
export async function closedPort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address() as AddressInfo
  await once(server.close(), 'close')
  return port
}
