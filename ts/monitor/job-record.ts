// What is known of one job: its stages, how they depend on each other, and how it ended.

import { PairddError } from '../common/errors'
import type { JobObserver, StageReport } from '../common/observer'
import { findingsOf } from './findings'
import { StageGraph } from './stage-graph'
import { rounded, StageRecord, type Surroundings } from './stage-record'
import type { Finding, JobStatus } from './status'

const MOST_STAGES = 200
const LONGEST_MESSAGE = 4000

export interface JobLabel {
  readonly action: string
  readonly site: string
  readonly group: string | undefined
  readonly description: string | undefined
  /** Whether its last stage runs at the pace of the user's loop. */
  readonly isStreamed: boolean
}

export type JobSummary = Omit<JobStatus, 'stages'>

export class JobRecord implements JobObserver {
  readonly id: number
  /** In the order they started. */
  readonly running = new Set<StageRecord>()

  readonly #heading: Pick<JobStatus, 'action' | 'site' | 'group' | 'description' | 'startedAt'>
  readonly #surroundings: Surroundings
  readonly #isStreamed: boolean
  readonly #started: number
  readonly #stages: StageRecord[] = []
  readonly #graph = new StageGraph()
  #stageCount = 0
  #idleMs = 0
  #idleSince = 0
  #end: Pick<JobStatus, 'state' | 'durationMs' | 'failure'> | undefined
  #finalFindings: readonly Finding[] | undefined

  constructor(id: number, { action, site, group, description, isStreamed }: JobLabel, surroundings: Surroundings) {
    const { redact } = surroundings
    this.id = id
    this.#isStreamed = isStreamed
    this.#heading = {
      action,
      site: redact(site),
      group: group === undefined ? null : redact(group),
      description: description === undefined ? null : redact(description),
      startedAt: Date.now(),
    }
    this.#surroundings = surroundings
    this.#started = surroundings.now()
  }

  get durationMs(): number {
    return this.#end?.durationMs ?? rounded(this.#surroundings.now() - this.#started)
  }

  /** Roughly how many objects it keeps. */
  get weight(): number {
    return this.#stages.reduce((sum, { weight }) => sum + weight, 1)
  }

  stageStarted(report: StageReport): StageRecord {
    const startMs = this.durationMs
    const id = ++this.#stageCount
    const inJob = { id, after: this.#graph.add(id, report), startMs }
    const stage = new StageRecord(report, inJob, this.#surroundings, () => {
      this.running.delete(stage)
      this.#idleSince = this.durationMs
    })
    // A job that was cancelled may still be on its way to a stage.
    if (this.#end) return stage
    if (this.running.size === 0) this.#idleMs += startMs - this.#idleSince
    this.running.add(stage)
    if (this.#stages.push(stage) > MOST_STAGES) this.#dropQuickest()
    return stage
  }

  /** The time of such a stage is mostly that of the user's loop, which may never come back to it. */
  waitsForLoop({ plan }: StageRecord): boolean {
    return this.#isStreamed && plan.operation === this.#heading.action
  }

  #dropQuickest(): void {
    const succeeded = this.#stages.filter(({ state }) => state === 'succeeded' || state === 'replanned')
    const quickest = succeeded.reduce((a, b) => (b.durationMs < a.durationMs ? b : a), succeeded[0])
    if (quickest) this.#stages.splice(this.#stages.indexOf(quickest), 1)
  }

  /** Is given what the action rejects with, if it does. */
  end(...thrown: [error?: unknown]): void {
    const [error] = thrown
    const code = error instanceof PairddError ? error.code : null
    const state = thrown.length === 0 ? 'succeeded' : code === 'CANCELLED' ? 'cancelled' : 'failed'
    const message = error instanceof Error ? String(error.message) : 'It threw something that is not an Error'
    for (const stage of this.running) stage.ended('failed')
    // To the backend, a stage that is stopped for any reason has failed.
    for (const stage of this.#stages) if (stage.state === 'failed' && state !== 'failed') stage.state = 'cancelled'
    this.#graph.clear()
    this.#end = {
      state,
      durationMs: this.durationMs,
      failure: state === 'succeeded' ? null : { code, message: this.#surroundings.redact(message, LONGEST_MESSAGE) },
    }
  }

  summary(): JobSummary {
    const { state = 'running', failure = null, durationMs = this.durationMs } = this.#end ?? {}
    const outsideStagesMs = rounded(this.#idleMs + (this.running.size === 0 ? durationMs - this.#idleSince : 0))
    const findings =
      this.#finalFindings ??
      findingsOf({
        durationMs,
        outsideStagesMs,
        stages: this.#stages.filter((stage) => !this.waitsForLoop(stage)).map((stage) => stage.status()),
        threads: this.#surroundings.threads,
        isStreamed: this.#isStreamed,
      })
    if (this.#end) this.#finalFindings = findings
    const omittedStages = this.#stageCount - this.#stages.length
    return { id: this.id, ...this.#heading, state, durationMs, outsideStagesMs, failure, findings, omittedStages }
  }

  status(): JobStatus {
    return { ...this.summary(), stages: this.#stages.map((stage) => stage.status()) }
  }
}
