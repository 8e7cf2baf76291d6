// Loops over whatever can be iterated.

import type { Walk } from '../bytecode'
import { holdsCode } from '../constants'
import { requireIteration } from '../intrinsics'
import { refuse } from '../refusal'
import { type InRegister, type Iterator, inRegister, known, type Label, type Operand } from './operands'
import type { Unit } from './unit'

/** A captured array of functions is no data, but a short one can be walked while compiling. */
const MAX_UNROLLED = 64

export function unrolled(source: Operand): Operand[] | undefined {
  const items = source.kind === 'known' ? source.value : undefined
  return Array.isArray(items) && items.length <= MAX_UNROLLED && holdsCode(items) ? Array.from(items, known) : undefined
}

/** Writes one step of a walk: gives the next item, or jumps to `end`. */
export function stepper(unit: Unit, operand: Operand, walk: Walk): (end: Label) => InRegister {
  requireIteration()
  const source = unit.register(unit.stable(operand))
  const position = unit.variable(known(0)).register
  return (target) => unit.result((to) => ({ op: 'next', to, source, position, walk, target }))
}

/** An iterator that can be read once, and not from within a loop that it was made outside of. */
export function once(unit: Unit, isGenerator: boolean, each: Iterator['each']): Iterator {
  const { loops } = unit
  let isRead = false
  return {
    kind: 'iterator',
    isGenerator,
    each(consume) {
      if (isRead || unit.loops !== loops) refuse('may read an iterator twice', 'spread it into an array')
      isRead = true
      each(consume)
    },
  }
}

export function iteratorOf(unit: Unit, source: Operand, walk: Walk): Iterator {
  const next = stepper(unit, source, walk)
  return once(unit, false, (consume) => {
    const end: Label = {}
    unit.loop(() => consume(next(end)))
    unit.place(end)
  })
}

/** As `for...of`. */
export function forEachItem(unit: Unit, source: Operand, consume: (item: Operand) => void): void {
  const items = unrolled(source)
  if (items) requireIteration()
  if (items) for (const item of items) consume(item)
  else (source.kind === 'iterator' ? source : iteratorOf(unit, source, 'items')).each(consume)
}

/** `array.push(...source)` */
export function pushAll(unit: Unit, array: Operand, source: Operand): void {
  requireIteration()
  if (source.kind === 'iterator') source.each((item) => unit.call('push', array, item))
  else unit.call('pushAll', array, source)
}

/** `[...source]` */
export function toArray(unit: Unit, source: Operand): InRegister {
  requireIteration()
  if (source.kind !== 'iterator') return unit.call('toArray', source)
  const array = unit.array([])
  pushAll(unit, array, source)
  return array
}

/** Something that a built-in can iterate over in place of `source`. */
export function iterable(unit: Unit, source: Operand): Operand {
  requireIteration()
  return source.kind === 'iterator' ? toArray(unit, source) : source
}

/** As an array's methods walk it: up to the length that it had at first, or down from there. A hole falls back. */
export function forEachIndex(
  unit: Unit,
  array: Operand,
  visit: (item: Operand, index: Operand) => void,
  { backwards = false, skipsFirst = false } = {},
): void {
  const items = backwards || skipsFirst ? undefined : unrolled(array)
  if (items) {
    for (const [index, item] of items.entries()) visit(item, known(index))
    return
  }
  const length = unit.call('lengthOf', array)
  const skipped = known(Number(skipsFirst) + Number(backwards))
  const index = inRegister(unit.variable(backwards ? unit.call('-', length, skipped) : skipped).register)
  const end: Label = {}
  unit.loop(() => {
    unit.branch(backwards ? '>=' : '<', [index, backwards ? known(0) : length], false, end)
    visit(unit.call('item', array, index), index)
    unit.move(index.register, unit.call(backwards ? '-' : '+', index, known(1)))
  })
  unit.place(end)
}
