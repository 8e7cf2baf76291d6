// Whether a vectorised step's results surely hold no object twice.
//
// Each thing in a result that may be an object is named by its path from the record, or from a call that made it afresh.
// No path may start with another.

import { builtinNamed, givesPrimitive } from '../builtins'
import type { CompiledStep, Expr, Slot } from '../ir'
import { PARAMETER } from './program'

type Path = readonly unknown[]

/** `isBuilt`: the paths are those of anything in the value, so a lookup cannot make them longer. */
interface Objects {
  readonly paths: readonly Path[]
  readonly isBuilt: boolean
}

const NONE: Objects = { paths: [], isBuilt: false }
/** The empty path starts every other, and twice over it clashes even alone. */
const UNKNOWN: Objects = { paths: [[], []], isBuilt: true }
const MAX_PATHS = 64

const only = (path: Path): Objects => ({ paths: [path], isBuilt: false })

function objectsIn(expr: Expr, slots: Map<Slot, Objects>): Objects {
  const all = (parts: readonly Expr[], own: readonly Path[]): Objects => {
    const paths = [...own, ...parts.flatMap((part) => objectsIn(part, slots).paths)]
    return paths.length > MAX_PATHS ? UNKNOWN : { paths, isBuilt: true }
  }
  switch (expr.kind) {
    case 'variable':
      return slots.get(expr.slot) ?? UNKNOWN
    case 'let':
      for (const { slot, value } of expr.bindings) slots.set(slot, objectsIn(value, slots))
      return objectsIn(expr.body, slots)
    case 'if':
      return all([expr.consequent, expr.alternate], [])
    case 'logical':
      return all(expr.op === '&&' ? [expr.right] : [expr.left, expr.right], [])
    case 'array':
      return all(expr.items, [[expr, 'itself']])
    case 'object':
      return all(
        expr.fields.map(([, value]) => value),
        [[expr, 'itself']],
      )
    case 'member': {
      const { paths, isBuilt } = objectsIn(expr.object, slots)
      const { key } = expr
      if (isBuilt || (key.kind !== 'string' && key.kind !== 'number')) return { paths, isBuilt: true }
      return { paths: paths.map((path) => [...path, key.value === '-0' ? '0' : String(key.value)]), isBuilt }
    }
    case 'regex':
      return expr.method === 'test' ? NONE : only([expr])
    case 'call': {
      const builtin = builtinNamed(expr.name)
      if (expr.name === 'asArray') return objectsIn(expr.args[0], slots)
      return givesPrimitive(builtin) ? NONE : builtin.gives === 'fresh' ? only([expr]) : UNKNOWN
    }
    case 'constant':
    case 'each':
    case 'reduce':
    case 'bytecode':
      return UNKNOWN
    default:
      return NONE
  }
}

export function givesTrees({ kind, f }: Extract<CompiledStep, { f: unknown }>): boolean {
  if (kind === 'filter') return true
  if (kind === 'flatMapValues') return false
  const record = only(['record'])
  const paths = [...objectsIn(f.body, new Map([[PARAMETER, record]])).paths, ...(kind === 'keyBy' ? record.paths : [])]
  const starts = (path: Path, other: Path): boolean => path.every((step, at) => step === other[at])
  return !paths.some((path, at) => paths.some((other, otherAt) => at !== otherAt && starts(path, other)))
}
