import { type PairddError, type RDD, SparkContext } from 'pairdd'
import { afterAll, expect } from 'vitest'

// biome-ignore lint/suspicious/noExplicitAny: these functions are given records of the wrong type on purpose
export type Loose = any
export type Lambda = (...args: Loose[]) => Loose

export const sc = new SparkContext({ master: 'local[2]' })
afterAll(() => sc.stop())
// Jobs are recorded from the first time that anyone asks.
sc.status()

export const from = (records: readonly unknown[], partitions = 1): RDD<Loose> =>
  sc.parallelize(records as Loose[], partitions)

export function expectNative(rdd: { explain(): string }): void {
  expect(rdd.explain()).toContain('[native]')
  expect(rdd.explain()).not.toMatch(/\[(worker|driver)\]/)
}

/** How many records of the last job ran as JavaScript in some function, compiled or not. */
export function fellBack(): number {
  const [job] = sc.status().jobs.toSorted((a, b) => b.id - a.id)
  const counts = job.stages.flatMap(({ functions, recordsIn }) => [
    functions.some(({ place }) => place !== 'native') ? recordsIn : functions.reduce((sum, f) => sum + f.fellBack, 0),
  ])
  return Math.max(0, ...counts)
}

export function expectRefused(rdd: { explain(): string }, reason: string): void {
  const lines = rdd.explain().split('\n')
  expect(lines.filter((line) => /\[(worker|driver)\]/.test(line)).join('\n')).toContain(reason)
}

/** That `map(f)` is compiled, and gives for `records` what `f` does. */
export async function expectExact(f: Lambda, records: readonly unknown[]): Promise<void> {
  const rdd = from(records).map(f)
  expectNative(rdd)
  expect(await rdd.collect()).toStrictEqual(records.map((record) => f(record)))
}

/** What the user's function threw. */
export function causeOf(job: Promise<unknown>): Promise<unknown> {
  return job.then(
    () => undefined,
    (error: PairddError) => (error.code === 'USER_FUNCTION_FAILED' ? error.cause : error),
  )
}

/** A function from text, for syntax that Vitest or the linter would change. */
export const evaluate = (code: string): Lambda => new Function(code)()
