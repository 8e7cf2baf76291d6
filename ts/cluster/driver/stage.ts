// One of pairdd's stages as an RDD in Spark, and what its tasks have reported.

import { serialize } from 'node:v8'
import { commitTask } from '../../backend/commit-task'
import { totalBytes } from '../../backend/engine/blocks'
import type { EngineJob } from '../../backend/engine/engine'
import type { ReadyPartition } from '../../backend/inputs'
import { boundsOf, limitOf } from '../../backend/sinks'
import { PairddError } from '../../common/errors'
import type { JobObserver, StageObserver, StageReport } from '../../common/observer'
import type { CompiledPipeline } from '../../planner/compile-stage'
import { StageFunctions } from '../../planner/reports'
import type { Stage } from '../../planner/stage-graph'
import { named } from '../../runtime/failures'
import type { Report, StagePlan } from '../protocol/tasks'
import type { Application, StageListener } from './application'
import type { Description } from './describe'
import type { Remote } from './graph'

/** Past this, Spark's own recursion might end the whole application. */
const MOST_DEPTH = 2000

const stages = new WeakMap<Remote, SparkStage>()

export function stageOf(rdd: Remote): SparkStage | undefined {
  return stages.get(rdd)
}

export class SparkStage implements StageListener {
  readonly rdd: Remote
  /** The first of each task's, by position. Spark may compute a partition again, which then does not count. */
  readonly reports = new Map<number, Pick<Report, 'outcome' | 'written'>>()
  readonly #size: number
  readonly #uncommitted = new Map<number, Pick<Report, 'updates' | 'outcome'>>()
  readonly #started = new Set<number>()
  readonly #functions: StageFunctions
  /** That of each task. */
  readonly #compiled: readonly CompiledPipeline[]
  readonly #report: StageReport | undefined
  #job: JobObserver | undefined
  #observer: StageObserver | undefined

  constructor(spark: Application, stage: Stage, ready: readonly ReadyPartition[], description: Description) {
    const { graph } = spark
    const { sink } = stage
    const { compiled, pipelines, formats, tasks } = description
    const parents = [...new Set(tasks.flatMap(({ reads }) => reads.map(({ rdd }) => rdd)))]
    const depth = 1 + parents.reduce((most, parent) => Math.max(most, parent.depth), 0)
    if (depth > MOST_DEPTH) {
      const chain = `more than ${MOST_DEPTH} caches, zips or the like with no shuffle between them`
      throw new PairddError('TOO_LARGE', `Spark cannot take a lineage of ${chain}. Cut it with checkpoint()`)
    }
    const broadcasts = new Map(
      pipelines.flatMap(({ binary }) => binary.closure.broadcasts).map((id) => [id, graph.broadcast(id).id]),
    )
    const bytes = totalBytes(ready)
    this.rdd = graph.reserve({ parents, bytes, depth, weight: parents.reduce((sum, { weight }) => sum + weight, 1) })
    const timeZone = process.env.TZ ?? new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC'
    const plan: StagePlan = {
      id: this.rdd.id,
      pipelines,
      broadcasts,
      formats,
      bounds: boundsOf(sink),
      limit: limitOf(sink),
      timeZone,
    }
    const blob = graph.blob(serialize(plan))
    const places = new Map(parents.map((parent, at) => [parent, at]))
    graph.tell('stage', this.rdd, [
      `#${this.rdd.id} ${named(sink.label)}`,
      [blob.id, ...broadcasts.values()],
      parents.map(({ id }) => id),
      ...tasks.flatMap(({ plan, reads, place }) => [
        JSON.stringify(plan),
        reads.map(({ rdd }) => places.get(rdd) as number),
        reads.map(({ partition }) => partition),
        place,
      ]),
    ])
    graph.tell('release', blob)

    this.#size = ready.length
    this.#compiled = tasks.map(({ plan }) => compiled[plan.pipeline])
    this.#functions = new StageFunctions(compiled)
    const planned = ready.map(({ partition, bytes }) => ({ partition, bytes }))
    this.#report = ready.length > 0 ? this.#functions.stageReport(stage, ready, planned) : undefined
    stages.set(this.rdd, this)
    spark.listen(this.rdd.id, this)
  }

  get isComplete(): boolean {
    return this.reports.size === this.#size
  }

  /** Whether no later job has anything to hear of it. */
  get isSettled(): boolean {
    return this.isComplete && this.#uncommitted.size === 0
  }

  /** The job sees the stage start when its first task does. */
  watch(job: JobObserver | undefined): void {
    if (!this.#observer) this.#job = job
  }

  taskStarted(position: number): void {
    if (!this.#job || !this.#report || this.reports.has(position)) return
    this.#observer ??= this.#job.stageStarted(this.#report)
    this.#observer.taskStarted(position, this.#compiled[position].place)
    this.#started.add(position)
  }

  taskFinished({ position, outcome, written, updates }: Report): void {
    if (this.reports.has(position)) return
    // Word of its start may be late, and there is none for a stage that runs inside another's tasks.
    if (!this.#started.has(position)) this.taskStarted(position)
    this.#started.delete(position)
    this.reports.set(position, { outcome, written })
    this.#uncommitted.set(position, { updates, outcome })
    this.#observer?.taskFinished(position, this.#functions.taskReport(this.#compiled[position], outcome))
    if (this.isComplete) this.stopWatching('succeeded')
  }

  stopWatching(how: 'succeeded' | 'failed'): void {
    this.#observer?.ended(how)
    this.#observer = undefined
    this.#job = undefined
    this.#started.clear()
  }

  /** Applies what its tasks have added to accumulators, and passes on their warnings, in partition order. */
  commit(job: EngineJob): void {
    const due = [...this.#uncommitted].sort(([a], [b]) => a - b)
    this.#uncommitted.clear()
    for (const [, { updates, outcome }] of due) commitTask(job, outcome, updates)
  }
}

/** The stages that computing `rdd` may run, or that have something to commit: parents first. */
export function openStages(rdd: Remote): SparkStage[] {
  const found = new Set([rdd])
  for (const { parents } of found) for (const parent of parents) if (!stageOf(parent)?.isSettled) found.add(parent)
  return [...found].sort((a, b) => a.id - b.id).flatMap((member) => stageOf(member) ?? [])
}
