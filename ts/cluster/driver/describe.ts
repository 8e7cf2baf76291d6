// Turns a stage's parts into plans that an executor can run, with the partitions of other RDDs that each reads.

import { PairddError } from '../../common/errors'
import type { FileFormat } from '../../lineage/node'
import type { Id, SinkSpec, SourceSpec } from '../../native/specs'
import type { Part, Target } from '../../planner/parts'
import { type Placement, Placer } from '../../planner/placement'
import { indexesOf } from '../../planner/route'
import { plainScript } from '../../runtime/script'
import type { InputPlan, RoutePlan, StagePlan, TaskPlan, Unbound } from '../protocol/tasks'
import type { Remote } from './graph'
import { parcelOf } from './shipping'

/** What the planner's id stands for: a partition of an RDD of blocks, or a whole shuffle. */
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

export interface Description extends Pick<StagePlan, 'routes' | 'formats'> {
  readonly placements: readonly Placement[]
  readonly tasks: readonly DescribedTask[]
}

/** In place of an id that only the executor's engine can give. */
export const TO_BE_BOUND: Id = -1

function routePlan(placement: Placement, { onlyCounted = false }: Target): RoutePlan {
  const { compiled, script, sourceFold, sinkFold } = placement
  return {
    steps: compiled.length > 0 ? JSON.stringify(compiled) : undefined,
    isOnlyCounted: onlyCounted && script.interpreted.length === 0,
    sourceFold,
    sinkFold,
    shipment: { script: plainScript(script), parcel: parcelOf(placement) },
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
  parts: readonly Part[],
  target: Target,
  references: readonly Reference[],
  compile: boolean,
): Description {
  const placer = new Placer(compile)
  const keys = new Map<string, number>()
  const formats = new Map<FileFormat, number>()
  const placements: Placement[] = []

  const tasks = parts.map(({ partition, route, supply }, position): DescribedTask => {
    const inputs: InputPlan[] = []
    const reads: DescribedTask['reads'][number][] = []
    const input = (id: Id, shuffled?: number): number => {
      const { rdd, spread, ascending, partition = shuffled as number } = references[id]
      reads.push({ rdd, partition })
      return inputs.push({ spread, ascending }) - 1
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

    const at = indexIn(keys, route.key)
    placements[at] ??= placer.place(route.segments, target)
    const fold = placements[at].sinkFold && TO_BE_BOUND
    const sink: SinkSpec = target.sink(
      partition,
      target.aggregator && { fold, isReduce: target.aggregator.kind === 'reduce' },
    )
    const plan: TaskPlan = {
      position,
      route: at,
      sources: supply.sources.map(unbound),
      several: supply.inputs?.map((sources) => sources.map(unbound)),
      inputs,
      indexes: indexesOf(route),
      sink: sink.kind === 'file' ? { ...sink, format: indexIn(formats, sink.format) } : sink,
    }
    return { plan, reads, place: placeOf(supply.sources) }
  })
  return {
    placements,
    routes: placements.map((placement) => routePlan(placement, target)),
    formats: [...formats.keys()],
    tasks,
  }
}

function onlyOnDriver(path: string): PairddError {
  const advice = 'Save it to a place that they can read, or read it here and use parallelize'
  return new PairddError('INVALID_ARGUMENT', `A cluster's executors cannot read this process's ${path}. ${advice}`)
}
