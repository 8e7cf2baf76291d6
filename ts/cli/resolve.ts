// Where the command's idea of an import differs from Node's.

import { statSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'

export const TYPESCRIPT_EXTENSIONS = ['.ts', '.mts', '.cts']

export function isTypeScript(file: string): boolean {
  return TYPESCRIPT_EXTENSIONS.some((extension) => file.endsWith(extension))
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}

/** The file that `specifier` stands for in the file `parent`, or nothing to leave it to Node. */
export function redirect(specifier: string, parent: string | undefined): string | undefined {
  // The command's own copy is the one that knows the options, and a job then needs no install beside it.
  if (specifier === 'pairdd') return join(__dirname, '..', 'index.js')
  if (parent === undefined || !isTypeScript(parent) || !/^\.\.?(\/|$)/.test(specifier)) return undefined

  // TypeScript lets an import leave out the extension, or name the file that `tsc` would write.
  const path = resolve(dirname(parent), specifier)
  if (isFile(path)) return undefined
  const guesses = ['.ts', '.js', '/index.ts', '/index.js'].map((ending) => resolve(path + ending))
  return [path.replace(/\.([cm]?)js$/, '.$1ts'), ...guesses].find(isFile)
}
