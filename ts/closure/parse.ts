// Reads a function's own text.

import type * as Acorn from 'acorn'
import { type Links, link, ownerOfThis } from './syntax'

export type FunctionNode = Acorn.FunctionExpression | Acorn.ArrowFunctionExpression | Acorn.ClassExpression

export interface ParsedFunction {
  /** For a method, getter or setter, its value: the parameters and the body. Positions are offsets into `source`. */
  readonly node: FunctionNode
  readonly source: string
  /** The names that it uses and does not declare, globals included. A recursive function's own name is one. */
  readonly freeNames: readonly string[]
  /** Whether it uses `this`, `super` or `new.target`: its own, or for an arrow function those around it. */
  readonly usesThis: boolean
  /** Present when the text is valid only inside an object literal. */
  readonly method: Acorn.Property | undefined
  readonly links: Links
}

/** Bounds the cache by the total length of the sources in it, since a tree's size follows its text's. */
const MAX_CACHED_CHARACTERS = 1_000_000

const OPTIONS: Acorn.Options = {
  ecmaVersion: 'latest',
  allowSuperOutsideMethod: true,
  allowImportExportEverywhere: true,
  checkPrivateFields: false,
}

const cache = new Map<string, ParsedFunction | undefined>()
let cachedCharacters = 0
let acorn: typeof Acorn | undefined

/** Nothing for a native or bound function, or for syntax that the parser does not know. */
export function parseFunction(fn: unknown): ParsedFunction | undefined {
  if (typeof fn !== 'function') return undefined
  const source = Function.prototype.toString.call(fn)
  if (cache.has(source)) return cache.get(source)
  const parsed = parseSource(source)
  cachedCharacters += source.length
  for (const oldest of cache.keys()) {
    if (cachedCharacters <= MAX_CACHED_CHARACTERS) break
    cachedCharacters -= oldest.length
    cache.delete(oldest)
  }
  cache.set(source, parsed)
  return parsed
}

export function parseSource(source: string): ParsedFunction | undefined {
  if (source.endsWith('{ [native code] }')) return undefined
  const expression = expressionIn(source, '', '')
  if (
    expression?.type === 'ArrowFunctionExpression' ||
    expression?.type === 'FunctionExpression' ||
    expression?.type === 'ClassExpression'
  ) {
    return describe(source, expression, undefined)
  }
  const literal = expressionIn(source, '{', '}')
  const method = literal?.type === 'ObjectExpression' ? literal.properties[0] : undefined
  if (method?.type !== 'Property' || method.value.type !== 'FunctionExpression') return undefined
  const parsed = describe(source, method.value, method)
  for (const node of new Set([...parsed.links.parents.keys(), method.value])) {
    node.start -= 1
    node.end -= 1
  }
  return parsed
}

function expressionIn(source: string, open: string, close: string): Acorn.Expression | undefined {
  acorn ??= require('acorn') as typeof Acorn
  const text = open + source + close
  try {
    const expression = acorn.parseExpressionAt(text, 0, OPTIONS)
    return expression.end === text.length ? expression : undefined
  } catch {
    return undefined
  }
}

function describe(source: string, node: FunctionNode, method: Acorn.Property | undefined): ParsedFunction {
  const links = link(node)
  const usesThis = links.nodes.some((inner) => {
    const isContextual =
      inner.type === 'ThisExpression' ||
      inner.type === 'Super' ||
      (inner.type === 'MetaProperty' && inner.meta.name === 'new')
    return isContextual && (ownerOfThis(links.parents, inner) ?? node) === node
  })
  return { node, source, freeNames: [...links.free.keys()], usesThis, method, links }
}
