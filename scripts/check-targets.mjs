// Lints the crates as Windows and macOS would compile them. Nothing is linked, so no C compiler for either is needed.

import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const TARGETS = ['x86_64-pc-windows-msvc', 'aarch64-apple-darwin']
const cwd = fileURLToPath(new URL('..', import.meta.url))

execFileSync('rustup', ['target', 'add', ...TARGETS], { cwd, stdio: 'inherit' })
const metadata = execFileSync('cargo', ['metadata', '--format-version=1', '--locked'], { cwd, maxBuffer: 1 << 28 })
// Cargo skips the build script of a package whose `links` has settings of its own. Those are the scripts that compile C.
const libraries = JSON.parse(metadata).packages.flatMap(({ links }) => links ?? [])
const options = TARGETS.flatMap((target) => [
  `--target=${target}`,
  ...libraries.map((library) => `--config=target.${target}.${library}.rustc-link-lib=[]`),
])
execFileSync('cargo', ['clippy', '--workspace', ...options, '--', '-D', 'warnings'], { cwd, stdio: 'inherit' })
