// Runs one job on this machine, stage after stage, as the planner comes to them.

import type { Scheduler } from '../backend/actions'
import { storeCollection } from '../backend/engine/collection'
import type { EngineJob } from '../backend/engine/engine'
import { borrow, Kept, release } from '../backend/engine/kept'
import type { Application } from '../cluster/driver/application'
import type { PairddError } from '../common/errors'
import { exclusively } from '../common/waiting'
import type { HadoopSpec, Node } from '../lineage/node'
import { addon } from '../native/addon'
import type { Outcome, Sealed, SealSpec } from '../native/specs'
import { type Exchange, sealOrder, sortForBounds, targetOf } from '../planner/exchange'
import type { Blocks, Held, Target } from '../planner/parts'
import { labelOf } from '../planner/placement'
import { allPartitions, isStored, Planner } from '../planner/planner'
import type { Label } from '../runtime/script'
import { runStage } from './run-stage'
import { IN_PLACE, type Stores } from './stores'

export class LocalScheduler extends Planner implements Scheduler {
  readonly job: EngineJob
  readonly #stores: Stores
  readonly #spark: () => Application

  /** `spark` starts a Spark on this machine, for Hadoop's formats. */
  constructor(job: EngineJob, stores: Stores, spark: () => Application) {
    super(stores, job.signal)
    this.#spark = spark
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

  stream(node: Node, partition: number, label: Label): AsyncGenerator<unknown[], void> {
    return (require('./stream') as typeof import('./stream')).streamPartition(this, node, partition, label)
  }

  async pin(node: Node): Promise<void> {
    this.#stores.pinned.set(node, this.#keep(await this.blocks(node, allPartitions(node))))
    this.#stores.unpersist(node)
  }

  async saveWithHadoop(node: Node, spec: HadoopSpec, label: Label): Promise<void> {
    const spark = this.#spark()
    const blocks = await this.run(node, allPartitions(node), { label, sink: () => ({ kind: 'block' }) })
    await spark.hadoop.write(await spark.graph.data(blocks, this.job.signal), spec, label, this.job.signal)
  }

  /** A damaged spill file would otherwise fail every later job too. */
  failed(node: Node, { code }: PairddError): void {
    if (code === 'SPILL_FAILED') this.#stores.forget(node)
  }

  /** The job owns them. */
  async blocks(node: Node, partitions: readonly number[]): Promise<Blocks> {
    const compute = (wanted: readonly number[]): Promise<Blocks> =>
      this.run(node, wanted, { label: labelOf(node), sink: () => ({ kind: 'block' }) }, true)
    const pinned = this.#stores.pinned.get(node)
    if (pinned) return partitions.map((partition) => this.#borrow(pinned[partition]))
    if (!node.persistence) return compute(partitions)
    const { cache } = this.#stores
    return exclusively(node, 'cache', this.job.signal, async () => {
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

  #keep(blocks: Blocks): Kept[][] {
    const kept = blocks.map((partition) => partition.map((block) => new Kept(block, this.job.engine.id)))
    release(blocks.flat())
    return kept
  }

  #borrow(blocks: readonly Held[]): Held[] {
    return blocks.map((block) => borrow(block, this.job.id))
  }

  protected collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks> {
    const { collections } = this.#stores
    return exclusively(node, 'collection', this.job.signal, async () => {
      const stored = collections.get(node) ?? this.#keep(await storeCollection(this.job, node, records))
      collections.set(node, stored)
      return partitions.map((partition) => this.#borrow(stored[partition]))
    })
  }

  protected hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks> {
    return this.#spark().hadoop.fetch(spec, partitions, this.job)
  }

  protected shuffle(node: Node, index: number, exchange: Exchange): Promise<Held> {
    const { parent, placement, order, ending } = exchange
    // A parent that stays in place is bucketed alike for every join and grouping. If its records are kept anyway, so
    // are its buckets, and an iterative job makes them once.
    const isKept = isStored(this.#stores, parent)
    const isShared = isKept && placement === 'stay' && order === 'byKey' && !ending.aggregator
    const [owner, name] = isShared ? [parent, IN_PLACE] : [node, `parent ${index}`]
    return exclusively(owner, name, this.job.signal, async () => {
      const shuffles = this.#stores.shufflesOf(owner)
      const kept = shuffles.get(name) ?? this.#keep([[await this.#write(exchange)]])[0][0]
      shuffles.set(name, kept)
      return borrow(kept, this.job.id)
    })
  }

  async #write(exchange: Exchange): Promise<Held> {
    const { parent, placement, ranges, partitions } = exchange
    if (placement === 'range' && ranges && !ranges.bounds) release([await this.#write(sortForBounds(exchange, ranges))])
    const target = targetOf(exchange, (bounds) => addon().prepareBounds(this.job.id, bounds))
    const written = (await this.run(parent, allPartitions(parent), target)).flat()
    const outputs = written.map(({ output }) => output)
    const spec: SealSpec = { job: this.job.id, outputs, partitions, order: sealOrder(exchange) }
    const sealed: Sealed = JSON.parse(await addon().sealShuffle(this.job.engine.id, JSON.stringify(spec)))
    release(written)
    if (ranges && sealed.bounds) ranges.bounds ??= Uint8Array.from(sealed.bounds)
    return sealed
  }
}
