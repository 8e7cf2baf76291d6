// What is known of one stage. Each event takes constant time, and what is kept does not grow with the tasks.

import type { FunctionReport, Place, StageObserver, StageReport, TaskReport } from '../common/observer'
import type { Redactor } from './redact'
import type { StageStatus, TaskStatus } from './status'

const SAMPLED_TASKS = 400
const SLOWEST_TASKS = 10
const MOST_FUNCTIONS = 40
const MOST_READS = 20
const LONGEST_SOURCE = 1500
const DRIVER_LANE = 0

/** What the records of one context share. */
export interface Surroundings {
  readonly threads: number
  readonly redact: Redactor
  /** A steady clock, in milliseconds. */
  now(): number
  /** The bytes that the context has spilled so far. */
  spilled(): number
}

/** How far a running stage has come. */
export interface Progress {
  readonly totalTasks: number
  readonly finishedTasks: number
  readonly runningTasks: number
  /** Both are absent until a task has finished. */
  readonly recordsPerSecond: number | undefined
  readonly msLeft: number | undefined
}

type Attempt = Pick<TaskStatus, 'partition' | 'place' | 'lane' | 'startMs'>

export function rounded(ms: number): number {
  return Math.round(ms * 100) / 100
}

/** Of too many functions, those around the first that is not native are kept, since it holds back the rest. */
function firstKept(functions: readonly FunctionReport[]): number {
  const first = functions.findIndex(({ place }) => place !== 'native')
  return Math.max(0, Math.min(first - MOST_FUNCTIONS / 2, functions.length - MOST_FUNCTIONS))
}

export class StageRecord implements StageObserver {
  plan: Pick<
    StageStatus,
    'id' | 'operation' | 'site' | 'after' | 'reads' | 'functions' | 'omittedFunctions' | 'startMs' | 'partitions'
  >
  state: StageStatus['state'] = 'running'

  readonly #surroundings: Surroundings
  readonly #onEnded: () => void
  readonly #firstFunction: number
  readonly #started: number
  readonly #spilledBefore: number
  readonly #totalTasks: number
  readonly #totalBytes: number
  readonly #totals = {
    finishedTasks: 0,
    retries: 0,
    recordsIn: 0,
    bytesIn: 0,
    recordsOut: 0,
    bytesOut: 0,
    fellBack: 0,
    dropped: 0,
  }
  readonly #taskMs = { native: 0, worker: 0, driver: 0 }
  readonly #unfinished = new Map<number, Attempt>()
  readonly #freeLanes: number[] = []
  readonly #sample: TaskStatus[] = []
  /** Slowest first. */
  readonly #slowest: TaskStatus[] = []
  #planned: StageReport['tasks']
  #lastLane = DRIVER_LANE
  #lastFinishMs = 0
  #end: { readonly durationMs: number; readonly spilledBytes: number } | undefined

  /** The report is copied, as it may lead to the RDDs and their data. */
  constructor(
    report: StageReport,
    inJob: Pick<StageStatus, 'id' | 'after' | 'startMs'>,
    surroundings: Surroundings,
    onEnded: () => void,
  ) {
    const { redact } = surroundings
    this.#firstFunction = firstKept(report.functions)
    const kept = report.functions.slice(this.#firstFunction, this.#firstFunction + MOST_FUNCTIONS)
    const functions = kept.map(({ operation, site, source, place, reason }) => ({
      operation,
      site: redact(site),
      source: redact(source, LONGEST_SOURCE),
      place,
      reason: reason === undefined ? null : redact(reason),
      fellBack: 0,
    }))
    const reads = report.reads
      .slice(0, MOST_READS)
      .map(({ rdd, method, site, isCached }) => ({ rdd, operation: method, site: redact(site), isCached }))
    this.plan = {
      ...inJob,
      operation: report.operation,
      site: redact(report.site),
      reads,
      functions,
      omittedFunctions: report.functions.length - functions.length,
      partitions: report.tasks.filter(({ partition }, at, all) => partition !== all[at - 1]?.partition).length,
    }
    this.#planned = report.tasks
    this.#totalTasks = report.tasks.length
    this.#totalBytes = report.tasks.reduce((sum, { bytes }) => sum + bytes, 0)
    this.#surroundings = surroundings
    this.#onEnded = onEnded
    this.#started = surroundings.now()
    this.#spilledBefore = surroundings.spilled()
  }

  get durationMs(): number {
    return this.#end?.durationMs ?? rounded(this.#surroundings.now() - this.#started)
  }

  /** Roughly how many objects it keeps. */
  get weight(): number {
    const { functions, reads } = this.plan
    return 5 + 2 * functions.length + reads.length + this.#sample.length + this.#slowest.length + this.#unfinished.size
  }

  #blame(causes: TaskReport['causes']): void {
    const functions = this.plan.functions.map((f, at) => ({
      ...f,
      fellBack: f.fellBack + (causes?.get(this.#firstFunction + at) ?? 0),
    }))
    this.plan = { ...this.plan, functions }
  }

  taskStarted(task: number, place: Place): void {
    if (this.#end) return
    const earlier = this.#unfinished.get(task)
    // A task that only moves, from the engine to a worker, has not failed.
    if (earlier?.place === place) this.#totals.retries++
    if (earlier) this.#free(earlier)
    this.#unfinished.set(task, {
      partition: this.#planned[task].partition,
      place,
      lane: place === 'driver' ? DRIVER_LANE : (this.#freeLanes.pop() ?? ++this.#lastLane),
      startMs: earlier?.startMs ?? this.durationMs,
    })
  }

  taskFinished(task: number, { recordsIn, recordsOut, bytesOut, fellBack, dropped = 0, causes }: TaskReport): void {
    const attempt = this.#unfinished.get(task)
    if (this.#end || !attempt) return
    this.#unfinished.delete(task)
    this.#free(attempt)
    this.#lastFinishMs = this.durationMs
    const { partition, place, lane, startMs } = attempt
    const durationMs = rounded(this.#lastFinishMs - startMs)
    const totals = this.#totals
    totals.finishedTasks++
    totals.recordsIn += recordsIn
    totals.bytesIn += this.#planned[task].bytes
    totals.recordsOut += recordsOut
    totals.bytesOut += bytesOut
    totals.fellBack += fellBack
    totals.dropped += dropped
    if (fellBack > 0) this.#blame(causes)
    this.#taskMs[place] += durationMs
    this.#keep({ id: task, partition, place, lane, isFinished: true, startMs, durationMs, recordsIn, recordsOut })
  }

  #free({ lane }: Attempt): void {
    if (lane !== DRIVER_LANE) this.#freeLanes.push(lane)
  }

  #keep(task: TaskStatus): void {
    if (task.id % Math.ceil(this.#totalTasks / SAMPLED_TASKS) === 0) this.#sample.push(task)
    const slowest = this.#slowest
    if (slowest.length === SLOWEST_TASKS && task.durationMs <= slowest[SLOWEST_TASKS - 1].durationMs) return
    slowest.push(task)
    slowest.sort((a, b) => b.durationMs - a.durationMs)
    slowest.splice(SLOWEST_TASKS)
  }

  ended(how: Exclude<StageStatus['state'], 'running'>): void {
    if (this.#end) return
    this.state = how
    this.#end = { durationMs: this.durationMs, spilledBytes: this.#spilledBytes() }
    this.#planned = []
    this.#onEnded()
  }

  #spilledBytes(): number {
    return this.#end?.spilledBytes ?? Math.max(0, this.#surroundings.spilled() - this.#spilledBefore)
  }

  progress(): Progress {
    const { finishedTasks, recordsIn, bytesIn } = this.#totals
    const share = this.#totalBytes > 0 ? bytesIn / this.#totalBytes : finishedTasks / this.#totalTasks
    const msLeft = this.#lastFinishMs / share - this.durationMs
    return {
      totalTasks: this.#totalTasks,
      finishedTasks,
      runningTasks: this.#unfinished.size,
      recordsPerSecond: this.#lastFinishMs > 0 ? (1000 * recordsIn) / this.#lastFinishMs : undefined,
      // Once an estimate has passed, it is known to be wrong.
      msLeft: share > 0 && msLeft > 0 ? msLeft : undefined,
    }
  }

  status(): StageStatus {
    const { durationMs } = this
    const taskMs = { ...this.#taskMs }
    const tasks = [...new Set([...this.#sample, ...this.#slowest])]
    for (const [id, attempt] of this.#unfinished) {
      const soFar = rounded(durationMs - attempt.startMs)
      tasks.push({ id, ...attempt, isFinished: false, durationMs: soFar, recordsIn: 0, recordsOut: 0 })
      taskMs[attempt.place] += soFar
    }
    const median = this.#sample.toSorted((a, b) => a.durationMs - b.durationMs)[(this.#sample.length - 1) >> 1]
    return {
      ...this.plan,
      ...this.#totals,
      state: this.state,
      durationMs,
      totalTasks: this.#totalTasks,
      bytesIn: Math.round(this.#totals.bytesIn),
      taskMs: { native: rounded(taskMs.native), worker: rounded(taskMs.worker), driver: rounded(taskMs.driver) },
      spilledBytes: this.#spilledBytes(),
      skew: median ? { median, slowest: this.#slowest[0] } : null,
      tasks: tasks.sort((a, b) => a.id - b.id),
    }
  }
}
