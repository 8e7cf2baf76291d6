// Installs what is missing and builds what has changed, so that `npm start` and `npm test` need no step before them.
// It prints to standard error only, which leaves standard output to the command that follows.

import { spawnSync } from 'node:child_process'
import { existsSync, statSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = join(dirname(fileURLToPath(import.meta.url)), '..')

function succeeds(command, stdio = ['ignore', 2, 2]) {
  return spawnSync(command, { cwd: root, shell: true, stdio }).status === 0
}

function run(command) {
  if (!succeeds(command)) fail(`\`${command}\` failed.`)
}

function fail(message) {
  console.error(message)
  process.exit(1)
}

function modified(path) {
  return existsSync(join(root, path)) ? statSync(join(root, path)).mtimeMs : 0
}

if (!succeeds('cargo --version', 'ignore')) fail('Building pairdd needs a Rust toolchain: see https://rustup.rs')
const isInstalled = modified('node_modules/@napi-rs/cli') > 0
if (!isInstalled || modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  run('npm ci --include=dev --ignore-scripts')
}
run('npm run --silent build:native')
run('npm run --silent build:ts')
if (!succeeds('npm run --silent build:jar'))
  console.error('Built without the jar for Spark. Local mode works without it.')
