// Turns the partitions of a stage, once their inputs are ready, into tasks, and runs them.

import type { EngineJob } from '../backend/engine/engine'
import type { Place, StageObserver, StageReport } from '../common/observer'
import { isAssociative, isAssociativeOnAnyValues } from '../compile/fold-algebra'
import type { FoldSpec } from '../compile/fold-spec'
import type { Aggregator } from '../lineage/node'
import { addon } from '../native/addon'
import type { AggregatorSpec, Id, SourceSpec } from '../native/specs'
import type { Part, Target } from '../planner/parts'
import { type Placement, Placer, placeOf } from '../planner/placement'
import { StageFunctions } from '../planner/reports'
import { indexesOf } from '../planner/route'
import { named } from '../runtime/failures'
import type { Finished } from '../runtime/messages'
import { type Assignment, Dispatcher, Pipeline, Replan } from './dispatch'
import { cut, pieceCounts } from './pieces'

const SMALL_BYTES = 64 << 10
const LARGE_BYTES = 1 << 20

/** A route's functions, with the compiled ones loaded into the engine. */
interface Loaded {
  readonly pipeline: Pipeline
  readonly program: Id | undefined
  readonly sourceFold: Id | undefined
  readonly sinkAggregator: AggregatorSpec | undefined
  readonly isDivisible: boolean
}

/** How far one part has come. Its tasks are `from` up to `to`. */
interface Progress {
  readonly part: Part
  readonly from: number
  readonly to: number
  unfinished: number
  wasShipped: boolean
}

/** The stages that have warned, by where their ending was written. */
const warned = new Set<string>()

export class Stage {
  readonly assignments: Assignment[] = []
  /** For each task, that of its part. */
  readonly #progress: Progress[] = []
  readonly #observer: StageObserver | undefined
  readonly #job: EngineJob
  readonly #target: Target
  readonly #bytes: number
  readonly #loaded = new Map<string, Loaded>()
  readonly #resources: Id[] = []
  #described: StageFunctions | undefined

  /** `replan` is why the last attempt at this stage was given up. */
  constructor(job: EngineJob, parts: readonly Part[], target: Target, replan?: Replan) {
    this.#job = job
    this.#target = target
    this.#bytes = parts.reduce((sum, { supply }) => sum + supply.bytes, 0)
    const { threads, compile } = job.engine.settings
    const placer = new Placer(compile, {
      mayRunOnDriver: this.#bytes < SMALL_BYTES,
      onShipping: () => {
        if (this.#bytes >= LARGE_BYTES) job.engine.workers.start(Math.min(threads, parts.length))
      },
    })
    const sizes = parts.map(({ supply }) => supply.bytes)
    const tasks: StageReport['tasks'][number][] = []
    const counts = pieceCounts(sizes, replan || target.isWhole ? 1 : threads)
    for (const [position, part] of parts.entries()) {
      const { partition, route, supply } = part
      const loaded =
        this.#loaded.get(route.key) ?? this.#load(placer.place(route.segments, target, replan?.driverReason))
      this.#loaded.set(route.key, loaded)
      const { pipeline, program, sourceFold, sinkAggregator } = loaded
      const pieces = cut(withFold(supply.sources, sourceFold), loaded.isDivisible ? counts[position] : 1)
      if (pieces.length > 1 && needsNumbers(pipeline.placement, target.aggregator)) pipeline.reliesOnNumbers = true
      const indexes = indexesOf(route)
      const from = this.assignments.length
      const progress = { part, from, to: from + pieces.length, unfinished: pieces.length, wasShipped: false }
      for (const sources of pieces) {
        const sink = target.sink(partition, sinkAggregator)
        const spec = { job: job.id, sources, program, sink, limit: target.limit }
        const task = this.assignments.length
        const onStart = (place: Place): void => {
          progress.wasShipped ||= place === 'worker'
          this.#observer?.taskStarted(task, place)
        }
        this.assignments.push({ pipeline, task: { spec, indexes, inputs: supply.inputs }, onStart })
        this.#progress.push(progress)
        tasks.push({ partition, bytes: supply.bytes / pieces.length })
      }
    }
    if (parts.length > 0)
      this.#observer = job.observer?.stageStarted(this.#functions.stageReport(target.label, parts, tasks))
  }

  get #functions(): StageFunctions {
    this.#described ??= new StageFunctions([...this.#loaded.values()].map(({ pipeline }) => pipeline.placement))
    return this.#described
  }

  #load(placement: Placement): Loaded {
    const { compiled, script, sinkFold, shipped, verdicts } = placement
    const { aggregator, onlyCounted = false } = this.#target
    const own = (id: Id): Id => this.#resources[this.#resources.push(id) - 1]
    const fold = (spec: FoldSpec | undefined): Id | undefined =>
      spec && own(addon().prepareFold(this.#job.id, JSON.stringify(spec)))
    const isCounted = onlyCounted && script.interpreted.length === 0
    if (shipped && 'refusal' in shipped && verdicts.some(({ f }) => f.userFunction))
      this.#warn(shipped.refusal, this.#bytes >= LARGE_BYTES || script.isConnected)
    return {
      pipeline: new Pipeline(placement),
      program:
        compiled.length > 0 ? own(addon().prepareSteps(this.#job.id, JSON.stringify(compiled), isCounted)) : undefined,
      sourceFold: fold(placement.sourceFold),
      sinkAggregator: aggregator && { fold: fold(sinkFold), isReduce: aggregator.kind === 'reduce' },
      isDivisible: isDivisible(placement, aggregator),
    }
  }

  #warn(reason: string, isLarge: boolean): void {
    if (this.#target.isQuiet || !isLarge || this.#job.engine.settings.threads === 1) return
    const stage = named(this.#target.label)
    if (warned.has(stage)) return
    warned.add(stage)
    process.emitWarning(
      `The stage that ends in ${stage} runs on one thread, the driver, because a function ${reason}`,
      'PairddWarning',
    )
  }

  /** Tells `onPart` of each part whose tasks have all finished, and whether any of them ran on a worker. */
  async run(onPart: (part: Part, finished: readonly Finished[], wasShipped: boolean) => void): Promise<void> {
    const finished: Finished[] = []
    try {
      await new Dispatcher(this.#job, this.#bytes < SMALL_BYTES).run(this.assignments, (task, result) => {
        finished[task] = result
        this.#observer?.taskFinished(
          task,
          this.#functions.taskReport(this.assignments[task].pipeline.placement, result.outcome),
        )
        this.#target.onTask?.(result.outcome)
        const progress = this.#progress[task]
        if (--progress.unfinished === 0)
          onPart(progress.part, finished.slice(progress.from, progress.to), progress.wasShipped)
      })
    } catch (error) {
      this.end(error instanceof Replan ? 'replanned' : 'failed')
      throw error
    }
    this.end('succeeded')
  }

  end(how: Parameters<StageObserver['ended']>[0]): void {
    this.#observer?.ended(how)
    for (const id of this.#resources) addon().release(id)
  }
}

function withFold(sources: readonly SourceSpec[], fold: Id | undefined): readonly SourceSpec[] {
  return sources.map((source) =>
    source.kind === 'combined' ? { ...source, aggregator: { ...source.aggregator, fold } } : source,
  )
}

/** Whether folding in pieces is right only for numbers. A reducer is associative whatever its values, NaN aside. */
function needsNumbers({ sinkFold }: Placement, aggregator: Aggregator | undefined): boolean {
  if (!aggregator) return false
  return !sinkFold || !isAssociativeOnAnyValues(aggregator, sinkFold)
}

function isDivisible(placement: Placement, aggregator: Aggregator | undefined): boolean {
  const place = placeOf(placement)
  const seesOrder = placement.script.interpreted.some(({ kind }) => kind === 'partitions' || kind === 'foreach')
  if (place === 'driver' || seesOrder) return false
  if (!aggregator) return true
  // Only a stage with no JavaScript can be run again, unnoticed, if its values turn out not to be numbers.
  const mayTry = place === 'native' || !needsNumbers(placement, aggregator)
  return mayTry && placement.sinkFold !== undefined && isAssociative(aggregator, placement.sinkFold)
}
