// What a serialized closure may do, as far as its text shows. The scheduler chooses where to run it by this.

import type { AnyNode } from 'acorn'
import type { BuiltinPath } from './builtins'
import { isMutator } from './methods'
import type { ParsedFunction } from './parse'
import { isFunction } from './syntax'
import { callOf, isWritten, literalKey } from './uses'

export interface Traits {
  /** Whether it reads any variable of the user's, which may change while the job runs. */
  readonly hasState: boolean
  /** Whether it may write to what it captures, in a way that only running it shows. */
  readonly mayWrite: boolean
  /** Whether it may change an object that it did not make, such as its record. */
  readonly mayChangeArguments: boolean
  /** Whether one call may take any length of time. */
  readonly mayRunLong: boolean
  /** Whether running it again gives the same records, and has no effect that anyone would notice. */
  readonly isRepeatable: boolean
}

const BLOCKING_CALL = /Sync\b|\bAtomics\b/
/** A repeated group, or three repeats in all: on such a pattern backtracking may take for ever. */
const MAY_BACKTRACK = /\)[*+{]|([*+}].*){3}/s

/** The globals that the language defines and that depend on nothing but their arguments. */
const PURE_GLOBAL =
  /^([A-Z]\w*|parseInt|parseFloat|isNaN|isFinite|(de|en)codeURI(Component)?|atob|btoa|structuredClone)$/
const MAKES_NEW = /^(Array|Object|New)Expression$/
const CHANGES_ARGUMENT = /^(assign|defineProperty|defineProperties|deleteProperty)$/
const IMPURE_MEMBERS = ['random', 'now']

export function mayBacktrack(pattern: string): boolean {
  return MAY_BACKTRACK.test(pattern.replace(/\\.|\[(\\.|[^\]\\])*\]/gs, 'x'))
}

/** A counted loop, a blocking call, recursion or a regular expression, with which one record may be a lot of work. */
export function mayRunLong({ source, links, node: root }: ParsedFunction): boolean {
  const callsItself = (fn: AnyNode): boolean => {
    const parent = links.parents.get(fn)
    const id = ('id' in fn && fn.id) || (parent?.type === 'VariableDeclarator' ? parent.id : undefined)
    if (id?.type !== 'Identifier') return false
    const variable = fn === root ? links.free.get(id.name) : links.variables.get(id)
    return variable?.uses.some(({ start }) => start > fn.start && start < fn.end) ?? false
  }
  const isUnbounded = (node: AnyNode): boolean => {
    if (node.type === 'Literal') return node.regex !== undefined && mayBacktrack(node.regex.pattern)
    return /^(For|While|DoWhile)Statement$/.test(node.type) || (isFunction(node) && callsItself(node))
  }
  return BLOCKING_CALL.test(source) || links.free.has('RegExp') || links.nodes.some(isUnbounded)
}

/** A write to a property, or a call that makes one, unless it is on a constant that holds something new. */
export function mayChangeArguments({ links: { nodes, parents, variables } }: ParsedFunction): boolean {
  const fresh = new Set(
    nodes.flatMap((node) =>
      node.type === 'VariableDeclaration' && node.kind === 'const'
        ? node.declarations.flatMap(({ id, init }) => (init && MAKES_NEW.test(init.type) && variables.get(id)) || [])
        : [],
    ),
  )
  const isFresh = (node: AnyNode): boolean => {
    const variable = variables.get(node)
    return MAKES_NEW.test(node.type) || (variable !== undefined && fresh.has(variable))
  }
  return nodes.some((node) => {
    if (node.type !== 'MemberExpression' || isFresh(node.object)) return false
    const name = callOf(parents, node) && literalKey(node)
    return isWritten(parents, node) || (typeof name === 'string' && (isMutator(name) || CHANGES_ARGUMENT.test(name)))
  })
}

export function isPureBuiltin({ root, keys }: BuiltinPath): boolean {
  return root === 'global' ? PURE_GLOBAL.test(keys[0] ?? '') : root === 'module' && keys[0].startsWith('.')
}

export function mentionsClockOrChance(mentions: ReadonlySet<string>): boolean {
  return IMPURE_MEMBERS.some((name) => mentions.has(name))
}

/** Whether the function sets this free variable's `lastIndex` before every other use of it. */
export function resetsLastIndex({ links: { parents, free } }: ParsedFunction, name: string): boolean {
  const [first, ...rest] = (free.get(name)?.uses ?? []).toSorted((a, b) => a.start - b.start)
  const member = parents.get(first)
  if (member?.type !== 'MemberExpression' || literalKey(member) !== 'lastIndex' || !isWritten(parents, member))
    return false
  const assignment = parents.get(member)
  if (assignment?.type !== 'AssignmentExpression' || assignment.operator !== '=') return false
  let around = parents.get(assignment)
  if (around?.type === 'ExpressionStatement') around = parents.get(around)
  if (around?.type !== 'BlockStatement' && around?.type !== 'SequenceExpression') return false
  const { end } = around
  return rest.every(({ start }) => start >= assignment.end && start < end)
}
