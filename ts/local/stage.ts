// One attempt at a stage: turns its partitions, once their inputs are ready, into tasks, and runs them.

import { totalBytes } from '../backend/engine/blocks'
import type { EngineJob } from '../backend/engine/engine'
import { endToEnd, type ReadyPartition } from '../backend/inputs'
import type { Scheduler } from '../backend/scheduler'
import { boundsOf, limitOf, sinkSpec } from '../backend/sinks'
import { suspendInterrupts } from '../common/interrupts'
import type { Place, StageObserver, StageReport, TaskReport } from '../common/observer'
import { finishInSlices } from '../common/waiting'
import { isAssociative, isAssociativeOnAnyValues } from '../compile/fold-algebra'
import { addon } from '../native/addon'
import type { Id, SourceSpec, TaskResult } from '../native/specs'
import { type CompiledPipeline, compileStage, userFunctionsOf } from '../planner/compile-stage'
import type { JobFunctions } from '../planner/functions'
import { StageFunctions } from '../planner/reports'
import { aggregatorOf, type Stage, seesPartitions } from '../planner/stage-graph'
import { named } from '../runtime/failures'
import type { Finished } from '../runtime/messages'
import type { Task } from '../runtime/script'
import { type Assignment, Dispatcher, Replan } from './dispatch'
import { coalesce, cut, morselCounts } from './morsels'
import { RunningPipeline } from './pipeline'
import { programSharer } from './programs'

const SMALL_BYTES = 64 << 10
const LARGE_BYTES = 1 << 20

/** One partition, or several small ones, and how far their tasks have come. Those are `from` up to `to`. */
interface Progress {
  readonly partitions: readonly ReadyPartition[]
  readonly foldsOnlyNumbers: boolean
  readonly from: number
  readonly to: number
  /** An observer hears of a task for each morsel, and then of an empty one for each further partition. */
  readonly firstReported: number
  unfinished: number
}

type ReportedTask = StageReport['tasks'][number]

const NO_WORK: TaskReport = { recordsIn: 0, recordsOut: 0, bytesOut: 0, fellBack: 0 }

/** The tasks of one partition, and what would make them wrong. */
export interface Done {
  readonly tasks: readonly Finished[]
  /** Whether they ran the original functions, whose writes have taken effect. */
  readonly ranAsWritten: boolean
  /** Whether their input was cut or joined, which is right only if the whole stage folds numbers. */
  readonly foldsOnlyNumbers: boolean
}

type OnPartition = (partition: ReadyPartition, done: Done) => void

/** The stages that have warned, by where their sink was written. */
const warned = new Set<string>()

export class StageAttempt {
  readonly assignments: Assignment[] = []
  /** For each task, that of its partitions. */
  readonly #progress: Progress[] = []
  readonly #observer: StageObserver | undefined
  readonly #job: EngineJob
  readonly #functions: JobFunctions
  readonly #stage: Stage
  readonly #bytes: number
  readonly #pipelines: ReadonlyMap<number, RunningPipeline>
  readonly #bounds: Id | undefined
  #described: StageFunctions | undefined

  /** `replan` is why the last attempt at this stage ended early. */
  static async create(
    scheduler: Scheduler,
    stage: Stage,
    ready: readonly ReadyPartition[],
    replan?: Replan,
  ): Promise<StageAttempt> {
    const { job, functions, pause } = scheduler
    const onShipping = (): void => {
      if (totalBytes(ready) >= LARGE_BYTES)
        job.engine.workers.start(Math.min(job.engine.settings.threads, ready.length))
    }
    const wanted = [...new Set(ready.map(({ path }) => path.pipeline))]
    const compiling = compileStage(functions, stage, wanted, { driverReason: replan?.driverReason, onShipping })
    const compiled = await finishInSlices(compiling, pause)
    await pause()
    return new StageAttempt(scheduler, stage, ready, compiled, replan !== undefined)
  }

  private constructor(
    { job, functions }: Scheduler,
    stage: Stage,
    ready: readonly ReadyPartition[],
    compiled: ReadonlyMap<number, CompiledPipeline>,
    isRetry: boolean,
  ) {
    job.signal.throwIfAborted()
    this.#job = job
    this.#functions = functions
    this.#stage = stage
    this.#bytes = totalBytes(ready)
    const programOf = programSharer()
    this.#pipelines = new Map(
      [...compiled].map(([number, own]) => [number, new RunningPipeline(own, programOf(own), functions)]),
    )
    const bounds = boundsOf(stage.sink)
    this.#bounds = bounds && addon().prepareBounds(job.id, bounds)
    for (const own of compiled.values()) this.#warnIfOnDriver(own)

    const { threads } = job.engine.settings
    const isWhole = isRetry || ['take', 'file', 'stream'].includes(stage.sink.kind)
    const flexible = new Set(
      [...compiled].flatMap(([number, own]) => (!isWhole && mayRegroup(own, stage) ? number : [])),
    )
    const groups = stage.coalesces
      ? coalesce(ready, threads, ({ path }) => (flexible.has(path.pipeline) ? path.pipeline : undefined))
      : ready.map((partition) => [partition])
    const counts = morselCounts(groups.map(totalBytes), threads)
    const tasks: ReportedTask[] = []
    for (const [at, group] of groups.entries())
      this.#assign(group, flexible.has(group[0].path.pipeline) ? counts[at] : 1, tasks)
    if (ready.length > 0) this.#observer = job.observer?.stageStarted(this.#reports.stageReport(stage, ready, tasks))
  }

  /** Makes the tasks for some partitions that run as one, in at most `morsels` parts, and lists them in `reported`. */
  #assign(partitions: readonly ReadyPartition[], morsels: number, reported: ReportedTask[]): void {
    const { sink, isReordered } = this.#stage
    const [{ partition, path }] = partitions
    const pipeline = this.#pipelines.get(path.pipeline) as RunningPipeline
    const input = endToEnd(partitions)
    const parts = cut(input.sources, morsels)
    const isRegrouped = parts.length > 1 || partitions.length > 1
    const foldsOnlyNumbers =
      aggregatorOf(sink) !== undefined && (isReordered || (isRegrouped && mayRunTwice(pipeline.compiled)))
    pipeline.program.unfinishedTasks += parts.length
    const from = this.assignments.length
    const firstReported = reported.length
    for (const _ of parts) reported.push({ partition, bytes: input.bytes / parts.length })
    for (const other of partitions.slice(1)) reported.push({ partition: other.partition, bytes: 0 })
    const progress = {
      partitions,
      foldsOnlyNumbers,
      firstReported,
      from,
      to: from + parts.length,
      unfinished: parts.length,
    }
    const bytes = input.bytes / parts.length
    for (const sources of parts) {
      const task = this.assignments.length
      const describe = (): Task => {
        const { id: job } = this.#job
        const { steps: program, sourceFold, sinkFold: fold } = pipeline.program.load(job)
        const output = sinkSpec(sink, { partition, task, fold, bounds: this.#bounds, alwaysFolds: isReordered })
        const spec = { job, sources: withFold(sources, sourceFold), program, sink: output, limit: limitOf(sink) }
        return { spec, indexes: path.indexes, inputs: input.inputs, foldsOnlyNumbers }
      }
      const onStart = (place: Place): void => this.#observer?.taskStarted(firstReported + task - from, place)
      this.assignments.push({ pipeline, bytes, describe, onStart })
      this.#progress.push(progress)
    }
  }

  get #reports(): StageFunctions {
    this.#described ??= new StageFunctions([...this.#pipelines.values()].map(({ compiled }) => compiled))
    return this.#described
  }

  #warnIfOnDriver(compiled: CompiledPipeline): void {
    const { driverReason, script } = compiled
    const { sink } = this.#stage
    const isIntended = sink.kind === 'stream' || this.#functions.isDebugging || this.#job.engine.settings.threads === 1
    if (!driverReason || isIntended || userFunctionsOf(compiled).length === 0) return
    if ((this.#bytes < LARGE_BYTES && !script.isConnected) || warned.has(named(sink.label))) return
    warned.add(named(sink.label))
    process.emitWarning(
      `The stage that ends in ${named(sink.label)} runs on one thread, the driver, because a function ${driverReason.reason}`,
      'PairddWarning',
    )
  }

  /** Tells `onPartition` of each partition whose tasks have all finished. Of several that ran as one, the first gets them all. */
  async run(onTask: (outcome: TaskResult) => void, onPartition: OnPartition): Promise<void> {
    const finished: Finished[] = []
    const asWritten = [...this.#pipelines.values()].filter(({ compiled }) => compiled.place === 'driver')
    const afterwards = asWritten.length > 0 ? [this.#functions.watchWrites()] : []
    if (asWritten.some(({ compiled }) => mayHoldDriver(compiled))) afterwards.push(suspendInterrupts())
    try {
      await new Dispatcher(this.#job, this.#bytes < SMALL_BYTES).run(this.assignments, (task, result) => {
        const { pipeline } = this.assignments[task]
        finished[task] = result
        if (--pipeline.program.unfinishedTasks === 0) pipeline.program.unload()
        const progress = this.#progress[task]
        const reported = progress.firstReported - progress.from
        this.#observer?.taskFinished(reported + task, this.#reports.taskReport(pipeline.compiled, result.outcome))
        onTask(result.outcome)
        if (--progress.unfinished > 0) return
        for (const [at, partition] of progress.partitions.entries()) {
          if (at > 0) {
            this.#observer?.taskStarted(reported + progress.to + at - 1, pipeline.compiled.place)
            this.#observer?.taskFinished(reported + progress.to + at - 1, NO_WORK)
          }
          const tasks = at === 0 ? finished.slice(progress.from, progress.to) : []
          const { foldsOnlyNumbers } = progress
          onPartition(partition, { tasks, ranAsWritten: pipeline.compiled.place === 'driver', foldsOnlyNumbers })
        }
      })
    } catch (error) {
      this.end(error instanceof Replan ? 'replanned' : 'failed')
      throw error
    } finally {
      for (const undo of afterwards) undo()
    }
    this.end('succeeded')
  }

  end(how: Parameters<StageObserver['ended']>[0]): void {
    this.#observer?.ended(how)
    for (const pipeline of this.#pipelines.values()) pipeline.program.unload()
    if (this.#bounds !== undefined) addon().release(this.#bounds)
  }
}

function withFold(sources: readonly SourceSpec[], fold: Id | undefined): readonly SourceSpec[] {
  return sources.map((source) =>
    source.kind === 'combined' ? { ...source, aggregator: { ...source.aggregator, fold } } : source,
  )
}

function mayHoldDriver(compiled: CompiledPipeline): boolean {
  const { mayRunLong } = require('../closure/traits') as typeof import('../closure/traits')
  const { parseFunction } = require('../closure/parse') as typeof import('../closure/parse')
  return userFunctionsOf(compiled).some((fn) => {
    const parsed = parseFunction(fn)
    return parsed !== undefined && mayRunLong(parsed)
  })
}

/** Whether nobody would notice if its tasks ran again. */
function mayRunTwice({ place, shipped }: CompiledPipeline): boolean {
  const result = place === 'worker' ? shipped() : undefined
  return place === 'native' || (result?.ok === true && result.closure.traits.isRepeatable)
}

/** Whether its partitions may be cut into morsels, or joined, with no change in the result. */
function mayRegroup(compiled: CompiledPipeline, { sink }: Stage): boolean {
  const { place, script, sinkFold } = compiled
  if (place === 'driver' || script.interpreted.some(seesPartitions)) return false
  const aggregator = aggregatorOf(sink)
  if (!aggregator) return true
  if (!sinkFold || !isAssociative(aggregator, sinkFold)) return false
  // If its values turn out not to be numbers, the stage must run again in whole partitions.
  return mayRunTwice(compiled) || isAssociativeOnAnyValues(aggregator, sinkFold)
}
