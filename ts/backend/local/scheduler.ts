// Walks one job's lineage: before a stage runs, whatever it reads is computed, or found already done.

import { addon } from '../../native/addon'
import type { Outcome, Sealed, SealSpec } from '../../native/specs'
import { layoutOf } from '../../plan/layout'
import type { Input, Node } from '../../plan/node'
import { type Route, Router, type Segment, stepsOf } from '../../plan/route'
import type { EngineJob } from './engine'
import { type Exchange, exchangeOf, sealOrder, sortForBounds, targetOf } from './exchange'
import { borrow, type Held, Kept, totalBytes } from './kept'
import { labelOf } from './placement'
import { runStage } from './run-stage'
import { blockSupply, storeCollection, supplyOf } from './sources'
import type { Part, Supply, Target } from './stage'
import { IN_PLACE, type Stores } from './stores'

/** The blocks of each of some partitions. */
type Blocks = readonly (readonly Held[])[]

/** How many stages may wait on each other on one stack. */
const MOST_NESTING = 32

export function allPartitions(node: Node): number[] {
  return Array.from({ length: layoutOf(node).numPartitions }, (_, partition) => partition)
}

export function release(held: readonly Held[]): void {
  for (const { output } of held) addon().release(output)
}

export class Scheduler {
  readonly job: EngineJob
  readonly #stores: Stores
  #nesting = 0

  constructor(job: EngineJob, stores: Stores) {
    this.job = job
    this.#stores = stores
  }

  /** Computes some partitions of `node` into `target`. With `afresh`, what is kept of `node` itself is not read. */
  async run(node: Node, partitions: readonly number[], target: Target, afresh = false): Promise<Outcome[][]> {
    const borrowed: Held[] = []
    const outcomes = await runStage(this.job, await this.prepare(node, partitions, borrowed, afresh), target)
    release(borrowed)
    return outcomes
  }

  /** Makes ready all that the tasks for these partitions read, and lists it in `borrowed`. */
  async prepare(node: Node, partitions: readonly number[], borrowed: Held[], afresh = false): Promise<Part[]> {
    if (++this.#nesting % MOST_NESTING === 0) await undefined
    const router = new Router((member) => this.#stores.isStored(member, afresh && member === node))
    const routes = partitions.map((partition) => router.routeTo(node, partition))
    const byHead = groupBy(routes, ({ segments }) => segments[0].head)
    const steps = [...groupBy(routes, ({ key }) => key).values()].flatMap(([{ segments }]) => stepsOf(segments))
    const used = [...byHead.keys(), ...steps].map((member) => [member, member.operation] as const)
    const supplies = new Map<Route, Supply>()
    for (const sharing of byHead.values()) {
      const wanted = [...new Set(sharing.flatMap(({ reads }) => reads))]
      const supplied = await this.#supply(sharing[0].segments[0], wanted, borrowed)
      const byPartition = new Map(wanted.map((partition, at) => [partition, supplied[at]]))
      for (const route of sharing)
        supplies.set(route, endToEnd(route.reads.map((read) => byPartition.get(read) as Supply)))
    }
    for (const step of steps) if (step.prepare) await step.prepare(this.job.signal)
    // Meanwhile another job may have made a checkpoint of one of these nodes.
    if (used.some(([member, operation]) => member.operation !== operation))
      return this.prepare(node, partitions, borrowed, afresh)
    return routes.map((route, at) => ({
      rdd: node.id,
      partition: partitions[at],
      route,
      supply: supplies.get(route) as Supply,
    }))
  }

  async #supply({ head, isStored }: Segment, partitions: readonly number[], borrowed: Held[]): Promise<Supply[]> {
    const noted = (blocks: Blocks): Blocks => {
      for (const block of blocks.flat()) borrowed.push(block)
      return blocks
    }
    if (isStored) return noted(await this.blocks(head, partitions)).map(blockSupply)
    await head.prepare?.(this.job.signal)
    const { operation, parents } = head
    if (operation.kind === 'collection') {
      return noted(await this.#collection(head, operation.records, partitions)).map(blockSupply)
    }
    if (operation.kind === 'concat' || operation.kind === 'partitions') {
      const inputs = partitions.map(
        (partition) => operation.inputs?.(partition) ?? parents.map((_, at): Input => [at, partition]),
      )
      const blocksOf = new Map<string, readonly Held[]>()
      for (const [parent, used] of groupBy(inputs.flat(), ([parent]) => parent)) {
        const wanted = [...new Set(used.map(([, partition]) => partition))]
        for (const [at, blocks] of noted(await this.blocks(parents[parent], wanted)).entries()) {
          blocksOf.set(`${parent},${wanted[at]}`, blocks)
        }
      }
      return inputs.map((own) => {
        const blocks = own.map((input) => blocksOf.get(input.join()) as readonly Held[])
        if (operation.kind === 'concat') return blockSupply(blocks.flat())
        return {
          sources: [],
          inputs: blocks.map((input) => blockSupply(input).sources),
          bytes: totalBytes(blocks.flat()),
        }
      })
    }
    const shuffles: Held[] = []
    const exchanges = parents.map((parent) => exchangeOf(head, parent))
    for (const [index, exchange] of exchanges.entries()) shuffles.push(await this.#shuffle(head, index, exchange))
    noted([shuffles])
    return partitions.map((partition) => supplyOf(head, partition, shuffles))
  }

  /** Some partitions of a node as blocks that the job owns. A persisted node's are read from the cache, or put in it. */
  async blocks(node: Node, partitions: readonly number[]): Promise<Blocks> {
    const compute = (wanted: readonly number[]): Promise<Blocks> =>
      this.run(node, wanted, { label: labelOf(node), sink: () => ({ kind: 'block' }) }, true)
    const pinned = this.#stores.pinned.get(node)
    if (pinned) return partitions.map((partition) => this.#borrow(pinned[partition]))
    if (!node.persistence) return compute(partitions)
    const { cache } = this.#stores
    return this.#stores.exclusively(node, 'cache', this.job.signal, async () => {
      const found = partitions
        .map((partition) => cache.get(node, partition))
        .map((blocks) => blocks && this.#borrow(blocks))
      const missing = partitions.filter((_, at) => !found[at])
      const computed = missing.length > 0 ? await compute(missing) : []
      for (const [at, blocks] of computed.entries()) {
        if (node.persistence) await cache.put(node, missing[at], blocks, node.persistence)
      }
      let next = 0
      return found.map((blocks) => blocks ?? computed[next++])
    })
  }

  keep(blocks: Blocks): Kept[][] {
    const kept = blocks.map((partition) => partition.map((block) => new Kept(block, this.job.engine.id)))
    release(blocks.flat())
    return kept
  }

  #borrow(blocks: readonly Held[]): Held[] {
    return blocks.map((block) => borrow(block, this.job.id))
  }

  #collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks> {
    const { collections } = this.#stores
    return this.#stores.exclusively(node, 'collection', this.job.signal, async () => {
      const stored = collections.get(node) ?? this.keep(await storeCollection(this.job, node, records))
      collections.set(node, stored)
      return partitions.map((partition) => this.#borrow(stored[partition]))
    })
  }

  /** What one parent of a shuffling node wrote for it. */
  #shuffle(node: Node, index: number, exchange: Exchange): Promise<Held> {
    const { parent, placement, order, ending } = exchange
    // A parent that stays in place is bucketed alike for every join and grouping. If its records are kept anyway, so
    // are its buckets, and an iterative job makes them once.
    const isKept = this.#stores.isStored(parent)
    const isShared = isKept && placement === 'stay' && order === 'byKey' && !ending.aggregator
    const [owner, name] = isShared ? [parent, IN_PLACE] : [node, `parent ${index}`]
    return this.#stores.exclusively(owner, name, this.job.signal, async () => {
      const shuffles = this.#stores.shufflesOf(owner)
      const kept = shuffles.get(name) ?? this.keep([[await this.#write(exchange)]])[0][0]
      shuffles.set(name, kept)
      return borrow(kept, this.job.id)
    })
  }

  async #write(exchange: Exchange): Promise<Held> {
    const { parent, placement, ranges, partitions } = exchange
    if (placement === 'range' && ranges && !ranges.bounds) release([await this.#write(sortForBounds(exchange, ranges))])
    const written = (await this.run(parent, allPartitions(parent), targetOf(exchange, this.job.id))).flat()
    const outputs = written.map(({ output }) => output)
    const spec: SealSpec = { job: this.job.id, outputs, partitions, order: sealOrder(exchange) }
    const sealed: Sealed = JSON.parse(await addon().sealShuffle(this.job.engine.id, JSON.stringify(spec)))
    release(written)
    if (ranges && sealed.bounds) ranges.bounds ??= Uint8Array.from(sealed.bounds)
    return sealed
  }
}

function endToEnd(supplies: readonly Supply[]): Supply {
  if (supplies.length === 1) return supplies[0]
  return { sources: supplies.flatMap(({ sources }) => sources), bytes: totalBytes(supplies) }
}

function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>()
  for (const item of items) {
    const key = keyOf(item)
    const group = groups.get(key)
    if (group) group.push(item)
    else groups.set(key, [item])
  }
  return groups
}
