// Everything that a context keeps between jobs, by the node that it belongs to.

import type { RetainedBlock } from '../backend/engine/blocks'
import type { Engine } from '../backend/engine/engine'
import { withAncestors } from '../lineage/ancestors'
import type { Node } from '../lineage/node'
import { IN_PLACE } from '../planner/planner'
import type { BlockManager } from '../planner/rules/rule'
import { Cache } from './cache'

export class LocalBlockManager implements BlockManager {
  readonly cache: Cache
  /** The blocks of each partition of a collection. */
  readonly collections = new WeakMap<Node, RetainedBlock[][]>()
  /** The same for a local checkpoint, which nothing can compute again. */
  readonly pinned = new WeakMap<Node, RetainedBlock[][]>()
  readonly #shuffles = new WeakMap<Node, Map<string, RetainedBlock>>()

  constructor(engine: Engine) {
    this.cache = new Cache(engine)
  }

  isPinned(node: Node): boolean {
    return this.pinned.has(node)
  }

  hasShuffle(owner: Node, name: string): boolean {
    return this.#shuffles.get(owner)?.has(name) === true
  }

  /** The finished shuffles that last as long as `node`, by name. */
  shufflesOf(node: Node): Map<string, RetainedBlock> {
    const shuffles = this.#shuffles.get(node) ?? new Map<string, RetainedBlock>()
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
