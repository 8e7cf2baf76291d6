// The progress bar on standard error. There is one for the process, however many contexts and jobs there are.

import { onInterrupt } from '../common/interrupts'
import { called, count, duration } from './format'
import type { JobRecord } from './job-record'
import type { Progress, StageRecord } from './stage-record'

/** In milliseconds: how long a job runs before it gets a bar, and how often that is drawn. */
const DELAY = 500
const PERIOD = 100
const [NARROWEST_BAR, WIDEST_BAR] = [10, 30]

const jobs = new Set<JobRecord>()
let timer: NodeJS.Timeout | undefined
let stopListening: (() => void) | undefined
let line: typeof import('./status-line') | undefined

function barOf({ totalTasks, finishedTasks, runningTasks }: Progress, width: number): string {
  const cells = (tasks: number): number => (width * tasks) / Math.max(1, totalTasks)
  const done = '='.repeat(Math.floor(cells(finishedTasks)))
  return `[${done.padEnd(Math.ceil(cells(finishedTasks + runningTasks)), '-').padEnd(width)}]`
}

/** In a narrow terminal the stage's name goes first, and then the bar. */
export function lineFor(stage: StageRecord, otherJobs: number, columns: number): string {
  const progress = stage.progress()
  const { totalTasks, finishedTasks, recordsPerSecond, msLeft } = progress
  const figures = [
    `${finishedTasks}/${totalTasks} tasks`,
    recordsPerSecond !== undefined && `${count(Math.round(recordsPerSecond))} records/s`,
    msLeft === undefined ? `${duration(stage.durationMs)} so far` : `${duration(Math.ceil(msLeft / 1000) * 1000)} left`,
    otherJobs > 0 && `${otherJobs} more running`,
  ]
    .filter(Boolean)
    .join(', ')
  // The last column is left free, or some terminals would wrap.
  const width = columns - 1
  // Only ASCII is sure to take one column each, and a file's name could hold a control character.
  const name = called(stage.plan).replace(/[^ -~]/g, '?')
  for (const label of [`: ${name}`, `: ${stage.plan.operation}`, ''].map((text) => `Stage ${stage.plan.id}${text}`)) {
    const room = Math.min(WIDEST_BAR, width - label.length - figures.length - 4)
    if (room >= NARROWEST_BAR) return `${label} ${barOf(progress, room)} ${figures}`
  }
  return `Stage ${stage.plan.id} ${figures}`.slice(0, width)
}

function shownStage(job: JobRecord): StageRecord | undefined {
  return [...job.running].findLast((stage) => !job.waitsForLoop(stage))
}

function draw(): void {
  const stages = [...jobs].flatMap((job) => (job.durationMs >= DELAY && shownStage(job)) || [])
  if (stages.length === 0) {
    line?.hideLine()
    return
  }
  line ??= require('./status-line') as typeof import('./status-line')
  stopListening ??= onInterrupt(stopDrawing)
  line.showLine(lineFor(stages[0], stages.length - 1, process.stderr.columns || 80))
}

export function showProgress(job: JobRecord): void {
  jobs.add(job)
  timer ??= setInterval(draw, PERIOD).unref()
}

export function endProgress(job: JobRecord): void {
  jobs.delete(job)
  line?.hideLine()
  if (jobs.size === 0) stopDrawing()
}

function stopDrawing(): void {
  line?.hideLine()
  clearInterval(timer)
  timer = undefined
  stopListening?.()
  stopListening = undefined
}
