// Runs the jobs of planner-job.mjs.

import { execFileSync } from 'node:child_process'
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { DATA_DIRECTORY } from '../data.mjs'
import { median } from '../measure.mjs'

const JOB = fileURLToPath(new URL('planner-job.mjs', import.meta.url))

/** The median figures of each of some jobs, which take turns and must agree on their answer. */
export function compareJobs(jobs, runs) {
  const samples = jobs.map(() => [])
  for (let round = 0; round < runs; round++) {
    for (const [at, { name, size = 0, conf = {}, directory = '' }] of jobs.entries()) {
      samples[at].push(JSON.parse(execFileSync(process.execPath, [JOB, name, size, JSON.stringify(conf), directory])))
    }
  }
  if (new Set(samples.flat().map(({ answer }) => answer)).size > 1)
    throw new Error(`The runs of ${jobs[0].name} disagree`)
  const figures = ['ms', 'cpuMs', 'stallMs', 'peakBytes']
  return samples.map((own) =>
    Object.fromEntries(figures.map((name) => [name, median(own.map((sample) => sample[name]))])),
  )
}

/** Gives `work` a directory, which is removed afterwards. */
export function inDirectory(work) {
  mkdirSync(DATA_DIRECTORY, { recursive: true })
  const directory = mkdtempSync(join(DATA_DIRECTORY, 'job-'))
  try {
    return work(directory)
  } finally {
    rmSync(directory, { recursive: true })
  }
}
