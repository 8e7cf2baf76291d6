// Turns TypeScript into JavaScript, with the part of SWC that Node itself uses from version 22. Types are not checked.

import { readFileSync } from 'node:fs'
import { pathToFileURL } from 'node:url'

/** What SWC throws. */
export interface Diagnostic {
  readonly code: 'InvalidSyntax' | 'UnsupportedSyntax'
  readonly message: string
  readonly snippet: string
  readonly startLine: number
  readonly startColumn: number
  readonly endLine: number
  readonly endColumn: number
}

/** Loaded when first used, as a job in JavaScript has no need of it. */
function swc(): typeof import('@swc/wasm-typescript') {
  return require('@swc/wasm-typescript')
}

export function isDiagnostic(thrown: unknown): thrown is Diagnostic {
  return typeof thrown === 'object' && thrown !== null && 'snippet' in thrown
}

export function syntaxError({ message, snippet, startLine, startColumn }: Diagnostic, file: string): SyntaxError {
  return new SyntaxError(`${message}, at ${file}:${startLine}:${startColumn + 1}\n${snippet.trimEnd()}`)
}

/** A file's code, with a source map. As under `tsc`, an import that is used only as a type is dropped. */
export function compileFile(file: string): string {
  try {
    const { code, map = '' } = swc().transformSync(readFileSync(file, 'utf8'), {
      mode: 'transform',
      filename: pathToFileURL(file).href,
      sourceMap: true,
      transform: { verbatimModuleSyntax: false, noEmptyExport: true },
    })
    return `${code}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`
  } catch (thrown) {
    throw isDiagnostic(thrown) ? syntaxError(thrown, file) : thrown
  }
}

/** Blanks out the types, which leaves the rest as it was typed, unless code must be made for an enum or the like. */
export function compileSnippet(source: string): string {
  try {
    return swc().transformSync(source, { mode: 'strip-only' }).code
  } catch (thrown) {
    if (!isDiagnostic(thrown) || thrown.code !== 'UnsupportedSyntax') throw thrown
    const transform = { verbatimModuleSyntax: true, noEmptyExport: true }
    return swc().transformSync(source, { mode: 'transform', transform }).code
  }
}
