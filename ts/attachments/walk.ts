// Lists the files of a directory that is to be sent to executors.

import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { PairddError } from '../common/errors'

export type TreeFile = readonly [inside: string, path: string]

/** `leftOut` names entries of `directory` itself. Links are followed, unless they lead nowhere or in a circle. */
export function filesUnder(directory: string, leftOut: readonly string[] = []): TreeFile[] {
  const files: TreeFile[] = []
  const walk = (real: string, prefix: string, entered: readonly string[]): void => {
    if (entered.includes(real)) return
    for (const name of readdirSync(real).sort()) {
      const [inside, path] = [prefix + name, join(real, name)]
      if (leftOut.includes(inside) || !existsSync(path)) continue
      const stats = statSync(path)
      if (stats.isFile()) files.push([inside, path])
      else if (stats.isDirectory()) walk(realpathSync(path), `${inside}/`, [...entered, real])
    }
  }
  try {
    walk(realpathSync(directory), '', [])
  } catch (cause) {
    throw new PairddError('IO_FAILED', `${directory} cannot be sent: ${(cause as Error).message}`, { cause })
  }
  return files
}
