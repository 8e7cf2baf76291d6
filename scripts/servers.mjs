// Installing, starting and stopping the servers of the integration tests and the benchmark. All listen on loopback only.

import { execFile, spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const run = promisify(execFile)

/** Where `installed` puts `name`. */
export function homeOf(name) {
  return fileURLToPath(new URL(`../.cache/${name}`, import.meta.url))
}

/**
 * A directory under `.cache`, which `install` fills the first time, and again whenever its inputs have changed.
 * @param {string} name
 * @param {(directory: string) => Promise<unknown>} install
 * @param {(string | Buffer)[]} [inputs] such as a version, and the contents of source files
 */
export async function installed(name, install, inputs = []) {
  const directory = homeOf(name)
  const digest = inputs.reduce((hash, input) => hash.update(input), createHash('sha256')).digest('hex')
  const marker = join(directory, inputs.length > 0 ? `.installed-${digest}` : '.installed')
  if (!existsSync(marker)) {
    rmSync(directory, { recursive: true, force: true })
    mkdirSync(directory, { recursive: true })
    await install(directory)
    writeFileSync(marker, '')
  }
  return directory
}

export function contentsOf(directory) {
  return readdirSync(directory).map((name) => readFileSync(join(directory, name)))
}

/** Downloads the jars that the pom.xml in `project` names. */
export function copyJars(project, directory, ...flags) {
  return run('mvn', [
    '-B',
    '-q',
    '-f',
    project,
    'dependency:copy-dependencies',
    `-DoutputDirectory=${directory}`,
    ...flags,
  ])
}

/**
 * @typedef {object} Program
 * @property {(...words: (string | number)[]) => Promise<string>} ask sends a line, and gives the line that answers it
 * @property {() => Promise<void>} stop closes its input, and waits for it to exit
 * @property {() => Promise<void>} kill
 *
 * @typedef {Program & { greeting: string }} Server with the first line that it printed
 */

/**
 * Runs a program that prints a line when it is ready, and exits when its input closes: so it never outlives us.
 * @returns {Program & { ready: Promise<string> }}
 */
export function launch(program, args, name = program) {
  const child = spawn(program, args)
  const closed = new Promise((resolve) => child.on('close', resolve))
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  let log = ''
  const note = (text) => {
    log = (log + text).slice(-6000)
  }
  child.on('error', note)
  child.stdin.on('error', note)
  child.stderr.on('data', note)
  async function answer() {
    const { done, value } = await lines.next()
    if (done) await closed
    if (done || value.startsWith('failed')) throw new Error(`${name} ${value ?? 'has stopped'}\n${log}`)
    return value
  }
  return {
    ready: answer(),
    ask(...words) {
      child.stdin.write(`${words.join('\t')}\n`)
      return answer()
    },
    async stop() {
      child.stdin.end()
      await closed
    },
    async kill() {
      child.kill('SIGKILL')
      await closed
    },
  }
}

/**
 * Launches a program, and waits until it is ready.
 * @returns {Promise<Server>}
 */
export async function start(program, args, name = program) {
  const { ready, ...server } = launch(program, args, name)
  return { ...server, greeting: await ready }
}

/** Distinct loopback ports at which nothing listens. */
export async function closedPorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

export async function closedPort() {
  return (await closedPorts(1))[0]
}
