// What an executor needs of pairdd itself.

import { readdirSync } from 'node:fs'
import { dirname, join } from 'node:path'
import type { Attachment } from '../../backend/backend'
import { installedBinaries } from '../../native/binary'
import { DIST } from './installation'

/** `NodeProcess.java` looks for this name. */
export const RUNTIME = '__pairdd__'

/** With the engine for every platform that is installed, since the executors' may not be the driver's. */
export function runtimeFiles(): Attachment {
  const modules = readdirSync(DIST, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /^(?!cli\/).*\.js$/.test(name),
  )
  const acorn = require.resolve('acorn')
  const files = new Map([
    ['package.json', join(dirname(DIST), 'package.json')],
    ['node_modules/acorn/index.js', acorn],
    ...modules.map((name) => [`dist/${name}`, join(DIST, name)] as const),
    ...installedBinaries().map(([name, path]) => [`dist/${name}`, path] as const),
  ])
  return { kind: 'tree', files: [...files] }
}
