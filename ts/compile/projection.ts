// Which parts of a record are ever read, so that the rest need not be shuffled or folded. The engine works that out, in
// `crates/expr/src/projection.rs`.

import type { Aggregator, AnyFunction } from '../lineage/node'
import { addon } from '../native/addon'
import type { FoldSpec } from './fold-spec'
import type { CompiledStep, Projection } from './ir'

export type { Projection }

export const WHOLE: Projection = { level: 'whole', members: [], each: null }
export const UNUSED: Projection = { level: 'unused', members: [], each: null }

/** Working a projection out decodes a function's constants, which past this size costs more than it can save. */
const MOST_SPEC_BYTES = 1 << 20

function ask(spec: unknown, question: (json: string) => string): Projection {
  const json = JSON.stringify(spec)
  return json.length > MOST_SPEC_BYTES ? WHOLE : JSON.parse(question(json))
}

/** What steps read of their records, given what is read of their output. */
export function readBySteps(steps: readonly CompiledStep[], output: Projection): Projection {
  return steps.length === 0 ? output : ask(steps, (json) => addon().readBySteps(json, JSON.stringify(output)))
}

/** What a fold reads of each value, given what is read of its last state. */
export function readByFold({ kind }: Aggregator, { slots, reducer }: FoldSpec, state: Projection): Projection {
  return ask({ slots, reducer }, (json) =>
    addon().readByFold(json, kind === 'reduce' ? JSON.stringify(state) : undefined),
  )
}

/** What is read of one half of a pair. */
export function partOf(pairs: Projection, index: 0 | 1): Projection {
  return pairs.level === 'whole'
    ? WHOLE
    : (pairs.members.find(([name]) => name === `${index}`)?.[1] ?? pairs.each ?? UNUSED)
}

/** What is read of an item, wherever it stands. */
export function itemsOf(arrays: Projection): Projection {
  if (arrays.level === 'whole') return WHOLE
  const items = arrays.members.flatMap(([name, item]) => (name === 'length' ? [] : item))
  return [...items, arrays.each ?? UNUSED].reduce(either)
}

function either(a: Projection, b: Projection): Projection {
  if (a.level === 'whole' || b.level === 'unused') return a
  if (b.level === 'whole' || a.level === 'unused') return b
  const members = new Map(a.members)
  for (const [name, member] of b.members) members.set(name, either(members.get(name) ?? UNUSED, member))
  return {
    level: 'surface',
    members: [...members],
    each: a.each && b.each ? either(a.each, b.each) : (a.each ?? b.each),
  }
}

/** Pairs of which the whole key is read, and this of the value. */
export function pairsOf(value: Projection): Projection {
  return value.level === 'whole'
    ? WHOLE
    : {
        level: 'surface',
        members: [
          ['0', WHOLE],
          ['1', value],
        ],
        each: null,
      }
}

const projections = new WeakMap<AnyFunction, Projection>()

/** Whether some object is read only by name, or some part not at all. */
function dropsAnything({ level, members, each }: Projection): boolean {
  if (level !== 'surface') return level === 'unused'
  const isNamed = members.some(([name]) => !/^(\d+|length)$/.test(name))
  return (isNamed && !each) || [...members.map(([, member]) => member), ...(each ? [each] : [])].some(dropsAnything)
}

/** A function for `map` that compiles to a step which drops what is not read. As JavaScript it drops nothing. */
export function pruner(projection: Projection): AnyFunction | undefined {
  if (!dropsAnything(projection)) return undefined
  const fn = (record: unknown): unknown => record
  projections.set(fn, projection)
  return fn
}

/** The step for a function that `pruner` gave. */
export function pruningStep(fn: AnyFunction): CompiledStep | undefined {
  const projection = projections.get(fn)
  return (
    projection && { kind: 'map', f: { body: { kind: 'project', projection, argument: { kind: 'variable', slot: 0 } } } }
  )
}
