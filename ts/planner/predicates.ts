// Reads a compiled filter as a predicate on the record's fields.

import { decodeRecords } from '../codec'
import type { CompiledFunction, Expr, Slot } from '../compile/ir'
import type { Comparison, Literal, Predicate } from '../lineage/predicate'

const UNKNOWN: Predicate = { kind: 'unknown' }
/** A variable is read again at each use, so a short function may stand for a vast tree. */
const MOST_NODES = 500

/** Each comparison, and the one that means the same with its operands swapped. */
const MIRRORED: Readonly<Partial<Record<string, Comparison>>> = {
  ...{ '===': '===', '!==': '!==', '==': '==', '!=': '!=' },
  ...{ '<': '>', '<=': '>=', '>': '<', '>=': '<=' },
}

/** An expression, with what its variables stand for. The record is the one variable that is bound to nothing. */
interface Term {
  readonly expr: Expr
  readonly scope: ReadonlyMap<Slot, Term>
}

function resolve(term: Term): Term {
  const { expr, scope } = term
  if (expr.kind === 'variable') return scope.has(expr.slot) ? resolve(scope.get(expr.slot) as Term) : term
  if (expr.kind !== 'let') return term
  let inner = scope
  for (const { slot, value } of expr.bindings) inner = new Map(inner).set(slot, { expr: value, scope: inner })
  return resolve({ expr: expr.body, scope: inner })
}

function literalOf({ expr }: Term): { readonly value: Literal } | undefined {
  if (expr.kind === 'string' || expr.kind === 'boolean') return { value: expr.value }
  if (expr.kind === 'number') return { value: Number(expr.value) }
  if (expr.kind === 'null') return { value: null }
  return expr.kind === 'undefined' ? { value: undefined } : undefined
}

function fieldOf({ expr, scope }: Term): string | undefined {
  if (expr.kind !== 'member') return undefined
  const [object, key] = [expr.object, expr.key].map((part) => resolve({ expr: part, scope }).expr)
  return object.kind === 'variable' && object.slot === 0 && key.kind === 'string' ? key.value : undefined
}

function comparison(left: Term, op: Comparison | undefined, right: Term): Predicate | undefined {
  const [field, literal] = [fieldOf(left), literalOf(right)]
  return op && field !== undefined && literal ? { kind: 'compare', field, op, value: literal.value } : undefined
}

export function predicateOf({ body, constants = [] }: CompiledFunction): Predicate {
  let nodes = 0

  const membership = ({ expr }: Term, item: Term): Predicate | undefined => {
    const field = fieldOf(item)
    if (field === undefined || expr.kind !== 'constant') return undefined
    const [values] = decodeRecords(Buffer.from(constants[expr.index], 'base64'))
    return Array.isArray(values) || values instanceof Set ? { kind: 'in', field, values: [...values] } : undefined
  }

  const read = (term: Term): Predicate => {
    if (++nodes > MOST_NODES) return UNKNOWN
    const { expr, scope } = resolve(term)
    const part = (inner: Expr): Term => resolve({ expr: inner, scope })
    if (expr.kind === 'unary' && expr.op === '!') return { kind: 'not', operand: read(part(expr.operand)) }
    if (expr.kind === 'logical' && expr.op !== '??') {
      return { kind: expr.op === '&&' ? 'and' : 'or', left: read(part(expr.left)), right: read(part(expr.right)) }
    }
    if (expr.kind === 'if') {
      const test = read(part(expr.test))
      const arm = (when: Predicate, value: Expr): Predicate[] => {
        const literal = literalOf(part(value))
        if (literal) return literal.value ? [when] : []
        return [{ kind: 'and', left: when, right: read(part(value)) }]
      }
      const [left = UNKNOWN, right] = [
        ...arm(test, expr.consequent),
        ...arm({ kind: 'not', operand: test }, expr.alternate),
      ]
      return right ? { kind: 'or', left, right } : left
    }
    if (expr.kind === 'binary' && MIRRORED[expr.op]) {
      const [left, right] = [part(expr.left), part(expr.right)]
      return comparison(left, expr.op as Comparison, right) ?? comparison(right, MIRRORED[expr.op], left) ?? UNKNOWN
    }
    if (expr.kind !== 'call' || expr.args.length !== 2) return UNKNOWN
    const { name } = expr
    const [receiver, argument] = expr.args.map(part)
    const isSearch = name === 'startsWith' || name === 'endsWith' || name === 'includes'
    const listed = name === 'has' || name === 'includes' ? membership(receiver, argument) : undefined
    return listed ?? comparison(receiver, isSearch ? name : undefined, argument) ?? UNKNOWN
  }

  return read({ expr: body, scope: new Map() })
}
