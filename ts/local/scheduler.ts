// Runs one job on this machine, stage after stage.

import { type BlockRef, type Blocks, borrow, RetainedBlock, release } from '../backend/engine/blocks'
import { storeCollection } from '../backend/engine/collection'
import type { EngineJob } from '../backend/engine/engine'
import { Results } from '../backend/engine/results'
import { Scheduler, type StageListener } from '../backend/scheduler'
import { commitOrder } from '../backend/sinks'
import type { Application } from '../cluster/driver/application'
import type { PairddError } from '../common/errors'
import { exclusively } from '../common/waiting'
import type { HadoopSpec, Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { addon } from '../native/addon'
import type { CommitSpec, Committed, TaskResult } from '../native/specs'
import { shuffleSink } from '../planner/exchange'
import {
  type BlockInput,
  type BroadcastJoin,
  type Exchange,
  partitionsOf,
  type ShuffleInput,
  type Stage,
} from '../planner/stage-graph'
import type { LocalBlockManager } from './block-manager'
import { Replan } from './dispatch'
import { runStage } from './run-stage'

export class LocalScheduler extends Scheduler {
  readonly streamSink = 'stream'
  readonly #blocks: LocalBlockManager
  readonly #spark: () => Application

  /** `spark` starts a Spark on this machine, for Hadoop's formats. */
  constructor(job: EngineJob, node: Node, blocks: LocalBlockManager, spark: () => Application) {
    super(job, node, { blocks, isCluster: false })
    this.#spark = spark
    this.#blocks = blocks
  }

  async run(stage: Stage, partitions?: readonly number[], listener?: StageListener): Promise<TaskResult[][]> {
    const joined = stage.broadcastJoin && (await this.#tryBroadcastJoin(stage.broadcastJoin))
    if (joined) return joined
    const borrowed: BlockRef[] = []
    const outcomes = await runStage(
      this,
      stage,
      await this.inputsOf(stage, partitions ?? partitionsOf(stage), borrowed),
      listener,
    )
    release(borrowed)
    return outcomes
  }

  /** Nothing if the join must shuffle both sides after all. */
  async #tryBroadcastJoin({ smallSide, mostBytes, build, probe }: BroadcastJoin): Promise<TaskResult[][] | undefined> {
    const small = await this.shuffle(smallSide)
    release([small])
    if (small.bytes > mostBytes) return undefined
    const stage = probe(await new Results(build.sink.label, this.job.signal).read((await this.run(build)).flat()))
    try {
      return stage && (await this.run(stage))
    } catch (error) {
      if (error instanceof Replan) return undefined
      throw error
    }
  }

  stream(stage: Stage, partition: number): AsyncGenerator<unknown[], void> {
    return (require('./stream') as typeof import('./stream')).streamPartition(this, stage, partition)
  }

  async pin(node: Node): Promise<void> {
    const blocks = await this.blocks(this.planner.blockInput(node), partitionsOf(partitioningOf(node)))
    this.#blocks.pinned.set(node, this.#retain(blocks))
    this.#blocks.unpersist(node)
  }

  async saveWithHadoop(stage: Stage, spec: HadoopSpec): Promise<void> {
    const spark = this.#spark()
    const { signal } = this.job
    await spark.hadoop.write(await spark.graph.data(await this.run(stage), signal), spec, stage.sink.label, signal)
  }

  /** A damaged spill file would otherwise fail every later job too. */
  failed(node: Node, { code }: PairddError): void {
    if (code === 'SPILL_FAILED') this.#blocks.forget(node)
  }

  /** The job owns them. */
  protected async blocks({ node, stage }: BlockInput, partitions: readonly number[]): Promise<Blocks> {
    const compute = async (wanted: readonly number[]): Promise<Blocks> => this.run(await this.resolve(stage), wanted)
    const pinned = this.#blocks.pinned.get(node)
    if (pinned) return partitions.map((partition) => this.#borrow(pinned[partition]))
    if (!node.persistence) return compute(partitions)
    const { cache } = this.#blocks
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

  #retain(blocks: Blocks): RetainedBlock[][] {
    const retained = blocks.map((partition) => partition.map((block) => new RetainedBlock(block, this.job.engine.id)))
    release(blocks.flat())
    return retained
  }

  #borrow(blocks: readonly BlockRef[]): BlockRef[] {
    return blocks.map((block) => borrow(block, this.job.id))
  }

  protected collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks> {
    const { collections } = this.#blocks
    return exclusively(node, 'collection', this.job.signal, async () => {
      const stored = collections.get(node) ?? this.#retain(await storeCollection(this.job, node, records))
      collections.set(node, stored)
      return partitions.map((partition) => this.#borrow(stored[partition]))
    })
  }

  protected hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks> {
    return this.#spark().hadoop.fetch(spec, partitions, this.job)
  }

  protected async share(block: BlockRef): Promise<Blocks> {
    return [[block]]
  }

  protected shuffle({ owner, name, stage, exchange }: ShuffleInput): Promise<BlockRef> {
    return exclusively(owner, name, this.job.signal, async () => {
      const shuffles = this.#blocks.shufflesOf(owner)
      const retained =
        shuffles.get(name) ?? this.#retain([[await this.#write(await this.resolve(stage), exchange)]])[0][0]
      shuffles.set(name, retained)
      return borrow(retained, this.job.id)
    })
  }

  async #write(stage: Stage, exchange: Exchange): Promise<BlockRef> {
    const { partitioning, ranges, partitioner } = exchange
    if (partitioning === 'range' && ranges && !ranges.bounds) {
      // A sort of the pairs that the partitioner was made from finds its bounds.
      const order = ranges.ascending ? 'ascending' : 'descending'
      const sort: Exchange = { ...exchange, partitioning: 'totalOrder', order, aggregator: undefined }
      release([await this.#write(await this.plan(ranges.pairs, shuffleSink(stage.sink.label, sort)), sort)])
    }
    const written = (await this.run(stage)).flat()
    const outputs = written.map(({ output }) => output)
    const spec: CommitSpec = {
      job: this.job.id,
      outputs,
      partitions: partitioner.numPartitions,
      order: commitOrder(exchange),
    }
    const committed: Committed = JSON.parse(await addon().commitShuffle(this.job.engine.id, JSON.stringify(spec)))
    release(written)
    if (ranges && committed.bounds) ranges.bounds ??= Uint8Array.from(committed.bounds)
    return committed
  }
}
