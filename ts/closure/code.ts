// Prepares a function's text for a worker.
//
// All shipped code runs strict, since sloppy code drops a write to a frozen copy in silence. The two modes are made to
// agree: what differs by syntax is refused here, and what differs at run time sends the stage back to the driver.
//
//   (o) => { o.n++ }    becomes    (o) => {try{ o.n++ }catch($e){throw $pairdd.caught($e)}}
//
// A `throw` tells the guard that its error is the code's own, and `text.split(separator)` calls `quickSplit`.

import type { AnyNode, CallExpression, ClassExpression, Identifier } from 'acorn'
import { Refusal } from '../snapshot/refusal'
import { type ParsedFunction, parseFunction, parseSource } from './parse'
import { isFunction, ownerOfThis } from './syntax'
import { isWritten, literalKey } from './uses'

export interface Code {
  /** For a class, only its constructor and instance fields: the rest are properties, and ship as such. */
  readonly parsed: ParsedFunction
  /** The property names and strings in it, which are all the methods that it can call by name. */
  readonly mentions: ReadonlySet<string>
  /** Whether it calls a method whose name it computes. */
  readonly callsUnnamed: boolean
  /** Its own `this` and `super`. */
  readonly receivers: readonly AnyNode[]
  readonly texts: Map<boolean, string>
}

export const HOOKS = '$pairdd'
const CLOSE = `}catch($e){throw ${HOOKS}.caught($e)}`
const UP_TO_ARROW = /(?:\/\*.*?\*\/|\/\/[^\n]*\n|[^/])*?=>/sy

const codes = new WeakMap<ParsedFunction, Code>()

export function codeOf(fn: object): Code {
  const whole = parseFunction(fn)
  if (!whole) throw new Refusal('has private members, or syntax that cannot be read')
  let code = codes.get(whole)
  if (!code) {
    if (whole.links.hasPrivateNames) throw new Refusal('uses #private members')
    code = describe(whole.node.type === 'ClassExpression' ? bareClass(whole.source, whole.node) : whole)
    codes.set(whole, code)
  }
  return code
}

/** Evaluating the whole class would run its static code again. Its parent is linked in later. */
function bareClass(source: string, { body, superClass }: ClassExpression): ParsedFunction {
  const members = body.body.filter((member) =>
    member.type === 'PropertyDefinition'
      ? !member.static
      : member.type === 'MethodDefinition' && member.kind === 'constructor',
  )
  if (members.some((member) => 'computed' in member && member.computed)) {
    throw new Refusal('has a field with a computed name')
  }
  const text = members.map(({ start, end }) => source.slice(start, end)).join(';\n')
  return parseSource(`class ${superClass ? 'extends null ' : ''}{\n${text}\n}`) as ParsedFunction
}

function describe(parsed: ParsedFunction): Code {
  const { nodes, parents } = parsed.links
  const mentions = new Set<string>()
  const receivers: AnyNode[] = []
  let callsUnnamed = false
  for (const node of nodes) {
    if (node.type === 'MemberExpression' || (node.type === 'Property' && parents.get(node)?.type === 'ObjectPattern')) {
      const key = literalKey(node)
      const parent = parents.get(node)
      if (key !== undefined) mentions.add(key)
      else callsUnnamed ||= parent?.type === 'CallExpression' && parent.callee === node
    } else if (node.type === 'Literal' && typeof node.value === 'string') {
      mentions.add(node.value)
    } else if (node.type === 'WithStatement') {
      throw new Refusal('uses `with`')
    } else if (node.type === 'ImportExpression') {
      if (node.source.type !== 'Literal' || !String(node.source.value).startsWith('node:')) {
        throw new Refusal('calls `import()`')
      }
    } else if (node.type === 'MetaProperty' && node.meta.name === 'import') {
      throw new Refusal('uses `import.meta`')
    } else if (node.type === 'MetaProperty' || node.type === 'ThisExpression' || node.type === 'Super') {
      const owner = ownerOfThis(parents, node)
      if (!owner) throw new Refusal('is an arrow function that uses `this`', 'this')
      if (node.type === 'MetaProperty') mentions.add('constructor')
      else if (owner === parsed.node) receivers.push(node)
    }
  }
  if (parsed.links.free.has('arguments')) throw new Refusal('is an arrow function that uses `arguments`')
  return { parsed, mentions, callsUnnamed, receivers, texts: new Map() }
}

/** An expression for the function, or for a method an object that holds it as `method`. */
export function textOf(code: Code, isKnownStrict: boolean): string {
  let text = code.texts.get(isKnownStrict)
  if (text === undefined) {
    if (!isKnownStrict) refuseSloppyMeanings(code.parsed)
    text = instrument(code.parsed, isKnownStrict)
    try {
      new Function(`'use strict'; (${text})`)
    } catch (error) {
      throw new Refusal(`is not valid strict code (${(error as Error).message})`)
    }
    code.texts.set(isKnownStrict, text)
  }
  return text
}

function refuseSloppyMeanings({ links }: ParsedFunction): void {
  const { nodes, parents, variables } = links
  for (const node of nodes) {
    const parent = parents.get(node) as AnyNode
    if (node.type !== 'FunctionDeclaration' || !node.id) continue
    if (parent.type === 'BlockStatement' && isFunction(parents.get(parent) as AnyNode)) continue
    const own = variables.get(node.id)
    if ([...variables.values()].some((other) => other.name === own?.name && other !== own)) {
      throw new Refusal(`declares \`${node.id.name}\` in a block and uses that name outside it`)
    }
  }
  for (const [node, parent] of parents) {
    const owner = node.type === 'Identifier' && node.name === 'arguments' ? ownerOfThis(parents, node) : undefined
    if (!owner || !isFunction(owner)) continue
    const isAssigned = (id: AnyNode): boolean =>
      variables.get(id)?.uses.some((use: Identifier) => isWritten(parents, use)) ?? false
    const isChanged =
      parent.type === 'MemberExpression'
        ? isWritten(parents, parent) || literalKey(parent) === 'callee'
        : parent.type === 'CallExpression' &&
          parent.arguments[0] === node &&
          parent.callee.type === 'MemberExpression' &&
          parent.callee.object.type === 'MemberExpression' &&
          literalKey(parent.callee.object) !== 'slice'
    if (isChanged || owner.params.some(isAssigned))
      throw new Refusal('changes `arguments`, or a parameter that it mirrors')
  }
}

type Edit = [at: number, insertion: string, removed?: number]

/** How V8 names a receiver in its messages. Nothing if a `?.` in it may skip the call. */
function spellingOf(node: AnyNode): string | undefined {
  if (node.type === 'Identifier') return node.name
  if (node.type !== 'MemberExpression' && node.type !== 'CallExpression')
    return node.type === 'Super' ? undefined : '(intermediate value)'
  const inner = node.optional ? undefined : spellingOf(node.type === 'CallExpression' ? node.callee : node.object)
  if (inner === undefined || node.type === 'CallExpression') return inner && `${inner}(...)`
  const key = literalKey(node) ?? spellingOf(node.property)
  return node.computed ? `${inner}[${key}]` : `${inner}.${key}`
}

function splitEdits({ callee, start, arguments: args }: CallExpression, source: string): Edit[] {
  if (callee.type !== 'MemberExpression' || callee.optional || args.length !== 1) return []
  const isPlain = args[0].type === 'Identifier' || (args[0].type === 'Literal' && typeof args[0].value === 'string')
  const dot = callee.property.start - 1
  const spelling = isPlain && source.startsWith('.split(', dot) ? spellingOf(callee.object) : undefined
  if (spelling === undefined) return []
  return [
    [start, ` ${HOOKS}.split(${JSON.stringify(spelling)},`],
    [dot, ',', '.split('.length],
  ]
}

function instrument({ node: root, source, method, links }: ParsedFunction, isKnownStrict: boolean): string {
  const { nodes, parents } = links
  const usingThis = new Set(
    nodes.flatMap((node) => (node.type === 'ThisExpression' ? [ownerOfThis(parents, node)] : [])),
  )
  const openers: Edit[] = []
  const closers: Edit[] = []
  for (const node of nodes) {
    const parent = parents.get(node)
    if (node.type === 'ArrowFunctionExpression' && node.expression) {
      UP_TO_ARROW.lastIndex = node.params.at(-1)?.end ?? node.start
      UP_TO_ARROW.test(source)
      openers.push([UP_TO_ARROW.lastIndex, '{try{return('])
      closers.unshift([node.end, `)${CLOSE}}`])
    } else if (node.type === 'BlockStatement' && node.body.length > 0 && parent) {
      if (!isFunction(parent) && parent.type !== 'TryStatement' && parent.type !== 'CatchClause') continue
      const checksThis = !isKnownStrict && usingThis.has(parent) && parents.get(parent)?.type !== 'MethodDefinition'
      openers.push([node.start + 1, `${checksThis ? `${HOOKS}.receiver(this);` : ''}try{`])
      closers.unshift([node.end - 1, CLOSE])
    } else if (node.type === 'ThrowStatement') {
      openers.push([node.start + 'throw'.length, ` ${HOOKS}.thrown((`])
      closers.unshift([source[node.end - 1] === ';' ? node.end - 1 : node.end, '))'])
    } else if (node.type === 'CallExpression') {
      openers.push(...splitEdits(node, source))
    }
  }
  let text = ''
  let done = method ? root.start : 0
  for (const [at, insertion, removed = 0] of [...openers, ...closers].sort((a, b) => a[0] - b[0])) {
    text += source.slice(done, at) + insertion
    done = at + removed
  }
  text += source.slice(done)
  if (!method || !isFunction(root)) return text
  return `{ ${root.async ? 'async ' : ''}${root.generator ? '*' : ''}method${text} }`
}
