// The task's side of `addFile` and `addPackage`. On every thread and machine, what was added lies in one directory.

import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { checkString } from '../common/arguments'
import { PairddError } from '../common/errors'

/** By directory and specifier, since a function may ask once for each record. */
const modules = new Map<string, unknown>()

/**
 * Finds what `sc.addFile` and `sc.addPackage` added, in a task or on the driver.
 * @example
 * writeFileSync('menu.txt', 'tea')
 * sc.addFile('menu.txt')
 * await sc.range(0, 1).map(() => readFileSync(SparkFiles.get('menu.txt'), 'utf8')).collect() // ['tea']
 */
export const SparkFiles: {
  /** The absolute path of an added file or directory, given the last part of its path. */
  get(name: string): string
  /** The directory that holds the added files. */
  getRootDirectory(): string
  /** Loads an added package, or a module in it such as `lodash/chunk`. `T` is taken on trust. */
  require<T = unknown>(specifier: string): T
} = {
  get(name) {
    checkString({ method: 'SparkFiles.get' }, 'the name', name)
    const root = process.env.PAIRDD_FILES_ROOT
    const path = root && join(resolve(root), name)
    if (path && existsSync(path)) return path
    throw new PairddError('PATH_NOT_FOUND', `No file named ${name} has been added. Call sc.addFile(path) first`)
  },

  getRootDirectory() {
    const root = process.env.PAIRDD_FILES_ROOT
    if (root) return resolve(root)
    throw new PairddError('PATH_NOT_FOUND', 'No file has been added. Call sc.addFile(path) first')
  },

  require<T>(specifier: string) {
    checkString({ method: 'SparkFiles.require' }, 'the package', specifier)
    const key = `${process.env.PAIRDD_FILES_ROOT}\0${specifier}`
    if (!modules.has(key)) modules.set(key, load(specifier))
    return modules.get(key) as T
  },
}

function load(specifier: string): unknown {
  const { addedPackageDirectory, requireFrom } = require('./packages') as typeof import('./packages')
  const name = specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/')
  const directory = addedPackageDirectory(name)
  if (directory) return requireFrom(directory, specifier)
  throw new PairddError(
    'PACKAGE_MISSING',
    `The package ${name} has not been added. Call sc.addPackage('${name}') first`,
  )
}
