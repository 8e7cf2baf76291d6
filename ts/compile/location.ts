// The file and line of a construct in a user's function. Only the debugger knows where a function was written.

import { Session } from 'node:inspector'
import { SourceMap } from 'node:module'
import { basename } from 'node:path'
import { runInThisContext } from 'node:vm'
import type { ParsedFunction } from '../closure/parse'

/** An offset into the text of a function. */
export interface Place {
  readonly fn: object
  readonly parsed: ParsedFunction
  readonly offset: number
}

interface Position {
  readonly scriptId: string
  readonly lineNumber: number
  readonly columnNumber: number
}

interface Script {
  readonly url: string
  readonly sourceMapURL?: string | undefined
  map?: SourceMap
}

const scripts = new Map<string, Script>()

function ask<Reply>(session: Session, method: string, parameters?: object): Reply {
  let reply: unknown
  session.post(method, parameters, (_error, result) => {
    reply = result
  })
  return reply as Reply
}

function positionOf(session: Session, fn: object): Position {
  const global = runInThisContext('globalThis')
  global.__pairddFunction = fn
  const { result } = ask<{ result: { objectId: string } }>(session, 'Runtime.evaluate', {
    expression: '__pairddFunction',
  })
  delete global.__pairddFunction
  const { internalProperties } = ask<{ internalProperties: { name: string; value: { value: Position } }[] }>(
    session,
    'Runtime.getProperties',
    { objectId: result.objectId, ownProperties: true },
  )
  return internalProperties.filter(({ name }) => name === '[[FunctionLocation]]')[0].value.value
}

function scriptOf(session: Session, scriptId: string): Script {
  if (!scripts.has(scriptId)) {
    session.on('Debugger.scriptParsed', ({ params: { scriptId, url, sourceMapURL } }) => {
      if (url && !url.startsWith('node:') && !scripts.has(scriptId)) scripts.set(scriptId, { url, sourceMapURL })
    })
    ask(session, 'Debugger.enable')
    if (!scripts.has(scriptId)) scripts.set(scriptId, { url: '' })
  }
  return scripts.get(scriptId) as Script
}

function siteIn(script: Script, line: number, column: number): string | undefined {
  const inline = script.sourceMapURL?.match(/^data:.*?;base64,(.*)/)?.[1]
  if (inline) script.map ??= new SourceMap(JSON.parse(Buffer.from(inline, 'base64').toString()))
  const entry = script.map?.findEntry(line, column)
  if (entry && 'originalSource' in entry) return `${basename(entry.originalSource)}:${entry.originalLine + 1}`
  return script.url ? `${decodeURIComponent(basename(script.url.replace(/\?.*/, '')))}:${line + 1}` : undefined
}

/** Such as `parse.ts:12`. Nothing for code that has no file, or where there is no inspector. */
export function locate({ fn, parsed: { node, source }, offset }: Place): string | undefined {
  const session = new Session()
  try {
    session.connect()
    const { scriptId, lineNumber, columnNumber } = positionOf(session, fn)
    // V8 places an arrow function at its start, and any other at its parameters: a class at those of its constructor.
    const owner = node.type === 'ClassExpression' ? Math.max(0, source.search(/\bconstructor\s*\(/)) : 0
    const anchor =
      node.type === 'ArrowFunctionExpression' || (node.type === 'ClassExpression' && !owner)
        ? 0
        : source.indexOf('(', owner)
    const lineOf = (at: number): number => source.slice(0, at).split('\n').length
    const lines = lineOf(offset) - lineOf(anchor)
    const column = lines === 0 ? columnNumber + offset - anchor : offset - source.lastIndexOf('\n', offset - 1) - 1
    return siteIn(scriptOf(session, scriptId), lineNumber + lines, column)
  } catch {
    return undefined
  } finally {
    session.disconnect()
  }
}
