// Fails if a module under ts/ imports from a layer above its own. Types and lazy `require`s count too.

import { readdirSync, readFileSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import { fileURLToPath } from 'node:url'

const SOURCE = fileURLToPath(new URL('../ts', import.meta.url))

/** From the top down, as in docs/architecture.md. A module is in the layer with the longest name that it starts with. */
const LAYERS = [
  ...['cli', 'index', 'api', 'connectors', 'attachments', 'operators', 'files', 'session', 'monitor/ui', 'monitor'],
  ...['local', 'cluster/driver', 'cluster/executor', 'cluster/protocol', 'backend', 'planner', 'compile', 'runtime'],
  ...['closure', 'shared', 'snapshot', 'lineage', 'native', 'codec', 'common'],
]

/** Its public constructor takes an RDD, and `sortByKey` makes one. Only the type is imported. */
const EXCEPTIONS = new Set(['operators/range-partitioner.ts -> api/rdd'])

function layerOf(module) {
  const names = LAYERS.filter((name) => `${module.replace(/\.m?ts$/, '')}/`.startsWith(`${name}/`))
  return LAYERS.indexOf(names.sort((a, b) => b.length - a.length)[0])
}

const faults = []
for (const path of readdirSync(SOURCE, { recursive: true }).filter((name) => /\.m?ts$/.test(name))) {
  const file = path.replaceAll(sep, '/')
  if (layerOf(file) < 0) faults.push(`ts/${file} is in no layer: add its folder to LAYERS`)
  for (const [, request] of readFileSync(join(SOURCE, path), 'utf8').matchAll(
    /(?:from |import ?\(?|require\()'(\.[^']*)'/g,
  )) {
    const target = posix.join(posix.dirname(file), request).replace(/^\.\/?$/, 'index')
    const isUpward = !target.startsWith('..') && layerOf(target) >= 0 && layerOf(target) < layerOf(file)
    if (isUpward && !EXCEPTIONS.has(`${file} -> ${target}`))
      faults.push(`ts/${file} imports ts/${target}, which is in a higher layer`)
  }
}
for (const fault of new Set(faults)) console.error(fault)
process.exitCode = faults.length > 0 ? 1 : 0
