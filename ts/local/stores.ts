// Everything that a context keeps between jobs, by the node that it belongs to.

import type { Engine } from '../backend/engine/engine'
import type { Kept } from '../backend/engine/kept'
import { withAncestors } from '../lineage/ancestors'
import type { Node } from '../lineage/node'
import type { Keeping } from '../planner/planner'
import { Cache } from './cache'

/** The name of a node's own partitions in buckets, for every join and grouping that needs no shuffle of it. */
export const IN_PLACE = 'in place'

export class Stores implements Keeping {
  readonly cache: Cache
  /** The blocks of each partition of a collection. */
  readonly collections = new WeakMap<Node, Kept[][]>()
  /** The same for a local checkpoint, which nothing can compute again. */
  readonly pinned = new WeakMap<Node, Kept[][]>()
  readonly #shuffles = new WeakMap<Node, Map<string, Kept>>()

  constructor(engine: Engine) {
    this.cache = new Cache(engine)
  }

  isPinned(node: Node): boolean {
    return this.pinned.has(node)
  }

  /** The finished shuffles that last as long as `node`, by name. */
  shufflesOf(node: Node): Map<string, Kept> {
    const shuffles = this.#shuffles.get(node) ?? new Map<string, Kept>()
    this.#shuffles.set(node, shuffles)
    return shuffles
  }

  unpersist(node: Node): void {
    this.cache.remove(node)
    const shuffles = this.shufflesOf(node)
    shuffles.get(IN_PLACE)?.release()
    shuffles.delete(IN_PLACE)
  }

  /** Frees what was kept of `node` and of all that it came from, so that the next job computes it again. */
  forget(node: Node): void {
    for (const member of withAncestors(node)) {
      this.cache.remove(member)
      for (const kept of [...this.shufflesOf(member).values(), ...(this.collections.get(member) ?? []).flat()])
        kept.release()
      this.collections.delete(member)
      this.#shuffles.delete(member)
    }
  }
}
