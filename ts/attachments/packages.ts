// npm packages that tasks load for themselves: from where they are installed, or on an executor from a copy.

import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { invalid } from '../common/arguments'
import { PairddError } from '../common/errors'
import type { Call } from '../operators/call'
import { installedAt, packageTree } from './packages-tree'

/** Plain data, which a task may capture. */
export interface PackageRef {
  readonly name: string
  /** The directory on the driver's machine from which the package was found. */
  readonly from: string
}

/** No added file may have a name that starts with this. */
export const RESERVED_PREFIX = '__pairdd'
const PACKAGE_NAME = /^(@[\w~-][\w.~-]*\/)?[\w~-][\w.~-]*$/

/** The directory, among the added files, whose `node_modules` holds a package. */
export function attachmentName(name: string): string {
  const escaped = name.replace(/[^a-z\d.-]/g, (character) => `_${character.charCodeAt(0).toString(16)}`)
  return `${RESERVED_PREFIX}_package_${escaped}`
}

/** Finds a package from the main script, the working directory or pairdd itself, and has a cluster send it. */
export function attachPackage(call: Call, name: string): PackageRef {
  if (typeof name !== 'string' || !PACKAGE_NAME.test(name)) throw invalid(call, 'the name of an npm package', name)
  const from = [...scriptDirectory(), process.cwd(), __dirname].find((directory) => installedAt(directory, name))
  if (from === undefined) {
    throw new PairddError('PACKAGE_MISSING', `${call.method} needs the package ${name}. Run \`npm install ${name}\``)
  }
  const { attachments, settings } = call.session
  if (settings.isCluster && !attachments.has(attachmentName(name))) {
    attachments.set(attachmentName(name), { kind: 'tree', files: packageTree(from, name) })
  }
  return { name, from }
}

function scriptDirectory(): string[] {
  try {
    // As Node does, this adds a missing extension and follows a link, such as one in `node_modules/.bin`.
    return [dirname(createRequire(__filename).resolve(resolve(process.argv[1])))]
  } catch {
    return []
  }
}

export function loadPackage({ name, from }: PackageRef): unknown {
  return requireFrom(addedPackageDirectory(name) ?? from, name)
}

export function addedPackageDirectory(name: string): string | undefined {
  const root = process.env.PAIRDD_FILES_ROOT
  const directory = root && resolve(root, attachmentName(name))
  return directory && existsSync(directory) ? directory : undefined
}

export function requireFrom(directory: string, specifier: string): unknown {
  return createRequire(join(directory, 'index.js'))(specifier)
}
