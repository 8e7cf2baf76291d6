// From what was typed to statements that can each run as a script.
//
// A script's `const` can never be declared again, and one inside an async wrapper is lost at its end. So each
// declaration becomes an assignment to a global, which is also where a task's function will look for it:
//
//   const [a, b] = await f()   ->   (async () => { ([a, b] = await f()) })()

import { type AnyNode, type ImportDeclaration, parse, tokenizer, type VariableDeclaration } from 'acorn'
import { namesIn } from '../../closure/syntax'
import { compileSnippet, type Diagnostic, isDiagnostic, syntaxError } from '../typescript'

export const FILE_NAME = '<console>'

export type Statement = ScriptStatement | ImportStatement

export interface ScriptStatement {
  readonly kind: 'script'
  /** Its value is the one to print, or a promise of that. */
  readonly code: string
  /** Counted from 1, within what was typed. */
  readonly line: number
  readonly declares: readonly string[]
}

export interface ImportStatement {
  readonly kind: 'import'
  readonly specifier: string
  readonly attributes: Record<string, unknown>
  /** `exported` is absent for the whole module. */
  readonly bindings: readonly { readonly name: string; readonly exported?: string }[]
}

export type Parsed =
  { readonly statements: readonly Statement[] } | { readonly error: unknown; readonly isIncomplete: boolean }

export function parseEntry(source: string): Parsed {
  // At a prompt, braces are far likelier to be an object than a block.
  if (/^\s*\{[\s\S]*\}\s*$/.test(source)) {
    const asObject = parseEntry(`(${source})`)
    if ('statements' in asObject) return asObject
  }
  try {
    const code = compileSnippet(source)
    const options = { allowAwaitOutsideFunction: true, allowImportExportEverywhere: true, locations: true }
    const { body } = parse(code, { ecmaVersion: 'latest', preserveParens: true, ...options })
    const ordered = [...body.filter(isHoisted), ...body.filter((node) => !isHoisted(node))]
    return { statements: ordered.filter(({ type }) => type !== 'EmptyStatement').map((node) => rewrite(node, code)) }
  } catch (thrown) {
    if (!isDiagnostic(thrown)) return { error: thrown, isIncomplete: false }
    return { error: syntaxError(thrown, FILE_NAME), isIncomplete: isAtEnd(thrown) || isLeftOpen(source) }
  }
}

/** A namespace compiles to code that uses a `var` above its declaration. */
function isHoisted(node: AnyNode): boolean {
  if (node.type === 'VariableDeclaration') return node.kind === 'var' && node.declarations.every(({ init }) => !init)
  return node.type === 'ImportDeclaration' || node.type === 'FunctionDeclaration'
}

/** The end of the input is the only token with no width. */
function isAtEnd({ startLine, startColumn, endLine, endColumn }: Diagnostic): boolean {
  return startLine === endLine && startColumn === endColumn
}

/** A mistake inside brackets waits for them to close, or the lines after it would run as statements of their own. */
function isLeftOpen(source: string): boolean {
  let depth = 0
  let last = ''
  try {
    for (const { type } of tokenizer(source, { ecmaVersion: 'latest' })) {
      last = type.label
      if (['(', '[', '{', '${'].includes(type.label)) depth++
      else if ([')', ']', '}'].includes(type.label) && --depth < 0) return false
    }
    return depth > 0 || last === '='
  } catch (error) {
    const { message } = error as SyntaxError
    if (/^Unterminated (template|comment)/.test(message) || source.endsWith('\\')) return true
    // Nothing can be told past a broken token, such as a string with no end. A closing bracket in the margin ends it.
    return depth > 0 && !/^(\S.*)?[)\]}];?\s*$/.test(source.slice(source.lastIndexOf('\n') + 1))
  }
}

function rewrite(node: AnyNode, source: string): Statement {
  const textOf = ({ start, end }: { start: number; end: number }): string => source.slice(start, end)
  const line = node.loc?.start.line ?? 1
  const inScope = [...outsideFunctions(node)]
  const awaits = inScope.some(({ type, ...rest }) => type === 'AwaitExpression' || ('await' in rest && rest.await))
  const wrap = (body: string): string => (awaits ? `(async () => { ${body} })()` : body)

  switch (node.type) {
    case 'ImportDeclaration':
      return importOf(node)
    case 'ExportNamedDeclaration':
    case 'ExportDefaultDeclaration':
    case 'ExportAllDeclaration':
      if (node.type === 'ExportNamedDeclaration' && node.declaration) return rewrite(node.declaration, source)
      throw new SyntaxError('There is nothing to export to at the prompt')
    case 'ExpressionStatement':
      return { kind: 'script', code: wrap(`${awaits ? 'return ' : ''}${textOf(node)}`), line, declares: [] }
    case 'FunctionDeclaration':
      return { kind: 'script', code: textOf(node), line, declares: namesIn(node.id) }
    case 'ClassDeclaration': {
      const declares = namesIn(node.id)
      return { kind: 'script', code: wrap(`void (${declares[0]} = ${textOf(node)})`), line, declares }
    }
    case 'VariableDeclaration':
      if (node.kind.endsWith('using')) throw new SyntaxError('`using` needs a block around it at the prompt')
      if (node.kind !== 'var' || awaits) {
        return { kind: 'script', code: wrap(assignments(node, source)), line, declares: declaredBy(node) }
      }
  }
  const vars = inScope.flatMap((inner) =>
    inner.type === 'VariableDeclaration' && inner.kind === 'var' ? declaredBy(inner) : [],
  )
  const declares = [...new Set(vars)]
  // The `void` keeps a block's last value, which may be a job meant for the background, from being waited for.
  if (!awaits) return { kind: 'script', code: `${textOf(node)}\n;void 0`, line, declares }
  // A `var` would belong to the wrapper, so its value is passed in and copied out.
  const copyOut = `Object.assign(globalThis, { ${declares} })`
  const current = declares.map((name) => `globalThis.${name}`)
  const code = `(async (${declares}) => { try { ${textOf(node)} } finally { ${copyOut} } })(${current})`
  return { kind: 'script', code, line, declares }
}

/** Keeps the line breaks, so that errors and RDDs name the right line. */
function assignments(node: VariableDeclaration, source: string): string {
  let code = 'void ('
  let position = node.start + node.kind.length
  for (const { start, end, init } of node.declarations) {
    const text = source.slice(start, end)
    const unset = node.kind === 'var' ? ` = globalThis.${text}` : ' = undefined'
    code += `${source.slice(position, start)}${text}${init ? '' : unset}`
    position = end
  }
  return `${code})`
}

function importOf({ source, specifiers, attributes }: ImportDeclaration): ImportStatement {
  const nameOf = (node: AnyNode): string =>
    node.type === 'Identifier' ? node.name : node.type === 'Literal' ? String(node.value) : ''
  return {
    kind: 'import',
    specifier: nameOf(source),
    attributes: Object.fromEntries(attributes.map(({ key, value }) => [nameOf(key), value.value])),
    bindings: specifiers.map((specifier) => {
      const { name } = specifier.local
      if (specifier.type === 'ImportNamespaceSpecifier') return { name }
      return { name, exported: specifier.type === 'ImportSpecifier' ? nameOf(specifier.imported) : 'default' }
    }),
  }
}

function declaredBy({ declarations }: VariableDeclaration): string[] {
  return declarations.flatMap(({ id }) => namesIn(id))
}

function* outsideFunctions(node: AnyNode): Generator<AnyNode> {
  yield node
  if (node.type.includes('Function') || node.type === 'StaticBlock') return
  for (const child of Object.values(node).flat()) {
    if (typeof child?.type === 'string') yield* outsideFunctions(child)
  }
}
