// The jobs that are remembered: all that are running, and as many of the latest as fit.

import type { JobRecord } from './job-record'

const MOST_JOBS = 1000
/** Some 20 MB at the most. */
const MOST_WEIGHT = 100_000

export class History {
  omitted = 0
  readonly #jobs = new Map<number, JobRecord>()
  /** The weight of each job that has ended, in the order they ended. */
  readonly #ended = new Map<number, number>()
  #weight = 0

  add(job: JobRecord): void {
    this.#jobs.set(job.id, job)
  }

  ended({ id, weight }: JobRecord): void {
    this.#ended.set(id, weight)
    this.#weight += weight
    for (const [oldest, freed] of this.#ended) {
      if (oldest === id || (this.#ended.size <= MOST_JOBS && this.#weight <= MOST_WEIGHT)) return
      this.#jobs.delete(oldest)
      this.#ended.delete(oldest)
      this.#weight -= freed
      this.omitted++
    }
  }

  get(id: number): JobRecord | undefined {
    return this.#jobs.get(id)
  }

  /** Oldest first. */
  all(): JobRecord[] {
    return [...this.#jobs.values()]
  }
}
