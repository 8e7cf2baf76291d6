import type { Layout, Node } from './node'

const layouts = new WeakMap<Node, Layout>()

/** A node's partition count and partitioner. It walks with a stack of its own, so a lineage may be any depth. */
export function layoutOf(node: Node): Layout {
  const pending = [node]
  while (pending.length > 0) {
    const next = pending[pending.length - 1]
    if (layouts.has(next)) {
      pending.pop()
      continue
    }
    const unknown = next.parents.filter((parent) => !layouts.has(parent))
    for (const parent of unknown) pending.push(parent)
    if (unknown.length === 0) layouts.set(next, next.layout(next.parents.map(layoutOf)))
  }
  return layouts.get(node) as Layout
}
