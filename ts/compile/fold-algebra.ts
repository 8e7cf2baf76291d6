// What a compiled fold lets the planner do with its input: cut it, join it or reorder it.

import type { Aggregator } from '../lineage/node'
import type { FoldSpec, LaneOp, Shape } from './fold-spec'

/** What `value` holds in each lane of `shape`. */
function lanesOf(shape: Shape, value: unknown): unknown[] {
  if (shape.kind === 'number') return [value]
  const parts = shape.kind === 'tuple' ? [...shape.items.entries()] : shape.fields
  return parts.flatMap(([key, part]) => lanesOf(part, (value as Record<PropertyKey, unknown> | undefined)?.[key]))
}

/** Whether folding `start` in twice is the same as once. */
function mayRepeat(op: LaneOp, lane: number, start: unknown): boolean {
  const { kind } = op
  if (kind === 'add' || kind === 'bitXor') return start === 0
  if (kind === 'last') return false
  if (kind === 'multiply') return start === 1
  return kind !== 'pick' || op.by === lane
}

/** An arg-min or arg-max is associative only if the lane that it compares is chosen by the same test. */
function isAssociativeLane(op: LaneOp, lanes: readonly LaneOp[]): boolean {
  if (op.kind !== 'pick') return true
  const by = lanes[op.by]
  if (by.kind === 'pick') return by.by === op.by && keepsLess(by) === keepsLess(op)
  return by.kind === (keepsLess(op) ? 'min' : 'max')
}

function keepsLess({ test, keepOld }: Extract<LaneOp, { kind: 'pick' }>): boolean {
  return test.startsWith('<') === keepOld
}

/** Whether a fold of numbers gives the same however its input is cut into runs, whose states are then merged in order. */
export function isAssociative(
  aggregator: Aggregator,
  { create, contribution, update, merge, shape }: FoldSpec,
): boolean {
  if (JSON.stringify(update) !== JSON.stringify(merge)) return false
  if (!update.every((op) => isAssociativeLane(op, update))) return false
  if (aggregator.kind !== 'zero') return JSON.stringify(create) === JSON.stringify(contribution)
  const starts = lanesOf(shape, aggregator.zero)
  return update.every((op, lane) => mayRepeat(op, lane, starts[lane]))
}

/** Whether an associative fold of numbers also gives the same in any order of its input. */
export function isCommutative({ update }: FoldSpec): boolean {
  return update.every((op, lane) => (op.kind === 'pick' ? op.by === lane : op.kind !== 'first' && op.kind !== 'last'))
}

/** Whether an associative fold stays so on values that are not numbers, such as NaN, strings and bigints. */
export function isAssociativeOnAnyValues(aggregator: Aggregator, { update }: FoldSpec): boolean {
  return aggregator.kind === 'reduce' && update.every(({ kind }) => kind !== 'pick')
}
