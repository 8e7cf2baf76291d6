// One of pairdd's stages as an RDD in Spark, and what its tasks have reported.

import { serialize } from 'node:v8'
import { PairddError } from '../../common/errors'
import type { JobObserver, StageObserver, StageReport } from '../../common/observer'
import type { Part, Target } from '../../planner/parts'
import { type Placement, placeOf } from '../../planner/placement'
import { StageFunctions } from '../../planner/reports'
import { named } from '../../runtime/failures'
import { commitUpdates } from '../../shared/task-scope'
import type { Report, StagePlan } from '../protocol/tasks'
import type { Application, StageListener } from './application'
import type { Description } from './describe'
import type { Remote } from './graph'

/** Past this, Spark's own recursion might end the whole application. */
const MOST_DEPTH = 2000

const stages = new WeakMap<Remote, Stage>()

export function stageOf(rdd: Remote): Stage | undefined {
  return stages.get(rdd)
}

export class Stage implements StageListener {
  readonly rdd: Remote
  /** The first of each task's, by position. Spark may compute a partition again, which then does not count. */
  readonly reports = new Map<number, Pick<Report, 'outcome' | 'written'>>()
  readonly #size: number
  readonly #uncommitted = new Map<number, Report['updates']>()
  readonly #started = new Set<number>()
  readonly #functions: StageFunctions
  /** That of each task. */
  readonly #placements: readonly Placement[]
  readonly #report: StageReport | undefined
  #job: JobObserver | undefined
  #observer: StageObserver | undefined

  constructor(
    spark: Application,
    parts: readonly Part[],
    target: Target,
    description: Description,
    bounds?: Uint8Array,
  ) {
    const { graph } = spark
    const { placements, routes, formats, tasks } = description
    const parents = [...new Set(tasks.flatMap(({ reads }) => reads.map(({ rdd }) => rdd)))]
    const depth = 1 + parents.reduce((most, parent) => Math.max(most, parent.depth), 0)
    if (depth > MOST_DEPTH) {
      const chain = `more than ${MOST_DEPTH} caches, zips or the like with no shuffle between them`
      throw new PairddError('TOO_LARGE', `Spark cannot take a lineage of ${chain}. Cut it with checkpoint()`)
    }
    const broadcasts = new Map(
      routes.flatMap(({ shipment }) => shipment.parcel.broadcasts).map((id) => [id, graph.broadcast(id).id]),
    )
    const bytes = parts.reduce((sum, { supply }) => sum + supply.bytes, 0)
    this.rdd = graph.reserve({ parents, bytes, depth, weight: parents.reduce((sum, { weight }) => sum + weight, 1) })
    const plan: StagePlan = { id: this.rdd.id, routes, broadcasts, formats, bounds, limit: target.limit }
    const blob = graph.blob(serialize(plan))
    const places = new Map(parents.map((parent, at) => [parent, at]))
    graph.tell('stage', this.rdd, [
      `#${this.rdd.id} ${named(target.label)}`,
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

    this.#size = parts.length
    this.#placements = tasks.map(({ plan }) => placements[plan.route])
    this.#functions = new StageFunctions(placements)
    const planned = parts.map(({ partition, supply }) => ({ partition, bytes: supply.bytes }))
    this.#report = parts.length > 0 ? this.#functions.stageReport(target.label, parts, planned) : undefined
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
    this.#observer.taskStarted(position, placeOf(this.#placements[position]))
    this.#started.add(position)
  }

  taskFinished({ position, outcome, written, updates }: Report): void {
    if (this.reports.has(position)) return
    // Word of its start may be late, and there is none for a stage that runs inside another's tasks.
    if (!this.#started.has(position)) this.taskStarted(position)
    this.#started.delete(position)
    this.reports.set(position, { outcome, written })
    if (updates.updates.length > 0 || updates.failure) this.#uncommitted.set(position, updates)
    this.#observer?.taskFinished(position, this.#functions.taskReport(this.#placements[position], outcome))
    if (this.isComplete) this.stopWatching('succeeded')
  }

  stopWatching(how: 'succeeded' | 'failed'): void {
    this.#observer?.ended(how)
    this.#observer = undefined
    this.#job = undefined
    this.#started.clear()
  }

  /** Applies what its tasks have added to accumulators, in partition order. */
  commit(): void {
    const due = [...this.#uncommitted].sort(([a], [b]) => a - b)
    this.#uncommitted.clear()
    for (const [, updates] of due) commitUpdates(updates)
  }
}

/** The stages that computing `rdd` may run, or that have something to commit: parents first. */
export function openStages(rdd: Remote): Stage[] {
  const found = new Set([rdd])
  for (const { parents } of found) for (const parent of parents) if (!stageOf(parent)?.isSettled) found.add(parent)
  return [...found].sort((a, b) => a.id - b.id).flatMap((member) => stageOf(member) ?? [])
}
