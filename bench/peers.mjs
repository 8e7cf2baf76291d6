// DuckDB and Polars are installed under bench/, on first use.

import { execSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

const manifest = (directory) => new URL(`${directory}/package.json`, import.meta.url)
const read = (url) => JSON.parse(readFileSync(url, 'utf8'))

/** The exact version of each peer, by package name. */
export const PEERS = read(manifest('.')).dependencies

const isInstalled = ([name, version]) => {
  const url = manifest(`node_modules/${name}`)
  return existsSync(url) && read(url).version === version
}

function npm(command) {
  execSync(`npm ${command} --no-audit --no-fund --loglevel error`, {
    cwd: new URL('.', import.meta.url),
    stdio: ['ignore', 2, 2],
  })
}

function polarsBinary() {
  const { platform, arch } = process
  if (platform === 'win32') return `nodejs-polars-win32-${arch}-msvc`
  if (platform !== 'linux') return `nodejs-polars-${platform}-${arch}`
  return `nodejs-polars-linux-${arch}-${process.report.getReport().header.glibcVersionRuntime ? 'gnu' : 'musl'}`
}

export function ensurePeers() {
  if (!Object.entries(PEERS).every(isInstalled)) {
    console.error(`Installing ${Object.keys(PEERS).join(' and ')}`)
    npm('ci')
  }
  // Polars runs on Node 20, but its binary is an optional package that asks for Node 22, so npm leaves it out there.
  const binary = [polarsBinary(), PEERS['nodejs-polars']]
  if (!isInstalled(binary)) npm(`install --no-save ${binary.join('@')}`)
}
