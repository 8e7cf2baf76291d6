// A real HBase and its REST gateway on this machine's loopback, for the integration tests and the benchmark.

import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { contentsOf, copyJars, homeOf, installed, launch, run } from './servers.mjs'
import { QUICK_JVM } from './spark-cluster.mjs'

const SOURCE = fileURLToPath(new URL('hbase', import.meta.url))
const HOME = homeOf('hbase')
const CLASS_PATH = [HOME, join(HOME, '*')].join(delimiter)
/** HBase reaches into these, which Java 17 closes. */
const OPENED = ['java.nio', 'java.lang', 'sun.nio.ch', 'jdk.internal.misc']

export const HBASE_VERSION = /hbase-rest<\/artifactId>\s*<version>(.+?)</.exec(
  readFileSync(join(SOURCE, 'pom.xml'), 'utf8'),
)[1]

/** Downloads HBase and compiles its launchers, unless that was done from the same sources. */
export function ensureHBase() {
  return installed('hbase', install, contentsOf(SOURCE))
}

async function install() {
  await copyJars(SOURCE, HOME, '-DincludeScope=runtime')
  const sources = readdirSync(SOURCE).flatMap((name) => (name.endsWith('.java') ? [join(SOURCE, name)] : []))
  await run('javac', ['-proc:none', '-cp', CLASS_PATH, '-d', HOME, ...sources])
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
  const java = (name, ...args) => launch('java', [...flags, '-cp', CLASS_PATH, name, ...args], `HBase's ${name}`)
  const store = java('Standalone', directory)
  let gateway
  let port = 0
  const startGateway = async () => {
    gateway = java('Gateway', await store.ready, port)
    port = await gateway.ready
  }
  const stop = async () => {
    await Promise.all([gateway?.stop(), store.stop()])
    rmSync(directory, { recursive: true, force: true })
  }
  await startGateway().catch((error) => stop().then(() => Promise.reject(error)))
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
    killGateway: () => gateway.kill(),
    /** Starts it again, at its port. */
    startGateway,
    stop,
  }
}

export function hexOf(bytes) {
  return Buffer.from(bytes).toString('hex')
}
