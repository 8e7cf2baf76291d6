// Walks one job's lineage: before a stage is made, whatever it reads is seen to, or found already there.

import type { HadoopSpec, Input, Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { type Exchange, exchangeOf } from './exchange'
import { type Blocks, type Held, type Part, type Supply, totalBytes } from './parts'
import { type Route, Router, type Segment, stepsOf } from './route'
import { blockSupply, supplyOf } from './supply'

/** How many stages may wait on each other on one stack. */
const MOST_NESTING = 32

/** What a backend keeps between jobs, as far as that changes a plan. */
export interface Keeping {
  /** Whether the node is a local checkpoint, which nothing can compute again. */
  isPinned(node: Node): boolean
}

/** Whether tasks read the node's partitions as blocks. The stage that `fillsCache` for it computes them instead. */
export function isStored(keeping: Keeping, node: Node, fillsCache = false): boolean {
  return (node.persistence !== undefined && !fillsCache) || keeping.isPinned(node)
}

export function allPartitions(node: Node): number[] {
  return Array.from({ length: partitioningOf(node).numPartitions }, (_, partition) => partition)
}

/** On one machine a subclass computes what it is asked for. On a cluster it only tells Spark how to. */
export abstract class Planner {
  readonly #keeping: Keeping
  readonly #signal: AbortSignal
  #nesting = 0

  constructor(keeping: Keeping, signal: AbortSignal) {
    this.#keeping = keeping
    this.#signal = signal
  }

  /** Some partitions of a node. A persisted node's are read from the cache, or put in it. */
  abstract blocks(node: Node, partitions: readonly number[]): Promise<Blocks>
  protected abstract collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks>
  protected abstract hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks>
  /** What one parent of a shuffling node writes for it. */
  protected abstract shuffle(node: Node, index: number, exchange: Exchange): Promise<Held>

  /** It may run a job of its own. */
  protected prepareNode(prepare: (signal: AbortSignal) => Promise<void>): Promise<void> {
    return prepare(this.#signal)
  }

  /** Makes ready all that the tasks for these partitions read, and lists it in `borrowed`. */
  async prepare(node: Node, partitions: readonly number[], borrowed: Held[], afresh = false): Promise<Part[]> {
    if (++this.#nesting % MOST_NESTING === 0) await undefined
    const router = new Router((member) => isStored(this.#keeping, member, afresh && member === node))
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
    for (const step of steps) if (step.prepare) await this.prepareNode(step.prepare)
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

  async #supply(
    { head, isStored: isKept }: Segment,
    partitions: readonly number[],
    borrowed: Held[],
  ): Promise<Supply[]> {
    const noted = (blocks: Blocks): Blocks => {
      for (const block of blocks.flat()) borrowed.push(block)
      return blocks
    }
    if (isKept) return noted(await this.blocks(head, partitions)).map(blockSupply)
    if (head.prepare) await this.prepareNode(head.prepare)
    const { operation, parents } = head
    if (operation.kind === 'collection')
      return noted(await this.collection(head, operation.records, partitions)).map(blockSupply)
    if (operation.kind === 'hadoop') return noted(await this.hadoop(operation.spec, partitions)).map(blockSupply)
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
    for (const [index, exchange] of exchanges.entries()) shuffles.push(await this.shuffle(head, index, exchange))
    noted([shuffles])
    return partitions.map((partition) => supplyOf(head, partition, shuffles))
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
