// Rewrites the entry points that `tsc` emitted so that each holds the modules it needs. Node then finds and reads
// one file in place of a hundred, which takes a quarter off the time to a first answer.
//
// Each module still runs only when first required, with its own `__dirname`, and is shared through `require.cache`
// with code that loads it from its own file.

import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join, posix } from 'node:path'
import { fileURLToPath } from 'node:url'
import { transformSync } from 'esbuild'

const DIST = fileURLToPath(new URL('../dist', import.meta.url))
const HEADER = '// Packed by scripts/pack-modules.mjs.\n'
/** Most scripts need none of these, and those that do wait far longer for a server. */
const LEFT_OUT = /^(connectors\/(cassandra|hbase)|cluster\/driver)\//

/** `entry` and all that it may require, by their paths under dist: `{ code, links }`. */
function modulesFrom(entry) {
  const modules = new Map([[entry, undefined]])
  for (const name of modules.keys()) {
    const source = readFileSync(join(DIST, name), 'utf8')
    const links = {}
    for (const [, request] of source.matchAll(/\brequire\(["'](\.[^"']*)["']\)/g)) {
      const base = posix.join(posix.dirname(name), request)
      const found = [`${base}.js`, `${base}/index.js`].find((candidate) => existsSync(join(DIST, candidate)))
      if (!found || LEFT_OUT.test(found)) continue
      links[request] = found
      if (!modules.has(found)) modules.set(found, undefined)
    }
    // As text, a module costs nothing until it is needed.
    const { code } = transformSync(source, { minifyWhitespace: true, legalComments: 'none' })
    modules.set(name, { code: `${code}//# sourceURL=pairdd/dist/${name}`, links })
  }
  return Object.fromEntries(modules)
}

/** This function's text goes into the packed file. */
function runPacked(modules, entry, entryModule, outside, root) {
  const { join, sep } = outside('node:path')
  const loaded = new Map()
  const load = (name, given) => {
    if (loaded.has(name)) return loaded.get(name)
    const filename = root + sep + name.replaceAll('/', sep)
    if (!given && outside.cache[filename]) return outside.cache[filename]
    const folder = filename.slice(0, filename.lastIndexOf(sep))
    const { code, links } = modules[name]
    const require = (request) => {
      if (Object.hasOwn(links, request)) return load(links[request]).exports
      return outside(request.startsWith('.') ? join(folder, request) : request)
    }
    require.cache = outside.cache
    require.resolve = outside.resolve
    const module = given ?? { id: filename, filename, exports: {}, loaded: true, children: [] }
    loaded.set(name, module)
    outside.cache[filename] = module
    const body = new Function('exports', 'require', 'module', '__filename', '__dirname', code)
    body(module.exports, require, module, filename, folder)
    return module
  }
  load(entry, entryModule)
}

function pack(entry, exported = []) {
  if (readFileSync(join(DIST, entry), 'utf8').startsWith(HEADER)) return
  const root = `require('node:path').join(__dirname, ${JSON.stringify(posix.relative(posix.dirname(entry), '.'))})`
  const modules = JSON.stringify(modulesFrom(entry), undefined, 1)
  const call = `;(${runPacked})(${modules}, ${JSON.stringify(entry)}, module, require, ${root})\n`
  // Node finds the names that `import` may ask for by reading the text, without running it.
  writeFileSync(join(DIST, entry), `${HEADER}${call}0 && (module.exports = { ${exported.join(', ')} })\n`)
}

pack('runtime/worker.js')
pack('cluster/executor/main.js')
pack('index.js', Object.keys(createRequire(import.meta.url)(DIST)))
