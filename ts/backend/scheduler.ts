// Runs one job's stage graph: the stages that a stage reads come first, unless their output is there already.

import type { PairddError } from '../common/errors'
import { yielder } from '../common/waiting'
import type { HadoopSpec, Node } from '../lineage/node'
import { addon } from '../native/addon'
import type { TaskResult } from '../native/specs'
import { JobFunctions } from '../planner/functions'
import { Planner } from '../planner/planner'
import type { PlanningContext } from '../planner/rules/rule'
import type {
  BlockInput,
  ShuffleInput,
  ShuffleOperation,
  Sink,
  Source,
  Stage,
  StageRef,
  TopSink,
} from '../planner/stage-graph'
import type { BlockRef, Blocks } from './engine/blocks'
import { totalBytes } from './engine/blocks'
import type { EngineJob } from './engine/engine'
import {
  endToEnd,
  type PartitionInput,
  type ReadyPartition,
  readBlocks,
  readFiles,
  readRange,
  readShuffles,
} from './inputs'
import { sinkSpec } from './sinks'

export interface StageListener {
  onTask?(outcome: TaskResult): void
  /** Told of each partition that is complete, by its place among those that were asked for. */
  onPartition?(position: number, outcomes: readonly TaskResult[]): void
}

/** On one machine a subclass computes what it is asked for. On a cluster it only tells Spark how to, until the last stage. */
export abstract class Scheduler {
  readonly job: EngineJob
  readonly functions: JobFunctions
  /** Lets the event loop turn, if planning has held it for long. */
  readonly pause: () => Promise<void> | undefined
  protected readonly planner: Planner

  constructor(job: EngineJob, node: Node, { blocks, isCluster }: Pick<PlanningContext, 'blocks' | 'isCluster'>) {
    const { settings } = job.engine
    this.job = job
    this.functions = new JobFunctions(settings, job.captures, node)
    this.pause = yielder(job.signal)
    const { threads, excludedRules } = settings
    this.planner = new Planner({ blocks, isCluster, functions: this.functions, threads, excludedRules })
  }

  /** The outcomes of each partition's tasks. Without `partitions`, those are all that the rules leave it with. */
  abstract run(stage: Stage, partitions?: readonly number[], listener?: StageListener): Promise<TaskResult[][]>
  abstract stream(stage: Stage, partition: number): AsyncGenerator<unknown[], void>
  /** The sink that `stream` wants its stage to have. */
  abstract readonly streamSink: 'stream' | 'blocks'
  abstract pin(node: Node): Promise<void>
  abstract saveWithHadoop(stage: Stage, spec: HadoopSpec): Promise<void>
  /** Drops whatever the next job had better compute again. */
  abstract failed(node: Node, error: PairddError): void

  protected abstract blocks(input: BlockInput, partitions: readonly number[]): Promise<Blocks>
  protected abstract collection(node: Node, records: readonly unknown[], partitions: readonly number[]): Promise<Blocks>
  protected abstract hadoop(spec: HadoopSpec, partitions: readonly number[]): Promise<Blocks>
  protected abstract shuffle(input: ShuffleInput, reader: ShuffleOperation): Promise<BlockRef>
  /** Makes a block of the driver's engine readable by tasks. */
  protected abstract share(block: BlockRef): Promise<Blocks>

  plan(node: Node, sink: Sink): Promise<Stage> {
    return this.resolve(this.planner.plan(node, sink))
  }

  protected resolve(stage: StageRef): Promise<Stage> {
    return stage.inSlices(this.pause)
  }

  /** Runs a stage whose tasks each keep their best records, and gives a block of the best of those. */
  async top(stage: Stage, sink: TopSink, partitions?: readonly number[]): Promise<TaskResult> {
    const { sources } = readBlocks((await this.run(stage, partitions)).flat())
    const spec = {
      job: this.job.id,
      sources,
      sink: sinkSpec(sink, { partition: 0, task: 0, fold: undefined, bounds: undefined }),
    }
    return JSON.parse(await addon().runTask(this.job.engine.id, JSON.stringify(spec), () => -1))
  }

  /** It may run a job of its own. */
  protected prepare(prepare: NonNullable<Node['prepare']>): Promise<void> {
    return prepare(this.job.signal)
  }

  /** Computes all that the tasks for these partitions read, and lists it in `borrowed`. */
  async inputsOf(stage: Stage, partitions: readonly number[], borrowed: BlockRef[]): Promise<ReadyPartition[]> {
    const paths = partitions.map(stage.pathTo)
    const wanted = new Map<Source, Set<number>>()
    for (const { pipeline, reads } of paths) {
      const { source } = stage.pipelines[pipeline]
      const own = wanted.get(source) ?? new Set()
      for (const read of reads) own.add(read)
      wanted.set(source, own)
    }
    const inputs = new Map<Source, Map<number, PartitionInput>>()
    for (const [source, own] of wanted) {
      await this.pause()
      const reads = [...own]
      const read = await this.#read(source, reads, borrowed)
      inputs.set(source, new Map(reads.map((partition, at) => [partition, read[at]])))
    }
    await this.pause()
    const operators = [...new Set(paths.map(({ pipeline }) => pipeline))].flatMap((at) => stage.pipelines[at].operators)
    for (const { prepare } of new Set(operators)) if (prepare) await this.prepare(prepare)
    return paths.map((path, at) => {
      const own = inputs.get(stage.pipelines[path.pipeline].source) as Map<number, PartitionInput>
      const { sources, inputs: several, bytes } = endToEnd(path.reads.map((read) => own.get(read) as PartitionInput))
      return { sources, inputs: several, bytes, partition: partitions[at], path }
    })
  }

  async #read(source: Source, partitions: readonly number[], borrowed: BlockRef[]): Promise<PartitionInput[]> {
    const noted = (blocks: Blocks): Blocks => {
      for (const own of blocks) for (const block of own) borrowed.push(block)
      return blocks
    }
    const { node } = source
    if (node.prepare && source.kind !== 'cache') await this.prepare(node.prepare)
    switch (source.kind) {
      case 'range':
        return partitions.map((partition) => readRange(source, partition))
      case 'files':
        return partitions.map((partition) => readFiles(source, partition))
      case 'collection':
        return noted(await this.collection(node, source.operation.records, partitions)).map(readBlocks)
      case 'hadoop':
        return noted(await this.hadoop(source.operation.spec, partitions)).map(readBlocks)
      case 'cache':
        return noted(await this.blocks(source.input, partitions)).map(readBlocks)
      case 'top':
        return noted(await this.share(await this.top(await this.resolve(source.stage), source.sink))).map(readBlocks)
      case 'shuffle': {
        const shuffles: BlockRef[] = []
        for (const input of source.inputs) shuffles.push(await this.shuffle(input, source.operation))
        noted([shuffles])
        return partitions.map((partition) => readShuffles(source, partition, shuffles))
      }
      case 'concat':
      case 'zip': {
        const dependencies = partitions.map(source.dependencies)
        const byParent = source.inputs.map(() => new Map<number, readonly BlockRef[]>())
        for (const [parent, partition] of dependencies.flat()) byParent[parent].set(partition, [])
        for (const [parent, found] of byParent.entries()) {
          const wanted = [...found.keys()]
          const blocks = wanted.length > 0 ? noted(await this.blocks(source.inputs[parent], wanted)) : []
          for (const [at, own] of blocks.entries()) found.set(wanted[at], own)
        }
        return dependencies.map((own) => {
          const blocks = own.map(([parent, partition]) => byParent[parent].get(partition) as readonly BlockRef[])
          if (source.kind === 'concat') return readBlocks(blocks.flat())
          return {
            sources: [],
            inputs: blocks.map((input) => readBlocks(input).sources),
            bytes: totalBytes(blocks.flat()),
          }
        })
      }
    }
  }
}
