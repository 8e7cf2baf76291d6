import type { Node } from './node'

/** A node and all that it is computed from, each once. */
export function withAncestors(node: Node): Set<Node> {
  const members = new Set([node])
  for (const { parents } of members) for (const parent of parents) members.add(parent)
  return members
}
