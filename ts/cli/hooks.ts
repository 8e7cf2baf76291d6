// Hooks for `import`, which Node runs on a thread of their own.

import type { LoadHook, ResolveHook } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { compileFunction } from 'node:vm'
import { isTypeScript, redirect } from './resolve'
import { compileFile } from './typescript'

/** The module that Node is asked to start with, and that `resolve` swaps for the job. */
export const STAND_IN = join(__dirname, 'stand-in.mjs')

let job: string | undefined

function pathOf(url: string | undefined): string | undefined {
  return url?.startsWith('file:') ? fileURLToPath(url) : undefined
}

/** Going by its code, not by package.json: there `npm init` says CommonJS, which has no top-level `await`. */
function isCommonJs(file: string, code: string): boolean {
  if (!file.endsWith('.ts')) return file.endsWith('.cts')
  try {
    compileFunction(code)
  } catch {
    return false
  }
  return /\b(require|exports|__dirname|__filename)\b/.test(code)
}

export function initialize(file: string | undefined): void {
  job = file
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const isStart = context.parentURL === undefined && pathOf(specifier) === STAND_IN
  const file = isStart ? job : redirect(specifier, pathOf(context.parentURL))
  return next(file ? pathToFileURL(file).href : specifier, context)
}

export const load: LoadHook = (url, context, next) => {
  const file = pathOf(url)
  if (!file || !isTypeScript(file)) return next(url, context)
  const source = compileFile(file)
  // With no source, Node hands the file to `require`.
  if (isCommonJs(file, source)) return { format: 'commonjs', shortCircuit: true }
  return { format: 'module', source, shortCircuit: true }
}
