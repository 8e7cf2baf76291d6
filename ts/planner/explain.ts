// Says what a job would do, without running it.

import type { FunctionReport } from '../common/observer'
import type { Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { named } from '../runtime/failures'
import { exchangeOf } from './exchange'
import { type Ending, labelOf, Placer } from './placement'
import { isStored, type Keeping } from './planner'
import { functionReports } from './reports'
import { Router, type Segment } from './route'

const MOST_SOURCE = 80

interface PlannedStage {
  readonly node: Node
  readonly ending: Ending
  /** What becomes of its records. */
  readonly purpose: string
  /** Whether it computes a node that other stages read as stored. */
  readonly afresh?: boolean
}

function lineFor({ operation, site, source, place, reason }: FunctionReport): string {
  const text = source.replace(/\s+/g, ' ')
  const short = text.length > MOST_SOURCE ? `${text.slice(0, MOST_SOURCE - 1)}…` : text
  return `  [${place}] ${named({ operation, site })}: ${short}${reason === undefined ? '' : `  (${reason})`}`
}

/** Every way to `tail`: one, or through a union one for each parent. */
function routesTo(tail: Node, router: Router): Segment[][] {
  const routes = new Map<string, Segment[]>()
  for (let partition = 0; partition < partitioningOf(tail).numPartitions; partition++) {
    const { key, segments } = router.routeTo(tail, partition)
    if (!routes.has(key)) routes.set(key, [...segments])
    if (segments.length === 1 && segments[0].head.operation.kind !== 'concat') break
  }
  return routes.size > 0 ? [...routes.values()] : [[router.segmentTo(tail)]]
}

/** The stages that must run before a route with this head. */
function stagesBefore({ head, isStored: isKept }: Segment, stores: Keeping): PlannedStage[] {
  const held = (node: Node, purpose: string): PlannedStage => ({
    node,
    ending: { label: labelOf(node) },
    purpose,
    afresh: true,
  })
  if (isKept) return stores.isPinned(head) ? [] : [held(head, 'keeps its partitions, unless they are kept already')]
  const reader = named(labelOf(head))
  if (head.operation.kind === 'concat' || head.operation.kind === 'partitions') {
    return head.parents.map((parent) => held(parent, `holds its partitions for ${reader}`))
  }
  return head.parents.map((parent) => {
    const { ending, placement } = exchangeOf(head, parent)
    return {
      node: parent,
      ending,
      purpose: placement === 'stay' ? `stays in place for ${reader}` : `shuffles for ${reader}`,
    }
  })
}

export function explain(node: Node, stores: Keeping, compile: boolean): string {
  const placer = new Placer(compile)
  const pending: PlannedStage[] = [{ node, ending: { label: labelOf(node) }, purpose: 'gives the result' }]
  const seen = new Set<Node>()
  const stages: { order: number; partitions: number; lines: string[] }[] = []
  for (const { node: tail, ending, purpose, afresh } of pending) {
    const router = new Router((member) => isStored(stores, member, afresh && member === tail))
    const lines = new Set<string>()
    for (const segments of routesTo(tail, router)) {
      const [first] = segments
      const placement = placer.place(segments, ending)
      lines.add(`  reads ${first.isStored ? 'the kept partitions of ' : ''}${named(labelOf(first.head))}`)
      for (const report of functionReports(placement)) lines.add(lineFor(report))
      // A stored node is the head twice: of those who read it, and of the stage that computes it.
      if (seen.has(first.head) && !(afresh && first.head === tail)) continue
      seen.add(first.head)
      for (const stage of stagesBefore(first, stores).reverse()) pending.push(stage)
    }
    stages.push({ order: tail.id, partitions: partitioningOf(tail).numPartitions, lines: [...lines, `  ${purpose}`] })
  }
  return stages
    .reverse()
    .sort((a, b) => a.order - b.order)
    .map(
      ({ partitions, lines }, at) =>
        `Stage ${at + 1}, ${partitions} partition${partitions === 1 ? '' : 's'}\n${lines.join('\n')}`,
    )
    .join('\n')
}
