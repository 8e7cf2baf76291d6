// Turns a stage's partitions into plans that an executor can run, with the partitions of other RDDs that each reads.

import type { ReadyPartition } from '../../backend/inputs'
import { sinkSpec } from '../../backend/sinks'
import { PairddError } from '../../common/errors'
import type { FileFormat } from '../../lineage/node'
import type { Id, SourceSpec } from '../../native/specs'
import type { CompiledPipeline } from '../../planner/compile-stage'
import type { Stage } from '../../planner/stage-graph'
import { plainScript } from '../../runtime/script'
import type { InputPlan, PipelinePlan, StagePlan, TaskPlan, Unbound } from '../protocol/tasks'
import { withExecutorCredentials } from './credentials'
import type { Remote } from './graph'
import { closureOf } from './shipping'

/** What the id in a `BlockRef` stands for: a partition of an RDD of blocks, or a whole shuffle. */
export interface Reference extends InputPlan {
  readonly rdd: Remote
  readonly partition?: number
}

export interface DescribedTask {
  readonly plan: TaskPlan
  readonly reads: readonly { readonly rdd: Remote; readonly partition: number }[]
  /** Where in HDFS it starts to read, as an offset and a URL; otherwise empty. */
  readonly place: string
}

export interface Description extends Pick<StagePlan, 'pipelines' | 'formats'> {
  readonly compiled: readonly CompiledPipeline[]
  readonly tasks: readonly DescribedTask[]
}

/** In place of an id that only the executor's engine can give. */
const TO_BE_BOUND: Id = -1

function pipelinePlan(compiled: CompiledPipeline): PipelinePlan {
  const { steps, script, sourceFold, sinkFold } = compiled
  return {
    steps: steps.length > 0 ? JSON.stringify(steps) : undefined,
    isOnlyCounted: script.output === 'count' && script.interpreted.length === 0,
    sourceFold,
    sinkFold,
    binary: { script: plainScript(script), closure: closureOf(compiled) },
  }
}

function placeOf([first]: readonly SourceSpec[]): string {
  return first?.kind === 'file' && first.split.path.startsWith('hdfs:')
    ? `${first.split.start} ${first.split.path}`
    : ''
}

function indexIn<T>(known: Map<T, number>, item: T): number {
  if (!known.has(item)) known.set(item, known.size)
  return known.get(item) as number
}

export function describe(
  stage: Stage,
  ready: readonly ReadyPartition[],
  pipelines: ReadonlyMap<number, CompiledPipeline>,
  references: readonly Reference[],
): Description {
  const used = new Map<CompiledPipeline, number>()
  const formats = new Map<FileFormat, number>()

  const tasks = ready.map(({ partition, path, sources, inputs: several }, position): DescribedTask => {
    const inputs: InputPlan[] = []
    const reads: DescribedTask['reads'][number][] = []
    const input = (id: Id, shuffled?: number): number => {
      const { rdd, bucketing, ascending, partition = shuffled as number } = references[id]
      reads.push({ rdd, partition })
      return inputs.push({ bucketing, ascending }) - 1
    }
    // A shuffle reaches a task as one with that task's partition alone.
    const unbound = (source: SourceSpec): Unbound<SourceSpec> => {
      if (source.kind === 'range') return source
      if (source.kind === 'block') return { ...source, block: input(source.block) }
      if (source.kind === 'file') {
        if (/^\/dev\/(stdin|fd\/)/.test(source.split.path)) throw onlyOnDriver(source.split.path)
        return { ...source, format: indexIn(formats, source.format) }
      }
      if (source.kind === 'sorted') return { ...source, sorted: input(source.sorted, source.partition), partition: 0 }
      if ('shuffle' in source) return { ...source, shuffle: input(source.shuffle, source.partition), partition: 0 }
      return { ...source, shuffles: source.shuffles.map((id) => input(id, source.partition)), partition: 0 }
    }

    const compiled = pipelines.get(path.pipeline) as CompiledPipeline
    const fold = compiled.sinkFold && TO_BE_BOUND
    const sink = sinkSpec(stage.sink, { partition, task: position, fold, bounds: TO_BE_BOUND })
    const plan: TaskPlan = {
      position,
      pipeline: indexIn(used, compiled),
      sources: sources.map(unbound),
      several: several?.map((own) => own.map(unbound)),
      inputs,
      indexes: path.indexes,
      sink: sink.kind === 'file' ? { ...sink, format: indexIn(formats, sink.format) } : sink,
    }
    return { plan, reads, place: placeOf(sources) }
  })
  const compiled = [...used.keys()]
  return {
    compiled,
    pipelines: compiled.map(pipelinePlan),
    formats: [...formats.keys()].map(withExecutorCredentials),
    tasks,
  }
}

function onlyOnDriver(path: string): PairddError {
  const advice = 'Save it to a place that they can read, or read it here and use parallelize'
  return new PairddError('INVALID_ARGUMENT', `A cluster's executors cannot read this process's ${path}. ${advice}`)
}
