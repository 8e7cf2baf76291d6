import type { Node, Partitioning } from './node'

const partitionings = new WeakMap<Node, Partitioning>()

/** A node's partition count and partitioner. It walks with a stack of its own, so a lineage may be any depth. */
export function partitioningOf(node: Node): Partitioning {
  const pending = [node]
  while (pending.length > 0) {
    const next = pending[pending.length - 1]
    if (partitionings.has(next)) {
      pending.pop()
      continue
    }
    const unknown = next.parents.filter((parent) => !partitionings.has(parent))
    for (const parent of unknown) pending.push(parent)
    if (unknown.length === 0) partitionings.set(next, next.partitioning(next.parents.map(partitioningOf)))
  }
  return partitionings.get(node) as Partitioning
}
