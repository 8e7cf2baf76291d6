// Runs statements in this thread's own global scope: a separate one would have its own `Array`, `Map` and `Error`.

import { constants, runInNewContext, Script } from 'node:vm'
import { extendImport } from '../loaders'
import { FILE_NAME, type ImportStatement, type Statement } from './parse'

/** The globals that the shell and the engine would stop working without. */
const RESERVED = new Set([
  ...Object.getOwnPropertyNames(runInNewContext('globalThis')).filter((name) => !/^(un)?escape$/.test(name)),
  ...['Timeout', 'Interval', 'Immediate'].flatMap((timer) => [`set${timer}`, `clear${timer}`]),
  ...['process', 'performance', 'queueMicrotask', 'structuredClone'],
  ...['AbortController', 'AbortSignal', 'Buffer', 'TextDecoder', 'TextEncoder', 'URL'],
])

type Importer = (specifier: string, options?: object) => Promise<Record<string, unknown>>
let importer: Importer | undefined

function runScript(code: string, line = 1): unknown {
  const importModuleDynamically = constants.USE_MAIN_CONTEXT_DEFAULT_LOADER
  const script = new Script(code, { filename: FILE_NAME, lineOffset: line - 1, importModuleDynamically })
  return script.runInThisContext({ breakOnSigint: true, displayErrors: false })
}

async function prepareImports(): Promise<Importer> {
  if (importer) return importer
  extendImport()
  importer = runScript('(specifier, options) => import(specifier, options)') as Importer
  // The first such import warns that the way in which the shell asks for it is experimental. No user can act on that.
  const { emitWarning } = process
  process.emitWarning = () => {}
  await importer('node:vm').finally(() => Object.assign(process, { emitWarning }))
  return importer
}

function declare(name: string): void {
  if (RESERVED.has(name)) throw new SyntaxError(`The shell needs the global \`${name}\`. Choose another name`)
  // Node's getters, such as `crypto`, would ignore the new value.
  if (Object.getOwnPropertyDescriptor(globalThis, name)?.get) {
    Object.defineProperty(globalThis, name, { value: Reflect.get(globalThis, name), writable: true })
  }
}

async function runImport({ specifier, attributes, bindings }: ImportStatement): Promise<void> {
  const module = await (await prepareImports())(specifier, { with: attributes })
  for (const { name, exported } of bindings) {
    if (exported !== undefined && !(exported in module)) {
      throw new SyntaxError(`${specifier} has no export \`${exported}\`. If it is a type, write \`type\` before it`)
    }
    const value = exported === undefined ? module : module[exported]
    if (Reflect.get(globalThis, name) === value && name in globalThis) continue
    declare(name)
    Reflect.set(globalThis, name, value)
  }
}

/** The statement's value. If that is a promise, such as an action's, it is waited for. */
export async function evaluate(statement: Statement): Promise<unknown> {
  if (statement.kind === 'import') return runImport(statement)
  if (/\bimport\b/.test(statement.code)) await prepareImports()
  for (const name of statement.declares) declare(name)
  return runScript(statement.code, statement.line)
}
