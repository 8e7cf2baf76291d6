// A lineage as text.

import type { Node, Operation } from '../lineage/node'
import { samePartitioner } from '../lineage/partitioners'
import { partitioningOf } from '../lineage/partitioning'

const PLACES_BY_KEY: ReadonlySet<Operation['kind']> = new Set(['partitionBy', 'combine', 'group', 'join', 'sort'])

export function label({ name, className, id, method, site }: Node): string {
  return `${name === undefined ? '' : `${name} `}${className}[${id}] at ${method} at ${site}`
}

function shuffles(node: Node, parent: Node): boolean {
  if (!PLACES_BY_KEY.has(node.operation.kind)) return false
  return !samePartitioner(partitioningOf(node).partitioner, partitioningOf(parent).partitioner)
}

/**
 * One line for each node, parents below. Each `+-` is a shuffle, followed by the width of the stage that feeds it:
 *
 *     (2) ShuffledRDD[2] at reduceByKey at job.ts:4
 *      +-(4) MapPartitionsRDD[1] at map at job.ts:3
 *         |  ParallelCollectionRDD[0] at parallelize at job.ts:2
 */
export function debugString(root: Node): string {
  const width = (node: Node): string => `(${partitioningOf(node).numPartitions}) `
  const lines: string[] = []
  const described = new Set<Node>()
  const pending = [{ node: root, indent: '', lead: width(root) }]
  for (let next = pending.pop(); next; next = pending.pop()) {
    const { node, indent, lead } = next
    // A lineage that forks and rejoins would double in length at each fork.
    const repeated = described.has(node) && node.parents.length > 0
    const level = node.persistence ? ` [${node.persistence}]` : ''
    lines.push(`${lead}${label(node)}${level}${repeated ? ' (as above)' : ''}`)
    described.add(node)
    for (const parent of repeated ? [] : node.parents.toReversed()) {
      if (shuffles(node, parent))
        pending.push({ node: parent, indent: `${indent}   `, lead: `${indent} +-${width(parent)}` })
      else pending.push({ node: parent, indent, lead: `${indent} |  ` })
    }
  }
  return lines.join('\n')
}
