// Finds the engine's binary: in this package if it was built from source, and otherwise in this platform's package.

import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { PairddError } from '../common/errors'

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

/** Each engine that is installed, for this platform or another, under the name that it would have beside this code. */
export function installedBinaries(): [name: string, path: string][] {
  const beside = join(__dirname, '..')
  const packaged = Object.keys(ownManifest().optionalDependencies ?? {}).flatMap((name): [string, string][] => {
    try {
      return name.startsWith('pairdd-') ? [[`${name.replace('-', '.')}.node`, require.resolve(name)]] : []
    } catch {
      return []
    }
  })
  const built = readdirSync(beside).filter((name) => /^pairdd\..*\.node$/.test(name))
  return [...packaged, ...built.map((name): [string, string] => [name, join(beside, name)])]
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
  const isExecutor = existsSync(join(__dirname, '..', '..', '..', '__pairdd__'))
  const remedy = isExecutor
    ? `A cluster's executors get it from the driver: run \`npm install --force pairdd-${platformNames()[0]}\` there`
    : packages.length > 0
      ? `It comes in the optional dependency ${packages.join(' or ')}, which npm can leave out of a lock file made ` +
        'on another platform. Delete node_modules and package-lock.json, and install again without --omit=optional'
      : "Build it on this platform, with a Rust toolchain: install pairdd from its git URL, or run `npm run build` in pairdd's source"
  const engine = `pairdd's engine for ${process.platform}-${process.arch}`
  throw new PairddError('ENGINE_MISSING', `${engine} ${problem}. ${remedy}`, cause && { cause })
}
