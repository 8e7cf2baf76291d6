// Works out which of a job's stages each new one reads from.

import type { StageReport } from '../common/observer'

/** A stage that wrote an RDD's records, and the call that they were for. */
interface Writer {
  readonly id: number
  readonly operation: string
  readonly site: string
  /** False if it only passed on what was cached. */
  readonly isComputed: boolean
}

export class StageGraph {
  /** By RDD. There are several when one RDD is cached, or shuffled for several readers. */
  readonly #writers = new Map<number, Writer[]>()

  /** Gives the ids of the stages that this one reads. */
  add(id: number, { rdd, operation, site, reads }: StageReport): number[] {
    const after = new Set(reads.flatMap((read) => this.#inputsOf(read)).map((writer) => writer.id))
    const isComputed = !reads.some((read) => read.isCached && read.rdd === rdd)
    const writers = this.#writers.get(rdd) ?? []
    writers.push({ id, operation, site, isComputed })
    this.#writers.set(rdd, writers)
    return [...after]
  }

  #inputsOf({ rdd, method, site, isCached, parents }: StageReport['reads'][number]): Writer[] {
    if (isCached)
      return (
        this.#writers
          .get(rdd)
          ?.filter(({ isComputed }) => isComputed)
          .slice(-1) ?? []
      )
    // An RDD joined with itself is a parent twice, and is written twice.
    const times = new Map<number, number>()
    for (const parent of parents) times.set(parent, (times.get(parent) ?? 0) + 1)
    return [...times].flatMap(([parent, count]) => {
      const writers = this.#writers.get(parent) ?? []
      const own = writers.filter((writer) => writer.operation === method && writer.site === site)
      return (own.length > 0 ? own : writers).slice(-count)
    })
  }

  clear(): void {
    this.#writers.clear()
  }
}
