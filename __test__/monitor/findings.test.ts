// Jobs are played to the records on a clock of the test's own, so nothing here depends on the machine's speed.

import { expect, test } from 'vitest'
import type { FunctionReport, Place, StageReport } from '../../dist/common/observer'
import { History } from '../../dist/monitor/history'
import { JobRecord } from '../../dist/monitor/job-record'
import { lineFor } from '../../dist/monitor/progress-bar'
import { redactorFor } from '../../dist/monitor/redact'

interface Play {
  /** The time of each task. They start together. */
  readonly tasks?: readonly number[]
  readonly functions?: readonly Place[]
  readonly fellBack?: number
  readonly spills?: number
  readonly ends?: 'succeeded' | 'replanned'
}

const REASONS = {
  native: undefined,
  worker: 'not native: uses `new Date`',
  driver: 'not native: uses `new Date`; not on a worker: assigns to `n`',
}
const DONE = { recordsIn: 1000, recordsOut: 1, bytesOut: 8, fellBack: 0 }

function reportOf(tasks: number, places: readonly Place[] = [], site = '/app/job.ts:9'): StageReport {
  const functions = places.map(
    (place, at): FunctionReport => ({
      operation: 'map',
      site: `/app/job.ts:${at + 1}`,
      source: '(x) => x',
      place,
      reason: REASONS[place],
    }),
  )
  const planned = Array.from({ length: tasks }, (_, partition) => ({ partition, bytes: 100 }))
  return { rdd: 1, operation: 'count', site, reads: [], functions, tasks: planned }
}

function newJob(id = 1) {
  const world = { time: 0, spilled: 0 }
  const job = new JobRecord(
    id,
    { action: 'count', site: 'job.ts:9', group: undefined, description: undefined, isStreamed: false },
    { threads: 4, redact: redactorFor({}, {}), now: () => world.time, spilled: () => world.spilled },
  )
  const play = ({ tasks = [500, 500, 500, 500], functions, fellBack = 0, spills = 0, ends = 'succeeded' }: Play) => {
    const started = world.time
    const stage = job.stageStarted(reportOf(tasks.length, functions))
    for (const task of tasks.keys()) stage.taskStarted(task, functions?.at(-1) ?? 'native')
    for (const [task, ms] of [...tasks.entries()].sort((a, b) => a[1] - b[1])) {
      world.time = started + ms
      stage.taskFinished(task, { ...DONE, recordsIn: 100 * ms, fellBack })
    }
    world.spilled += spills
    stage.ended(ends)
  }
  return { job, world, play }
}

function findingsFor(...stages: Play[]) {
  const { job, play } = newJob()
  stages.forEach(play)
  job.end()
  return job.status().findings
}

test.each<[string, Play, RegExp]>([
  ['javascript', { functions: ['native', 'worker', 'worker'] }, /^map at job.ts:2 runs as JavaScript.*`new Date`/],
  ['driver', { functions: ['driver'], tasks: [900] }, /one thread, the driver.*A function assigns to `n`/],
  ['fallback', { fellBack: 10_000 }, /40K of 200K records \(20%\)/],
  ['skew', { tasks: [100, 2000, 100, 100] }, /Partition 1 took 2 s, and the median task 100 ms.*200K.*10K/],
  ['spill', { spills: 3 << 20 }, /3 MiB went to disk/],
  ['fewPartitions', { tasks: [500] }, /1 task for 4 threads/],
  ['replanned', { ends: 'replanned' }, /500 ms of work was thrown away/],
])('a slow stage is explained by the finding %s alone', (kind, stage, words) => {
  const findings = findingsFor(stage)
  expect(findings).toMatchObject([{ kind, stages: [1] }])
  expect(`${findings[0].title} ${findings[0].detail}`).toMatch(words)
})

test('very many tiny tasks are a finding, and so is time outside any stage', () => {
  const { job, world } = newJob()
  const stage = job.stageStarted(reportOf(1000))
  for (let task = 0; task < 1000; task++) {
    stage.taskStarted(task, 'native')
    world.time += 0.5
    stage.taskFinished(task, { ...DONE, recordsIn: 3 })
  }
  stage.ended('succeeded')
  world.time += 2000
  job.end()
  expect(job.status()).toMatchObject({
    outsideStagesMs: 2000,
    findings: [{ kind: 'outsideStages' }, { kind: 'manyPartitions' }],
  })
})

test('a healthy job, a quick job and a minor stage raise nothing', () => {
  expect(findingsFor({ functions: ['native'], tasks: [400, 500, 450, 600] })).toEqual([])
  expect(findingsFor({ functions: ['driver'], tasks: [50] })).toEqual([])
  expect(findingsFor({ tasks: [9000, 9000, 9000, 9000] }, { functions: ['worker'] })).toEqual([])
})

test('the rounds of a loop add up to one finding, and the costliest comes first', () => {
  const rounds = Array<Play>(50).fill({ functions: ['worker'], tasks: [40, 40, 40, 40] })
  expect(findingsFor({ spills: 1 }, ...rounds)).toMatchObject([
    { kind: 'javascript', durationMs: 2000, stages: { length: 50 } },
    { kind: 'spill', durationMs: 500 },
  ])
})

test('a job of very many stages keeps the slowest, and a long stage the function that matters', () => {
  const { job, play } = newJob()
  play({ functions: [...Array(500).fill('native'), ...Array(500).fill('worker')] })
  for (let i = 0; i < 999; i++) play({ tasks: [1] })
  const { stages, omittedStages, findings } = job.status()
  expect([stages.length, omittedStages, stages[0].id, stages[0].omittedFunctions]).toEqual([200, 800, 1, 960])
  expect(findings[0].title).toBe('map at job.ts:501 runs as JavaScript')
})

test('large jobs make room for each other long before there are 1,000', () => {
  const history = new History()
  for (let id = 1; id <= 40; id++) {
    const { job, play } = newJob(id)
    history.add(job)
    for (let i = 0; i < 10; i++) play({ tasks: Array(400).fill(1) })
    job.end()
    history.ended(job)
  }
  const tasks = history.all().flatMap((job) => job.status().stages.flatMap((stage) => stage.tasks))
  expect(tasks.length).toBeLessThan(100_000)
  expect([history.omitted > 0, history.all().at(-1)?.id]).toEqual([true, 40])
})

test('long text is cut, but only after its secrets are hidden', () => {
  const redact = redactorFor({}, { AWS_SECRET_ACCESS_KEY: 'open-sesame' })
  expect(redact('key open-sesame and more', 10)).toBe('key *** a…')
  expect(redact('ftp://me:open-door@host/path', 12)).toBe('ftp://***@h…')
})

test('the bar gives the stage, tasks, throughput and time left, and fits any terminal', () => {
  const { job, world } = newJob()
  const stage = job.stageStarted(reportOf(10, [], '/app/j\x1bb.ts:9'))
  for (const task of [0, 1, 2, 3]) stage.taskStarted(task, 'native')
  world.time = 2000
  expect(lineFor(stage, 1, 80)).toMatch(/^Stage 1: .* \[-+ +\] 0\/10 tasks, 2 s so far, 1 more running$/)
  for (const task of [0, 1]) stage.taskFinished(task, DONE)
  expect(lineFor(stage, 0, 120)).toBe(
    'Stage 1: count at j?b.ts:9 [======------                  ] 2/10 tasks, 1K records/s, 8 s left',
  )
  for (let columns = 1; columns < 120; columns++) expect(lineFor(stage, 3, columns).length).toBeLessThan(columns)
})
