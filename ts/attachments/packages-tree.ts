// Lays out a package and all that it needs as one `node_modules` without links, however they were installed.
//
// Each dependency goes at the top, unless another version is in the way. Then it goes inside the package that needs it.

import { existsSync, readFileSync, realpathSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { PairddError } from '../common/errors'
import { filesUnder, type TreeFile } from './walk'

type Versions = Readonly<Record<string, string>>

interface Manifest {
  readonly dependencies?: Versions
  readonly optionalDependencies?: Versions
  readonly peerDependencies?: Versions
}

/** A package's place in the tree. */
interface Placed {
  readonly inside: string
  readonly directory: string
  /** What its own `node_modules` holds, then that of each directory above: real directories by name. */
  readonly scopes: readonly Map<string, string>[]
}

/** Versions that need each other in a ring can be laid out only with links. */
const MOST_NESTING = 32
const NOT_OF_THE_PACKAGE = ['node_modules', '.git']

/** The real directory of the package that `require(name)` finds from `from`. */
export function installedAt(from: string, name: string): string | undefined {
  // With the slash, a package that has the name of one of Node's modules is looked for too.
  const searched = createRequire(join(from, 'index.js')).resolve.paths(`${name}/`) ?? []
  const found = searched.map((modules) => join(modules, name)).find((path) => existsSync(join(path, 'package.json')))
  return found && realpathSync(found)
}

/** The files of an installed package and of its production dependencies. */
export function packageTree(from: string, name: string): TreeFile[] {
  const top = new Map<string, string>()
  const placed: Placed[] = []
  const place = (name: string, directory: string, within?: Placed): void => {
    const above = within?.scopes ?? [top]
    if (above.length > MOST_NESTING) {
      throw new PairddError(
        'TOO_LARGE',
        `Versions of the package ${name} need each other in a ring. Run \`npm dedupe\``,
      )
    }
    above[0].set(name, directory)
    const inside = `${within ? `${within.inside}/` : ''}node_modules/${name}`
    placed.push({ inside, directory, scopes: [new Map(), ...above] })
  }

  place(name, installedAt(from, name) as string)
  for (const dependent of placed) {
    for (const [needed, directory] of dependenciesOf(dependent.directory)) {
      const visible = dependent.scopes.find((scope) => scope.has(needed))?.get(needed)
      if (visible !== directory) place(needed, directory, visible === undefined ? undefined : dependent)
    }
  }
  return placed.flatMap(({ inside, directory }) =>
    filesUnder(directory, NOT_OF_THE_PACKAGE).map(([file, path]): TreeFile => [`${inside}/${file}`, path]),
  )
}

function* dependenciesOf(directory: string): Generator<[name: string, directory: string]> {
  const { dependencies, optionalDependencies, peerDependencies } = readManifest(directory)
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
    if (name.startsWith('@types/')) continue
    const found = installedAt(directory, name)
    if (found) yield [name, found]
    else if (dependencies?.[name] !== undefined && optionalDependencies?.[name] === undefined) {
      throw new PairddError(
        'PACKAGE_MISSING',
        `The package in ${directory} needs ${name}, which is not installed. Run \`npm install\``,
      )
    }
  }
}

function readManifest(directory: string): Manifest {
  const path = join(directory, 'package.json')
  try {
    return JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''))
  } catch (cause) {
    throw new PairddError('MALFORMED_INPUT', `${path} cannot be read: ${(cause as Error).message}`, { cause })
  }
}
