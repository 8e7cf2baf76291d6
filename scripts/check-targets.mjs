// Type-checks the crates as Windows and macOS would compile them. Nothing is linked, so no C compiler for either is needed.

import { execFileSync, spawnSync } from 'node:child_process'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { installed, run } from './servers.mjs'

const TARGETS = ['x86_64-pc-windows-msvc', 'aarch64-apple-darwin']
const CONDA_RUST = '1.96.0'
const cwd = fileURLToPath(new URL('..', import.meta.url))

/** The environment of a Rust that has the targets: conda-forge's where there is a micromamba, and otherwise rustup's. */
async function toolchain() {
  if (process.platform !== 'linux' || process.arch !== 'x64' || spawnSync('micromamba', ['--version']).status !== 0) {
    await run('rustup', ['target', 'add', ...TARGETS], { cwd })
    return process.env
  }
  const libraries = ['x86_64-unknown-linux-gnu', ...TARGETS].map((target) => `rust-std-${target}`)
  const packages = ['rust', ...libraries].map((name) => `${name}=${CONDA_RUST}`)
  const create = (directory) =>
    run('micromamba', ['create', '-qy', '-p', join(directory, 'env'), '-c', 'conda-forge', '--no-deps', ...packages])
  const home = await installed('rust-targets', create, packages)
  const PATH = join(home, 'env', 'bin') + delimiter + process.env.PATH
  return { ...process.env, PATH, CARGO_TARGET_DIR: join(home, 'target') }
}

const env = await toolchain()
const metadata = execFileSync('cargo', ['metadata', '--format-version=1', '--locked'], { cwd, env, maxBuffer: 1 << 28 })
// Cargo skips the build script of a package whose `links` has settings of its own. Those are the scripts that compile C.
const linked = JSON.parse(metadata).packages.flatMap(({ links }) => links ?? [])
const options = TARGETS.flatMap((target) => [
  `--target=${target}`,
  ...linked.map((library) => `--config=target.${target}.${library}.rustc-link-lib=[]`),
])
execFileSync('cargo', ['check', '--workspace', '--locked', '--quiet', ...options], { cwd, env, stdio: 'inherit' })
