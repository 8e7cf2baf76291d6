// What Spark keeps for a context between jobs, by the node that it belongs to.

import type { StorageReport } from '../../common/observer'
import type { Node } from '../../lineage/node'
import type { BlockManager } from '../../planner/rules/rule'
import type { Graph, Remote } from './graph'
import { stageOf } from './stage'

export const CACHE = 'cache'
export const PINNED = 'pinned'

export class SparkBlockManager implements BlockManager {
  readonly #graph: Graph
  readonly #byNode = new WeakMap<Node, Map<string, Remote>>()
  readonly #cached = new Map<number, WeakRef<Node>>()

  constructor(graph: Graph) {
    this.#graph = graph
  }

  isPinned(node: Node): boolean {
    return this.get(node, PINNED) !== undefined
  }

  hasShuffle(owner: Node, name: string): boolean {
    return this.get(owner, name) !== undefined
  }

  get(node: Node, name: string): Remote | undefined {
    return this.#byNode.get(node)?.get(name)
  }

  set(node: Node, name: string, rdd: Remote): void {
    this.#byNode.set(node, (this.#byNode.get(node) ?? new Map<string, Remote>()).set(name, rdd))
    if (name === CACHE) this.#cached.set(node.id, new WeakRef(node))
  }

  drop(node: Node, name: string): void {
    const rdd = this.get(node, name)
    if (rdd && name === CACHE) this.#graph.tell('unpersist', rdd)
    this.#byNode.get(node)?.delete(name)
  }

  /** What has been put in the cache. Spark does not tell of what it has evicted since. */
  report(): StorageReport['cached'] {
    return [...this.#cached].flatMap(([id, reference]) => {
      const node = reference.deref()
      const rdd = node && this.get(node, CACHE)
      if (!rdd) this.#cached.delete(id)
      const reports = [...((rdd && stageOf(rdd)?.reports.values()) ?? [])]
      if (reports.length === 0) return []
      const bytes = reports.reduce((sum, { outcome }) => sum + outcome.bytes, 0)
      const inMemory = node?.persistence?.useMemory ? bytes : 0
      return { rdd: id, partitions: reports.length, inMemory, onDisk: bytes - inMemory }
    })
  }
}
