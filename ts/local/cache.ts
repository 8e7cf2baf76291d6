// Persisted partitions. When they outgrow their share of the budget, the least recently used are dropped or spilled.

import { type BlockRef, RetainedBlock, totalBytes } from '../backend/engine/blocks'
import type { Engine } from '../backend/engine/engine'
import type { StorageReport } from '../common/observer'
import type { Node, Persistence } from '../lineage/node'
import { addon } from '../native/addon'

/** Below the half of the budget at which the engine starts to spill, so that a full cache leaves shuffles some room. */
const SHARE = 0.4

interface Entry {
  readonly blocks: readonly RetainedBlock[]
  readonly useDisk: boolean
  readonly partition: number
  readonly siblings: Map<number, Entry>
}

export class Cache {
  readonly #engine: Engine
  /** By the node's id, and then by partition. */
  readonly #byId = new Map<number, Map<number, Entry>>()
  /** Least recently used first. */
  readonly #inMemory = new Set<Entry>()
  readonly #unreachable = new FinalizationRegistry<number>((id) => this.#dropAll(id))
  #bytes = 0

  constructor(engine: Engine) {
    this.#engine = engine
  }

  get(node: Node, partition: number): readonly BlockRef[] | undefined {
    const entry = this.#byId.get(node.id)?.get(partition)
    if (entry && this.#inMemory.delete(entry)) this.#inMemory.add(entry)
    return entry?.blocks
  }

  /** How many of the node's partitions it has. */
  count(node: Node): number {
    return this.#byId.get(node.id)?.size ?? 0
  }

  async put(
    node: Node,
    partition: number,
    blocks: readonly BlockRef[],
    { useMemory, useDisk }: Persistence,
  ): Promise<void> {
    const capacity = this.#engine.settings.memory * SHARE
    const fits = useMemory && totalBytes(blocks) <= capacity
    if (!fits && !useDisk) return
    const siblings = this.#entriesOf(node)
    const entry = {
      blocks: blocks.map((block) => new RetainedBlock(block, this.#engine.id)),
      useDisk,
      partition,
      siblings,
    }
    siblings.set(partition, entry)
    if (!fits) return this.#spill(entry)
    this.#inMemory.add(entry)
    this.#bytes += totalBytes(blocks)
    for (const oldest of this.#inMemory) {
      if (this.#bytes <= capacity) break
      if (oldest.useDisk) await this.#spill(oldest)
      else this.#drop(oldest)
    }
  }

  report(): StorageReport['cached'] {
    const sum = (entries: Entry[]): number => totalBytes(entries.flatMap(({ blocks }) => blocks))
    return [...this.#byId].map(([rdd, byPartition]) => {
      const entries = [...byPartition.values()]
      const inMemory = sum(entries.filter((entry) => this.#inMemory.has(entry)))
      return { rdd, partitions: entries.length, inMemory, onDisk: sum(entries) - inMemory }
    })
  }

  remove(node: Node): void {
    this.#unreachable.unregister(node)
    this.#dropAll(node.id)
  }

  #entriesOf(node: Node): Map<number, Entry> {
    let entries = this.#byId.get(node.id)
    if (!entries) {
      entries = new Map()
      this.#byId.set(node.id, entries)
      this.#unreachable.register(node, node.id, node)
    }
    return entries
  }

  async #spill(entry: Entry): Promise<void> {
    this.#leaveMemory(entry)
    await Promise.all(entry.blocks.map(({ output }) => addon().spillBlock(this.#engine.id, output)))
  }

  #leaveMemory(entry: Entry): void {
    if (this.#inMemory.delete(entry)) this.#bytes -= totalBytes(entry.blocks)
  }

  #drop(entry: Entry): void {
    this.#leaveMemory(entry)
    entry.siblings.delete(entry.partition)
    for (const block of entry.blocks) block.release()
  }

  #dropAll(id: number): void {
    for (const entry of this.#byId.get(id)?.values() ?? []) this.#drop(entry)
    this.#byId.delete(id)
  }
}
