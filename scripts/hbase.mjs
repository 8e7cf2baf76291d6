// A real HBase and its REST gateway on this machine's loopback, for the integration tests and the benchmark.

import { execFile, spawn } from 'node:child_process'
import { createHash } from 'node:crypto'
import { once } from 'node:events'
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { QUICK_JVM } from './spark-cluster.mjs'

const run = promisify(execFile)

const SOURCE = fileURLToPath(new URL('hbase', import.meta.url))
const HOME = fileURLToPath(new URL('../.cache/hbase', import.meta.url))
const CLASS_PATH = [HOME, join(HOME, '*')].join(delimiter)
/** HBase reaches into these, which Java 17 closes. */
const OPENED = ['java.nio', 'java.lang', 'sun.nio.ch', 'jdk.internal.misc']

export const HBASE_VERSION = /hbase-rest<\/artifactId>\s*<version>(.+?)</.exec(
  readFileSync(join(SOURCE, 'pom.xml'), 'utf8'),
)[1]

/** Downloads HBase and compiles its launchers, unless that was done from the same sources. */
export async function ensureHBase() {
  const sources = readdirSync(SOURCE).map((name) => join(SOURCE, name))
  const digest = sources.reduce((hash, path) => hash.update(readFileSync(path)), createHash('sha256')).digest('hex')
  const marker = join(HOME, `.installed-${digest}`)
  if (existsSync(marker)) return
  rmSync(HOME, { recursive: true, force: true })
  const copy = ['dependency:copy-dependencies', '-DincludeScope=runtime', `-DoutputDirectory=${HOME}`]
  await run('mvn', ['-B', '-q', '-f', SOURCE, ...copy])
  await run('javac', ['-proc:none', '-cp', CLASS_PATH, '-d', HOME, ...sources.filter((path) => path.endsWith('.java'))])
  writeFileSync(marker, '')
}

/**
 * Starts HBase, empty, and a gateway to it. Neither outlives the caller.
 * @param {{ quick?: boolean }} [options] without `quick` the JVMs start slowly, and then run at full speed
 */
export async function startHBase({ quick = true } = {}) {
  await ensureHBase()
  const directory = mkdtempSync(join(tmpdir(), 'pairdd-hbase-'))
  const flags = [
    ...(quick ? [...QUICK_JVM.split(' '), '-Xmx1g'] : ['-XX:+UseParallelGC', '-Xmx3g']),
    ...OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    `-Djava.io.tmpdir=${directory}`,
  ]
  let [store, gateway] = []
  const stop = async () => {
    await Promise.all([gateway?.stop(), store?.stop()])
    rmSync(directory, { recursive: true, force: true })
  }
  try {
    store = await startJava(flags, 'Standalone', directory)
    gateway = await startJava(flags, 'Gateway', store.port, 0)
  } catch (error) {
    await stop()
    throw error
  }
  const { port } = gateway
  return {
    url: `http://127.0.0.1:${port}`,
    /** Gives a command of Standalone.java, and resolves to its answer. */
    ask: store.ask,
    /** Family names and the keys to split at are strings or bytes. */
    create: (table, families, splits = []) =>
      store.ask('create', table, families.map(hexOf).join(','), ...splits.map(hexOf)),
    /** How many the gateway holds, and how many the region server does. */
    openScanners: async () => [Number(await gateway.ask('scanners')), Number(await store.ask('scanners'))],
    /** It halts, with no chance to finish a response. */
    killGateway: () => gateway.stop(),
    async startGateway() {
      gateway = await startJava(flags, 'Gateway', store.port, port)
    },
    stop,
  }
}

export function hexOf(bytes) {
  return Buffer.from(bytes).toString('hex')
}

/** Runs a class that speaks as Console.java does. */
async function startJava(flags, name, ...args) {
  const child = spawn('java', [...flags, '-cp', CLASS_PATH, name, ...args])
  const closed = once(child, 'close')
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]()
  let log = ''
  child.stderr.on('data', (text) => {
    log = (log + text).slice(-6000)
  })
  async function answer() {
    const { done, value } = await lines.next()
    if (done || value.startsWith('failed')) throw new Error(`HBase's ${name} ${value ?? 'has stopped'}\n${log}`)
    return value
  }
  return {
    port: await answer(),
    ask(...words) {
      child.stdin.write(`${words.join('\t')}\n`)
      return answer()
    },
    async stop() {
      child.stdin.end()
      await closed
    },
  }
}
