// Finds the engine's binary: in this package if it was built from source, and otherwise in this platform's package.

import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { PairddError } from '../errors'

/** The names that napi-rs may give this platform. On Linux, trying both is quicker than asking which libc runs. */
function platformNames(): string[] {
  const base = `${process.platform}-${process.arch}`
  if (process.platform === 'linux') return [`${base}-gnu`, `${base}-musl`]
  return [process.platform === 'win32' ? `${base}-msvc` : base]
}

function ownManifest(): { version: string; optionalDependencies?: Record<string, string> } {
  return require('../../package.json')
}

function fromPackage(name: string): unknown {
  const { version } = require(`${name}/package.json`) as { version: string }
  const wanted = ownManifest().version
  if (version !== wanted) throw new Error(`${name} is version ${version}, but pairdd is ${wanted}`)
  return require(name)
}

/** Only what a release depends on, so that no other package of such a name is ever run. */
function platformPackages(): string[] {
  const { optionalDependencies = {} } = ownManifest()
  return platformNames()
    .map((platform) => `pairdd-${platform}`)
    .filter((name) => name in optionalDependencies)
}

export function loadBinary(): unknown {
  const beside = platformNames().map((platform) => join(__dirname, '..', `pairdd.${platform}.node`))
  const files = process.env.PAIRDD_ADDON ? [process.env.PAIRDD_ADDON] : beside.filter((file) => existsSync(file))
  const packages = files.length > 0 ? [] : platformPackages()
  let cause: Error | undefined
  for (const source of [...files, ...packages]) {
    try {
      return files.length > 0 ? require(source) : fromPackage(source)
    } catch (error) {
      const isAbsent = files.length === 0 && (error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND'
      if (!isAbsent) cause ??= error as Error
    }
  }
  const problem = cause ? `does not load: ${cause.message}` : 'is missing'
  const remedy =
    packages.length > 0
      ? `It comes in the optional dependency ${packages.join(' or ')}, which npm can leave out of a lock file made ` +
        'on another platform. Delete node_modules and package-lock.json, and install again without --omit=optional'
      : "Build it on this platform, with a Rust toolchain: install pairdd from its git URL, or run `npm run build` in pairdd's source"
  const engine = `pairdd's engine for ${process.platform}-${process.arch}`
  throw new PairddError('ENGINE_MISSING', `${engine} ${problem}. ${remedy}`, cause && { cause })
}
