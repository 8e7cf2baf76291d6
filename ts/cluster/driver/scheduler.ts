// Plans one job as RDDs of Spark's, which then schedules, shuffles and recovers it.

import type { Scheduler } from '../../backend/actions'
import { storeCollection } from '../../backend/engine/collection'
import type { EngineJob } from '../../backend/engine/engine'
import { release } from '../../backend/engine/kept'
import { decodeRecords } from '../../codec'
import { exclusively } from '../../common/waiting'
import type { HadoopSpec, Node, Persistence } from '../../lineage/node'
import type { Ranges } from '../../lineage/partitioners'
import { addon } from '../../native/addon'
import type { Outcome } from '../../native/specs'
import { sectionsOf } from '../../native/transport'
import { type Exchange, targetOf } from '../../planner/exchange'
import type { Blocks, Held, Target } from '../../planner/parts'
import { labelOf } from '../../planner/placement'
import { allPartitions, isStored, Planner } from '../../planner/planner'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import type { Application } from './application'
import { type FileSink, keepingOneAttempt } from './attempts'
import { describe, type Reference, TO_BE_BOUND } from './describe'
import { fetchBlocks } from './fetch'
import type { Remote } from './graph'
import { CACHE, type Holdings, PINNED } from './holdings'
import { checkLineage } from './shipping'
import { openStages, Stage, stageOf } from './stage'

/** Past this many stages in one task, pairs that could stay in place are shuffled, which ends the chain. */
const MOST_WEIGHT = 12
/** A sort samples this many keys for each partition that it makes, within these limits. */
const SAMPLED = { each: 100, fewest: 200_000, most: 2_000_000, fromEachInput: 16 }

function intoBlocks(label: Label): Target {
  return { label, sink: () => ({ kind: 'block' }) }
}

function levelOf({ useMemory, useDisk }: Persistence): string {
  return useMemory ? (useDisk ? 'MEMORY_AND_DISK' : 'MEMORY_ONLY') : 'DISK_ONLY'
}

export class SparkScheduler extends Planner implements Scheduler {
  readonly job: EngineJob
  readonly #spark: Application
  readonly #holdings: Holdings
  readonly #last: Node
  /** By the ids that the planner is given. */
  readonly #references: Reference[] = []
  /** Inputs of sorts, on the executors' disks until the job ends, so that sampling them does not compute them twice. */
  readonly #resting: Map<Node, Remote>
  readonly #planned: { readonly node: Node; readonly name: string; readonly stage: Stage }[] = []

  /** `last` is the node whose action it is. */
  constructor(job: EngineJob, spark: Application, holdings: Holdings, last: Node) {
    const resting = new Map<Node, Remote>()
    super({ isPinned: (node) => resting.has(node) || holdings.isPinned(node) }, job.signal)
    this.job = job
    this.#spark = spark
    this.#holdings = holdings
    this.#last = last
    this.#resting = resting
    job.signal.addEventListener('abort', () => {
      for (const rdd of resting.values()) spark.graph.tell('unpersist', rdd)
    })
  }

  async run(node: Node, partitions: readonly number[], target: Target): Promise<Outcome[][]> {
    const files: FileSink[] = []
    const sink: Target['sink'] = (partition, aggregator) => {
      const spec = target.sink(partition, aggregator)
      if (spec.kind === 'file') files.push(spec)
      return spec
    }
    const stage = await this.#stage(node, partitions, { ...target, sink })
    const outcomes: Outcome[][] = []
    const onPartition = (position: number, { output }: Outcome): void => {
      const outcome = { ...stage.reports.get(position)?.outcome, output } as Outcome
      outcomes[position] = [outcome]
      target.onTask?.(outcome)
      target.onPartition?.(position, [outcome])
    }
    const compute = async (): Promise<string[]> => {
      await this.#fetch(stage.rdd, target.label, 'COLLECT', onPartition)
      return files.map((_, position) => stage.reports.get(position)?.written as string)
    }
    await (files.length > 0 ? keepingOneAttempt(files, this.job.signal, compute) : compute())
    return outcomes
  }

  /** As Spark's `toLocalIterator`, a partition is computed whole. It waits in the driver's engine, and not on the heap. */
  async *stream(node: Node, partition: number, label: Label): AsyncGenerator<unknown[], void> {
    const [blocks] = await this.run(node, [partition], intoBlocks(label))
    for (const section of sectionsOf(blocks[0].output)) yield decodeRecords(section)
    release(blocks)
  }

  async pin(node: Node): Promise<void> {
    const { rdd } = await this.#stage(node, allPartitions(node), intoBlocks(labelOf(node)))
    this.#spark.graph.tell('pin', rdd)
    await this.#fetch(rdd, labelOf(node), 'DISCARD', (_, block) => release([block]))
    // Spark has cut its lineage too.
    Object.assign(rdd, { parents: [], weight: 0, depth: 0 })
    this.#holdings.set(node, PINNED, rdd)
    this.#holdings.drop(node, CACHE)
  }

  async saveWithHadoop(node: Node, spec: HadoopSpec, label: Label): Promise<void> {
    const { rdd } = await this.#stage(node, allPartitions(node), intoBlocks(label))
    await this.#submit(rdd, () => this.#spark.hadoop.write(rdd, spec, label, this.job.signal))
  }

  /** What was left half done goes, so that the next job reads its functions' captures afresh. */
  failed(): void {
    for (const { node, name, stage } of this.#planned) if (!stage.isComplete) this.#holdings.drop(node, name)
  }

  async blocks(node: Node, partitions: readonly number[]): Promise<Blocks> {
    const { persistence } = node
    const plan = (wanted: readonly number[]): Promise<Stage> =>
      this.#stage(node, wanted, intoBlocks(labelOf(node)), true)
    const kept = this.#resting.get(node) ?? this.#holdings.get(node, PINNED)
    if (kept) return this.#refer(kept, partitions)
    if (!persistence) return this.#refer((await plan(partitions)).rdd, [...partitions.keys()])
    const cached = await this.#kept(node, CACHE, async () => {
      const stage = await plan(allPartitions(node))
      this.#spark.graph.tell('persist', stage.rdd, [levelOf(persistence)])
      this.#planned.push({ node, name: CACHE, stage })
      return stage.rdd
    })
    return this.#refer(cached, partitions)
  }

  protected async collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks> {
    const send = async (): Promise<Remote> =>
      this.#spark.graph.data(await storeCollection(this.job, node, records), this.job.signal)
    return this.#refer(await this.#kept(node, 'collection', send), partitions)
  }

  protected async hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks> {
    return this.#refer(this.#spark.hadoop.rddOf(spec), partitions)
  }

  /** A sort moves its pairs as `partitionBy` does, and each reader sorts its own. */
  protected async shuffle(node: Node, index: number, exchange: Exchange): Promise<Held> {
    const { parent, ranges, partitions, order } = exchange
    const placement = exchange.placement === 'whole' ? 'range' : exchange.placement
    const byKey = order === 'byKey'
    const name = `parent ${index}`
    const rdd = await this.#kept(node, name, async () => {
      if (placement === 'range' && ranges && !ranges.bounds) await this.#findBounds(ranges, exchange)
      const target = targetOf({ ...exchange, placement, order: byKey ? 'byKey' : 'arrival' }, () => TO_BE_BOUND)
      const bounds = placement === 'range' ? ranges?.bounds : undefined
      const stage = await this.#stage(parent, allPartitions(parent), target, false, bounds)
      this.#planned.push({ node, name, stage })
      const stays = placement === 'stay' && stage.rdd.weight <= MOST_WEIGHT
      return stays ? stage.rdd : this.#spark.graph.shuffle(stage.rdd, partitions)
    })
    const ascending = byKey || order === 'arrival' ? undefined : order === 'ascending'
    return { output: this.#references.push({ rdd, spread: { partitions, byKey }, ascending }) - 1, bytes: rdd.bytes }
  }

  protected override prepareNode(prepare: (signal: AbortSignal) => Promise<void>): Promise<void> {
    checkLineage(this.#last)
    return super.prepareNode(prepare)
  }

  async #findBounds(ranges: Ranges, { parent, partitions, ending: { label } }: Exchange): Promise<void> {
    const { pairs, ascending } = ranges
    const inputs = partitions > 1 ? allPartitions(pairs) : []
    if (inputs.length > 0) checkLineage(this.#last)
    if (inputs.length > 0 && pairs === parent && !this.#resting.has(pairs) && !isStored(this.#holdings, pairs)) {
      const { rdd } = await this.#stage(pairs, inputs, intoBlocks(label))
      this.#spark.graph.tell('persist', rdd, ['DISK_ONLY'])
      this.#resting.set(pairs, rdd)
    }
    const wanted = Math.min(Math.max(SAMPLED.each * partitions, SAMPLED.fewest), SAMPLED.most)
    const count = Math.max(SAMPLED.fromEachInput, Math.ceil(wanted / Math.max(1, inputs.length)))
    const samples = (
      await this.run(pairs, inputs, { label, sink: (input) => ({ kind: 'sample', count, input }) })
    ).flat()
    ranges.bounds ??= addon().boundsFromSamples(
      JSON.stringify(samples.map(({ output }) => output)),
      partitions,
      ascending,
    )
    release(samples)
  }

  #kept(node: Node, name: string, define: () => Promise<Remote>): Promise<Remote> {
    return exclusively(node, name, this.job.signal, async () => {
      const rdd = this.#holdings.get(node, name) ?? (await define())
      this.#holdings.set(node, name, rdd)
      return rdd
    })
  }

  #refer(rdd: Remote, partitions: readonly number[]): Blocks {
    const bytes = rdd.bytes / partitions.length
    return partitions.map((partition) => [{ output: this.#references.push({ rdd, partition }) - 1, bytes }])
  }

  /** The RDD's partitions are numbered by their places in `partitions`. */
  async #stage(
    node: Node,
    partitions: readonly number[],
    target: Target,
    afresh = false,
    bounds?: Uint8Array,
  ): Promise<Stage> {
    const parts = await this.prepare(node, partitions, [], afresh)
    const description = describe(parts, target, this.#references, this.job.engine.settings.compile)
    return new Stage(this.#spark, parts, target, description, bounds)
  }

  #fetch(
    rdd: Remote,
    label: Label,
    way: 'COLLECT' | 'DISCARD',
    onPartition: (position: number, block: Outcome) => void,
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
      for (const stage of stages) if (stage.isComplete && stage !== stageOf(rdd)) stage.commit()
      throw error
    }
    for (const stage of stages) stage.stopWatching('succeeded')
    for (const stage of stages) stage.commit()
  }
}
