// Teaches `require` and `import` to load TypeScript, and to find this copy of pairdd.

import Module from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { redirect, TYPESCRIPT_EXTENSIONS } from './resolve'
import { compileFile } from './typescript'

/** Node 20 has no public hooks for `require`. These are the ones that every TypeScript runner uses. */
interface Loader {
  _resolveFilename(specifier: string, parent: { filename?: string | null } | undefined, ...rest: unknown[]): string
  _extensions: Record<string, (module: { _compile(code: string, file: string): void }, file: string) => void>
}

export function extendRequire(): void {
  process.setSourceMapsEnabled(true)
  const loader = Module as unknown as Loader
  const resolveFilename = loader._resolveFilename.bind(loader)
  loader._resolveFilename = (specifier, parent, ...rest) =>
    resolveFilename(redirect(specifier, parent?.filename ?? undefined) ?? specifier, parent, ...rest)
  for (const extension of TYPESCRIPT_EXTENSIONS) {
    loader._extensions[extension] = (module, file) => module._compile(compileFile(file), file)
  }
}

export function extendImport(job?: string): void {
  Module.register(pathToFileURL(join(__dirname, 'hooks.js')), { data: job })
}
