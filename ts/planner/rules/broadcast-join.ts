// A join with a small side looks each record of the large side up in a table, and does not shuffle it.
//
// That changes the order and the partitions of the joined records, so it applies only where they go through pure steps
// to a count, a sum or a commutative fold. The small side is shuffled as usual, which shows its real size.

import type { AnyFunction, JoinKind } from '../../lineage/node'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import { estimateBytes } from '../estimate'
import { directPath, labelOf, type Operator, type Stage } from '../stage-graph'
import type { Rule } from './rule'

/** Of the small side's input, which a filter may shrink, and of the pairs that it gives. */
const MOST_INPUT_BYTES = 16 << 20
const MOST_TABLE_BYTES = 1 << 20
/** The large side has this many times the bytes of the small one, and is worth the trouble. */
const LEAST_RATIO = 4
const LEAST_LARGE_BYTES = 1 << 20

/** The sides that may be the table, 0 for the left: those whose unmatched records are dropped. */
const TABLE_SIDES: Readonly<Record<JoinKind, readonly number[]>> = {
  inner: [1, 0],
  left: [1],
  right: [0],
  subtract: [1],
  full: [],
}

type Pair = readonly [unknown, unknown]

export const broadcastJoin: Rule = (stage, { functions, isCluster, pipelinesOf, plan }) => {
  const { sink, pipelines } = stage
  // A cluster cannot take a stage back on finding that its fold's values are not numbers.
  if (isCluster || sink.observes !== 'records' || !stage.isOneToOne) return
  const [{ source, operators }] = pipelines
  if (source.kind !== 'shuffle' || source.operation.kind !== 'join') return
  const { node, inputs } = source
  const { join } = source.operation
  const moves = (side: number): boolean => inputs[side].exchange.partitioning === 'hash'
  const sides = TABLE_SIDES[join].filter((side) => moves(1 - side))
  const bytes = sides.length > 0 ? inputs.map(({ parent }) => estimateBytes(parent)) : []
  const side = sides.find(
    (small) =>
      bytes[small] <= MOST_INPUT_BYTES && bytes[1 - small] >= Math.max(LEAST_LARGE_BYTES, LEAST_RATIO * bytes[small]),
  )
  if (side === undefined || !functions.ignoreOrder(operators, sink)) return
  const [smallSide, largeSide] = [inputs[side], inputs[1 - side]]
  // Its shuffle would have been kept for later jobs, which must now compute it again.
  if (!functions.areRepeatable(pipelinesOf(largeSide.parent))) return

  const label = labelOf(node)
  const build: Stage = {
    ...stage,
    node,
    pipelines: [{ source: { ...source, operation: { kind: 'partitionBy' }, inputs: [smallSide] }, operators: [] }],
    pathTo: directPath,
    sink: { kind: 'blocks', label, observes: 'order' },
    coalesces: true,
  }
  const probe = (pairs: readonly unknown[]): Stage | undefined => {
    const lookups = lookupsIn(pairs as readonly Pair[], join, side === 0, label)
    if (!lookups) return undefined
    const extend = (large: Stage): Stage => ({
      ...large,
      node: stage.node,
      pipelines: large.pipelines.map((own) => ({ ...own, operators: [...own.operators, ...lookups, ...operators] })),
      isReordered: true,
    })
    return plan(largeSide.parent, sink, extend).now()
  }
  const [small, large] = side === 0 ? ['left', 'right'] : ['right', 'left']
  return {
    stage: { ...stage, broadcastJoin: { smallSide, mostBytes: MOST_TABLE_BYTES, build, probe } },
    note: `if the ${small} side of ${named(label)} is under 1 MB, the ${large} side is looked up in it and not shuffled`,
  }
}

/** The steps that join a record with `pairs`. Nothing if a `Map` would not compare their keys as the engine does. */
function lookupsIn(pairs: readonly Pair[], join: JoinKind, isLeft: boolean, label: Label): Operator[] | undefined {
  if (!pairs.every(([key]) => typeof key === 'string' || typeof key === 'number')) return undefined
  const step = (kind: 'map' | 'mapValues' | 'filter' | 'flatMap', fn: AnyFunction): Operator => ({
    kind,
    label,
    f: { fn, userFunction: undefined, operation: label.operation, site: label.site },
  })
  const checkPair = step('mapValues', (value: unknown) => value)
  const table = new Map(pairs)
  if (join === 'subtract') return [checkPair, step('filter', (p: Pair) => !table.has(p[0]))]

  const swap = isLeft ? [step('mapValues', (both: Pair) => [both[1], both[0]])] : []
  if (table.size === pairs.length && pairs.every(([, value]) => value !== undefined)) {
    const matched = join === 'inner' ? [step('filter', (p: [unknown, Pair]) => p[1][1] !== undefined)] : []
    return [checkPair, step('map', (p: Pair) => [p[0], [p[1], table.get(p[0])]]), ...matched, ...swap]
  }
  const lists = new Map(pairs.map(([key]): [unknown, unknown[]] => [key, []]))
  for (const [key, value] of pairs) lists.get(key)?.push(value)
  const unmatched = join === 'inner' ? [] : [undefined]
  const matches = (p: Pair): unknown => (lists.get(p[0]) ?? unmatched).map((value) => [p[0], [p[1], value]])
  return [checkPair, step('flatMap', matches), ...swap]
}
