// Whether a result may hold a captured object itself. The engine would give a copy, which later code could tell.
//
// A value's height is how many lookups lead from it past the last captured object in it: 0 if it holds none, 1 for a
// captured array of strings, 2 for a Map of those. So `names[id]` leaks nothing, and `[id, names]` does.

import { builtinNamed, givesPrimitive } from '../builtins'
import type { Expr, Slot } from '../ir'

const around = (height: number): number => (height > 0 ? height + 1 : 0)
const inside = (height: number): number => Math.max(height - 1, 0)
const highest = (heights: readonly number[]): number => heights.reduce((a, b) => Math.max(a, b), 0)

function heightOfCall(name: string, args: readonly number[]): number {
  const builtin = builtinNamed(name)
  if (givesPrimitive(builtin) || builtin.gives === 'fresh') return 0
  if (builtin.gives === 'part') return inside(args[0])
  if (name === 'asArray') return args[0]
  return builtin.gives === 'copy' ? around(inside(highest(args))) : around(around(highest(args)))
}

export function leaksConstants(body: Expr, constants: readonly number[]): boolean {
  // No slot is bound twice, so one table serves every scope.
  const slots = new Map<Slot, number>()
  const heightOf = (expr: Expr): number => {
    switch (expr.kind) {
      case 'constant':
        return constants[expr.index]
      case 'variable':
        return slots.get(expr.slot) ?? 0
      case 'let':
        for (const { slot, value } of expr.bindings) slots.set(slot, heightOf(value))
        return heightOf(expr.body)
      case 'if':
        return Math.max(heightOf(expr.consequent), heightOf(expr.alternate))
      case 'logical':
        return Math.max(heightOf(expr.left), heightOf(expr.right))
      case 'array':
        return around(highest(expr.items.map(heightOf)))
      case 'object':
        return around(highest(expr.fields.map(([, value]) => heightOf(value))))
      case 'member':
        return inside(heightOf(expr.object))
      case 'call':
        return heightOfCall(expr.name, expr.args.map(heightOf))
      case 'each': {
        const item = inside(heightOf(expr.array))
        slots.set(expr.item, item)
        if (expr.method === 'map' || expr.method === 'flatMap') return around(heightOf(expr.body))
        if (expr.method === 'filter') return around(item)
        return expr.method === 'find' ? item : 0
      }
      case 'reduce': {
        const item = inside(heightOf(expr.array))
        slots.set(expr.item, item)
        const first = expr.initial ? heightOf(expr.initial) : item
        // Each round may wrap the last one's result once more.
        return first > 0 || heightOf(expr.body) > 0 ? Number.POSITIVE_INFINITY : 0
      }
      default:
        return 0
    }
  }
  return constants.length > 0 && heightOf(body) > 0
}
