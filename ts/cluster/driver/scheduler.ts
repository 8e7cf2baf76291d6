// Turns one job's stages into RDDs of Spark's, which then schedules, shuffles and recovers them.

import { type BlockRef, type Blocks, release } from '../../backend/engine/blocks'
import { storeCollection } from '../../backend/engine/collection'
import type { EngineJob } from '../../backend/engine/engine'
import { Scheduler, type StageListener } from '../../backend/scheduler'
import { decodeRecords } from '../../codec'
import { exclusively, finishInSlices } from '../../common/waiting'
import type { HadoopSpec, Node, Persistence } from '../../lineage/node'
import type { Ranges } from '../../lineage/partitioners'
import { partitioningOf } from '../../lineage/partitioning'
import { addon } from '../../native/addon'
import type { TaskResult } from '../../native/specs'
import { sectionsOf } from '../../native/transport'
import { compileStage } from '../../planner/compile-stage'
import {
  type BlockInput,
  labelOf,
  partitionsOf,
  type ShuffleInput,
  type ShuffleOperation,
  type Sink,
  type Stage,
} from '../../planner/stage-graph'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import type { Application } from './application'
import { keepingOneAttempt } from './attempts'
import { CACHE, PINNED, type SparkBlockManager } from './block-manager'
import { describe, type Reference } from './describe'
import { fetchBlocks } from './fetch'
import type { Remote } from './graph'
import { checkLineage } from './shipping'
import { openStages, SparkStage, stageOf } from './stage'

/** Past this many stages in one task, pairs that could stay in place are shuffled, which ends the chain. */
const MOST_WEIGHT = 12
/** A sort samples this many keys for each partition that it makes, within these limits. */
const SAMPLED = { each: 100, fewest: 200_000, most: 2_000_000, fromEachInput: 16 }

function intoBlocks(label: Label): Sink {
  return { kind: 'blocks', label, observes: 'partitions' }
}

function levelOf({ useMemory, useDisk }: Persistence): string {
  return useMemory ? (useDisk ? 'MEMORY_AND_DISK' : 'MEMORY_ONLY') : 'DISK_ONLY'
}

export class SparkScheduler extends Scheduler {
  readonly streamSink = 'blocks'
  readonly #spark: Application
  readonly #blocks: SparkBlockManager
  readonly #last: Node
  /** What each id in a `BlockRef` stands for. */
  readonly #references: Reference[] = []
  /** Inputs of sorts, on the executors' disks until the job ends, so that sampling them does not compute them twice. */
  readonly #sortInputs: Map<Node, Remote>
  readonly #defined: { readonly node: Node; readonly name: string; readonly stage: SparkStage }[] = []

  /** `last` is the node whose action it is. */
  constructor(job: EngineJob, spark: Application, blocks: SparkBlockManager, last: Node) {
    const sortInputs = new Map<Node, Remote>()
    const isPinned = (node: Node): boolean => sortInputs.has(node) || blocks.isPinned(node)
    super(job, last, {
      blocks: { isPinned, hasShuffle: (owner, name) => blocks.hasShuffle(owner, name) },
      isCluster: true,
    })
    this.#spark = spark
    this.#blocks = blocks
    this.#last = last
    this.#sortInputs = sortInputs
    job.signal.addEventListener('abort', () => {
      for (const rdd of sortInputs.values()) spark.graph.tell('unpersist', rdd)
    })
  }

  async run(
    stage: Stage,
    partitions = partitionsOf(stage) as readonly number[],
    listener: StageListener = {},
  ): Promise<TaskResult[][]> {
    const { sink } = stage
    const defined = await this.#define(stage, partitions)
    const outcomes: TaskResult[][] = []
    const onPartition = (position: number, { output }: TaskResult): void => {
      const outcome = { ...defined.reports.get(position)?.outcome, output } as TaskResult
      outcomes[position] = [outcome]
      listener.onTask?.(outcome)
      listener.onPartition?.(position, [outcome])
    }
    const compute = async (): Promise<string[]> => {
      await this.#fetch(defined.rdd, sink.label, 'COLLECT', onPartition)
      return partitions.map((_, position) => defined.reports.get(position)?.written as string)
    }
    const files =
      sink.kind === 'file'
        ? partitions.map((at) => ({ kind: sink.kind, format: sink.format, path: sink.pathOf(at) }))
        : []
    await (files.length > 0 ? keepingOneAttempt(files, this.job.signal, compute) : compute())
    return outcomes
  }

  /** As Spark's `toLocalIterator`, a partition is computed whole. It waits in the driver's engine, and not on the heap. */
  async *stream(stage: Stage, partition: number): AsyncGenerator<unknown[], void> {
    const [blocks] = await this.run(stage, [partition])
    for (const section of sectionsOf(blocks[0].output)) yield decodeRecords(section)
    release(blocks)
  }

  async pin(node: Node): Promise<void> {
    const { rdd } = await this.#define(await this.plan(node, intoBlocks(labelOf(node))))
    this.#spark.graph.tell('pin', rdd)
    await this.#fetch(rdd, labelOf(node), 'DISCARD', (_, block) => release([block]))
    // Spark has cut its lineage too.
    Object.assign(rdd, { parents: [], weight: 0, depth: 0 })
    this.#blocks.set(node, PINNED, rdd)
    this.#blocks.drop(node, CACHE)
  }

  async saveWithHadoop(stage: Stage, spec: HadoopSpec): Promise<void> {
    const { rdd } = await this.#define(stage)
    await this.#submit(rdd, () => this.#spark.hadoop.write(rdd, spec, stage.sink.label, this.job.signal))
  }

  /** What was left half done goes, so that the next job reads its functions' captures again. */
  failed(): void {
    for (const { node, name, stage } of this.#defined) if (!stage.isComplete) this.#blocks.drop(node, name)
  }

  protected async blocks({ node, stage }: BlockInput, partitions: readonly number[]): Promise<Blocks> {
    const { persistence } = node
    const stored = this.#sortInputs.get(node) ?? this.#blocks.get(node, PINNED)
    if (stored) return this.#refer(stored, partitions)
    if (!persistence)
      return this.#refer((await this.#define(await this.resolve(stage), partitions)).rdd, [...partitions.keys()])
    const cached = await this.#once(node, CACHE, async () => {
      const defined = await this.#define(await this.resolve(stage))
      this.#spark.graph.tell('persist', defined.rdd, [levelOf(persistence)])
      this.#defined.push({ node, name: CACHE, stage: defined })
      return defined.rdd
    })
    return this.#refer(cached, partitions)
  }

  protected async collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks> {
    const send = async (): Promise<Remote> =>
      this.#spark.graph.data(await storeCollection(this.job, node, records), this.job.signal)
    return this.#refer(await this.#once(node, 'collection', send), partitions)
  }

  protected async hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks> {
    return this.#refer(this.#spark.hadoop.rddOf(spec), partitions)
  }

  protected async share(block: BlockRef): Promise<Blocks> {
    return this.#refer(await this.#spark.graph.data([[block]], this.job.signal), [0])
  }

  protected async shuffle(input: ShuffleInput, reader: ShuffleOperation): Promise<BlockRef> {
    const { owner: node, name, exchange } = input
    const { partitioning, ranges, order } = exchange
    const partitions = exchange.partitioner.numPartitions
    const rdd = await this.#once(node, name, async () => {
      if (partitioning === 'range' && ranges && !ranges.bounds) await this.#findBounds(ranges, input)
      const stage = await this.#define(await this.resolve(input.stage))
      this.#defined.push({ node, name, stage })
      const stays = partitioning === 'inPlace' && stage.rdd.weight <= MOST_WEIGHT
      return stays ? stage.rdd : this.#spark.graph.shuffle(stage.rdd, partitions)
    })
    const ascending = reader.kind === 'sort' ? reader.ascending : undefined
    const reference = { rdd, bucketing: { partitions, byKey: order === 'byKey' }, ascending }
    return { output: this.#references.push(reference) - 1, bytes: rdd.bytes }
  }

  protected override prepare(prepare: NonNullable<Node['prepare']>): Promise<void> {
    checkLineage(this.#last, this.functions)
    return super.prepare(prepare)
  }

  async #findBounds(ranges: Ranges, { parent, owner, exchange }: ShuffleInput): Promise<void> {
    const { pairs, ascending } = ranges
    const { numPartitions } = exchange.partitioner
    const label = labelOf(owner)
    const inputs = numPartitions > 1 ? partitionsOf(partitioningOf(pairs)) : []
    if (inputs.length > 0) checkLineage(this.#last, this.functions)
    const isStored = this.#sortInputs.has(pairs) || pairs.persistence !== undefined || this.#blocks.isPinned(pairs)
    if (inputs.length > 0 && pairs === parent && !isStored) {
      const { rdd } = await this.#define(await this.plan(pairs, intoBlocks(label)))
      this.#spark.graph.tell('persist', rdd, ['DISK_ONLY'])
      this.#sortInputs.set(pairs, rdd)
    }
    const wanted = Math.min(Math.max(SAMPLED.each * numPartitions, SAMPLED.fewest), SAMPLED.most)
    const count = Math.max(SAMPLED.fromEachInput, Math.ceil(wanted / Math.max(1, inputs.length)))
    const sampling = await this.plan(pairs, { kind: 'sample', label, observes: 'partitions', count })
    const samples = (await this.run(sampling, inputs)).flat()
    const blocks = JSON.stringify(samples.map(({ output }) => output))
    ranges.bounds ??= addon().boundsFromSamples(blocks, numPartitions, ascending)
    release(samples)
  }

  #once(node: Node, name: string, define: () => Promise<Remote>): Promise<Remote> {
    return exclusively(node, name, this.job.signal, async () => {
      const rdd = this.#blocks.get(node, name) ?? (await define())
      this.#blocks.set(node, name, rdd)
      return rdd
    })
  }

  #refer(rdd: Remote, partitions: readonly number[]): Blocks {
    const bytes = rdd.bytes / partitions.length
    return partitions.map((partition) => [{ output: this.#references.push({ rdd, partition }) - 1, bytes }])
  }

  /** The RDD's partitions are numbered by their places in `partitions`. */
  async #define(stage: Stage, partitions: readonly number[] = partitionsOf(stage)): Promise<SparkStage> {
    const ready = await this.inputsOf(stage, partitions, [])
    const wanted = [...new Set(ready.map(({ path }) => path.pipeline))]
    const compiled = await finishInSlices(compileStage(this.functions, stage, wanted), this.pause)
    return new SparkStage(this.#spark, stage, ready, describe(stage, ready, compiled, this.#references))
  }

  #fetch(
    rdd: Remote,
    label: Label,
    way: 'COLLECT' | 'DISCARD',
    onPartition: (position: number, block: TaskResult) => void,
  ): Promise<void> {
    return this.#submit(rdd, () => fetchBlocks(this.#spark.gateway, this.job, named(label), [rdd.id, way], onPartition))
  }

  /** As on one machine, a stage's additions to accumulators count if it succeeds, whatever becomes of the job. */
  async #submit(rdd: Remote, work: () => Promise<void>): Promise<void> {
    await this.#spark.sendFiles(this.job.signal)
    const stages = openStages(rdd)
    for (const stage of stages) stage.watch(this.job.observer)
    try {
      await work()
    } catch (error) {
      for (const stage of stages) stage.stopWatching('failed')
      for (const stage of stages) if (stage.isComplete && stage !== stageOf(rdd)) stage.commit(this.job)
      throw error
    }
    for (const stage of stages) stage.stopWatching('succeeded')
    for (const stage of stages) stage.commit(this.job)
  }
}
