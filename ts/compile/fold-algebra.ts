// What a compiled fold lets the planner do with its input: cut it, join it or reorder it.

import type { Aggregator } from '../lineage/node'
import type { AggregateOp, FoldSpec, Shape } from './fold-spec'

/** What `value` holds in each slot of `shape`. */
function slotsOf(shape: Shape, value: unknown): unknown[] {
  if (shape.kind === 'number' || shape.kind === 'vector') return [value]
  const parts = shape.kind === 'tuple' ? [...shape.items.entries()] : shape.fields
  return parts.flatMap(([key, part]) => slotsOf(part, (value as Record<PropertyKey, unknown> | undefined)?.[key]))
}

/** Whether folding `start` in twice is the same as once. */
function mayRepeat(op: AggregateOp, slot: number, start: unknown): boolean {
  const { kind } = op
  if (kind === 'add' || kind === 'bitXor') return start === 0
  if (kind === 'last') return false
  if (kind === 'multiply') return start === 1
  return kind !== 'argBest' || op.by === slot
}

/** An arg-min or arg-max is associative only if the slot that it compares is chosen by the same test. */
function isAssociativeSlot(op: AggregateOp, slots: readonly AggregateOp[]): boolean {
  if (op.kind !== 'argBest') return true
  const by = slots[op.by]
  if (by.kind === 'argBest') return by.by === op.by && keepsLess(by) === keepsLess(op)
  return by.kind === (keepsLess(op) ? 'min' : 'max')
}

function keepsLess({ test, keepOld }: Extract<AggregateOp, { kind: 'argBest' }>): boolean {
  return test.startsWith('<') === keepOld
}

/** Whether a fold of numbers gives the same however its input is cut into runs, whose states are then merged in order. */
export function isAssociative(aggregator: Aggregator, { slots, sketchPrecision }: FoldSpec): boolean {
  if (!slots) return sketchPrecision !== undefined
  const { create, contribution, update, merge, shape } = slots
  if (JSON.stringify(update) !== JSON.stringify(merge)) return false
  if (!update.every((op) => isAssociativeSlot(op, update))) return false
  if (aggregator.kind !== 'zero') return JSON.stringify(create) === JSON.stringify(contribution)
  const starts = slotsOf(shape, aggregator.zero)
  return update.every((op, slot) => mayRepeat(op, slot, starts[slot]))
}

/** Whether an associative fold of numbers also gives the same in any order of its input. */
export function isCommutative({ slots }: FoldSpec): boolean {
  return (slots?.update ?? []).every((op, slot) =>
    op.kind === 'argBest' ? op.by === slot : op.kind !== 'first' && op.kind !== 'last',
  )
}

/** Whether an associative fold stays so on values that are not numbers, such as NaN, strings and bigints. */
export function isAssociativeOnAnyValues(aggregator: Aggregator, { slots }: FoldSpec): boolean {
  return !slots || (aggregator.kind === 'reduce' && slots.update.every(({ kind }) => kind !== 'argBest'))
}
