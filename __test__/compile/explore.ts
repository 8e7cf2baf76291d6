// What the differential tests share. PAIRDD_FUZZ_SECONDS makes a run long, and PAIRDD_FUZZ_SEED sets its first seed.

import { inspect } from 'node:util'
import type { PairddError } from 'pairdd'
import { expect } from 'vitest'

const seconds = Number(process.env.PAIRDD_FUZZ_SECONDS ?? 0)
const firstSeed = Number(process.env.PAIRDD_FUZZ_SEED ?? 1)
export const timeout = 120_000 + seconds * 1000

/** Unlike a deep comparison, this shows the order of fields. */
export const show = (value: unknown): string =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: 1 / 0, compact: true })

/** V8 words some type errors differently once it has optimised a function. */
export function nameOf(error: unknown): string {
  const { name, message } = error as Error
  return name === 'TypeError' ? name : `${name}: ${message}`
}

/** What a job gave, or what its function threw. */
export const outcomeOf = (job: Promise<unknown>): Promise<string> =>
  job.then(show, (error: PairddError) => (error.code === 'USER_FUNCTION_FAILED' ? nameOf(error.cause) : nameOf(error)))

/**
 * Checks seed after seed: `quick` of them, or for `share` of a long run. `check` gives the share of its records that ran
 * natively, whose mean must pass `least`. Otherwise an engine that let every record fall back would pass.
 */
export async function explore(
  quick: number,
  share: number,
  least: number,
  check: (seed: number) => Promise<number>,
): Promise<void> {
  const deadline = Date.now() + seconds * share * 1000
  let [programs, native] = [0, 0]
  while (seconds > 0 ? Date.now() < deadline : programs < quick) native += await check(firstSeed + programs++)
  if (seconds > 0)
    console.log(`${programs} programs from seed ${firstSeed}; ${(native / programs).toFixed(2)} ran natively`)
  expect(native / programs).toBeGreaterThan(least)
}
