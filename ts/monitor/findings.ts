// Answers "why is my job slow?" from the figures of its stages.

import { bytes, called, count, duration, plural } from './format'
import type { Finding, FunctionStatus, StageStatus } from './status'

/** A cause is reported when its stages took this long, and this share of the job. */
const LEAST_MS = 100
const LEAST_SHARE = 0.1
const MOST_FINDINGS = 6

export interface Figures {
  readonly durationMs: number
  readonly outsideStagesMs: number
  readonly stages: readonly StageStatus[]
  readonly threads: number
  readonly isStreamed: boolean
}

interface Cause extends Pick<Finding, 'kind' | 'title' | 'detail' | 'advice'> {
  /** A guess at the share of the stage's time that it wastes. It only orders the findings. */
  readonly waste: number
}

type Check = (stage: StageStatus, threads: number) => Cause | undefined

function firstAt({ functions }: StageStatus, place: FunctionStatus['place']): FunctionStatus | undefined {
  return functions.find((each) => each.place === place)
}

const onDriver: Check = (stage, threads) => {
  // All of a stage's functions are given the one reason that keeps it there.
  const culprit = firstAt(stage, 'driver')
  if (!culprit) return undefined
  return {
    kind: 'driver',
    title: `The stage for ${called(stage)} runs on one thread, the driver`,
    detail: `A function ${culprit.reason?.replace(/^.*not on a worker: /s, '')}.`,
    advice: 'Capture only data and plain functions, and count with an accumulator, so that it can run on the workers.',
    waste: 1 - 0.5 / threads,
  }
}

const asJavaScript: Check = (stage) => {
  const culprit = firstAt(stage, 'worker')
  if (!culprit) return undefined
  return {
    kind: 'javascript',
    title: `${called(culprit)} runs as JavaScript`,
    detail: `It is ${culprit.reason}.`,
    advice: 'If you can, rewrite it or put it later, as no step after it in its stage is native either.',
    waste: 0.5,
  }
}

const fallingBack: Check = (stage) => {
  const share = stage.fellBack / stage.recordsIn
  if (!(share >= 0.01)) return undefined
  return {
    kind: 'fallback',
    title: `Records fall back to JavaScript before ${called(stage)}`,
    detail: `The native functions handed back ${count(stage.fellBack)} of ${plural(stage.recordsIn, 'record')} (${Math.round(100 * share)}%).`,
    advice: 'Look for values of a type that the functions do not expect, and filter or convert them first.',
    waste: Math.min(0.9, 5 * share),
  }
}

const skewed: Check = (stage, threads) => {
  if (!stage.skew || threads === 1 || firstAt(stage, 'driver')) return undefined
  const { median } = stage.skew
  const slowest = stage.tasks.reduce((a, b) => (b.durationMs > a.durationMs ? b : a))
  const excess = slowest.durationMs - median.durationMs
  if (excess < Math.max(2 * LEAST_MS, median.durationMs, 0.4 * stage.durationMs)) return undefined
  const isLarger = slowest.recordsIn > 2 * median.recordsIn
  const took = `${slowest.isFinished ? 'took' : 'has taken'} ${duration(slowest.durationMs)}`
  const sizes = isLarger ? ` It read ${plural(slowest.recordsIn, 'record')}, against ${count(median.recordsIn)}.` : ''
  return {
    kind: 'skew',
    title: `One task holds up ${called(stage)}`,
    detail: `Partition ${slowest.partition} ${took}, and the median task ${duration(median.durationMs)}.${sizes}`,
    advice: isLarger
      ? 'Spread the records with repartition, or split the key that has most of them.'
      : 'Look for records that are costly, or that share one key, and spread them over more partitions.',
    waste: (excess / stage.durationMs) * (1 - 1 / threads),
  }
}

const spilling: Check = (stage) => {
  if (stage.spilledBytes === 0) return undefined
  return {
    kind: 'spill',
    title: `Data for ${called(stage)} spills to disk`,
    detail: `${bytes(stage.spilledBytes)} went to disk while the stage ran.`,
    advice: 'Raise pairdd.memory, unpersist what is no longer needed, or shuffle fewer and smaller records.',
    waste: 0.3,
  }
}

const fewPartitions: Check = (stage, threads) => {
  if (stage.totalTasks >= threads || stage.totalTasks === 0 || firstAt(stage, 'driver')) return undefined
  return {
    kind: 'fewPartitions',
    title: `Too few partitions for ${called(stage)}`,
    detail: `${plural(stage.totalTasks, 'task')} for ${threads} threads.`,
    advice: `Ask the source or the shuffle before it for at least ${threads} partitions, or call repartition.`,
    waste: 1 - stage.totalTasks / threads,
  }
}

const manyPartitions: Check = (stage, threads) => {
  const { totalTasks, finishedTasks, skew, recordsIn } = stage
  const isTiny = skew !== null && skew.median.durationMs < 2 && recordsIn < 1000 * finishedTasks
  if (!isTiny || totalTasks < 100 * threads) return undefined
  return {
    kind: 'manyPartitions',
    title: `Too many partitions for ${called(stage)}`,
    detail: `${plural(totalTasks, 'task')}, of about ${plural(Math.round(recordsIn / finishedTasks), 'record')} each.`,
    advice: 'Starting a task costs more than its work. Ask for fewer partitions.',
    waste: 0.7,
  }
}

function replanned(stage: StageStatus): Cause {
  return {
    kind: 'replanned',
    title: `The stage for ${called(stage)} started again`,
    detail: `${duration(stage.durationMs)} of work was thrown away.`,
    advice: 'A function turned out to need the driver, or a fold met a value that is not a number.',
    waste: 1,
  }
}

const CHECKS = [onDriver, asJavaScript, fallingBack, skewed, spilling, fewPartitions, manyPartitions]

function outsideStages(durationMs: number): Finding {
  return {
    kind: 'outsideStages',
    title: 'Much of the time is outside any stage',
    detail: `${duration(durationMs)} went to planning, listing files, finishing shuffles and building the result.`,
    advice: 'If the result is large, reduce or save the records instead of collecting them.',
    stages: [],
    durationMs,
  }
}

export function findingsOf({ durationMs, outsideStagesMs, stages, threads, isStreamed }: Figures): Finding[] {
  if (durationMs < LEAST_MS) return []
  // The rounds of a loop are many stages with one cause, which has one title.
  const found = new Map<string, { finding: Finding; wastedMs: number }>()
  for (const stage of stages.toSorted((a, b) => b.durationMs - a.durationMs)) {
    const causes = stage.state === 'replanned' ? [replanned(stage)] : CHECKS.flatMap((is) => is(stage, threads) ?? [])
    for (const { waste, ...cause } of causes) {
      const { finding, wastedMs } = found.get(cause.title) ?? {
        finding: { ...cause, stages: [], durationMs: 0 },
        wastedMs: 0,
      }
      found.set(cause.title, {
        finding: {
          ...finding,
          stages: [...finding.stages, stage.id],
          durationMs: finding.durationMs + stage.durationMs,
        },
        wastedMs: wastedMs + waste * stage.durationMs,
      })
    }
  }
  const ranked = [...found.values()]
  if (!isStreamed && outsideStagesMs >= Math.max(2 * LEAST_MS, 0.4 * durationMs)) {
    ranked.push({ finding: outsideStages(outsideStagesMs), wastedMs: outsideStagesMs / 2 })
  }
  return ranked
    .filter(({ finding }) => finding.durationMs >= Math.max(LEAST_MS, LEAST_SHARE * durationMs))
    .sort((a, b) => b.wastedMs - a.wastedMs)
    .slice(0, MOST_FINDINGS)
    .map(({ finding }) => finding)
}
