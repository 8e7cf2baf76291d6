// Asks a store again after a failure that may pass.

import { setTimeout } from 'node:timers/promises'

export interface RetryRule {
  /** How many more tries may follow the first. */
  readonly retries: number
  readonly mayPass: (error: unknown) => boolean
  /** Aborting it ends the wait, and there are no more tries. */
  readonly signal?: AbortSignal | undefined
}

/** In milliseconds. */
const FIRST_WAIT = 100
const LONGEST_WAIT = 5000

/** Waits about twice as long after each failure in a row, and at random, so that tasks do not all come back at once. */
export async function backOff(failures: number, signal?: AbortSignal): Promise<void> {
  const longest = Math.min(FIRST_WAIT * 2 ** (failures - 1), LONGEST_WAIT)
  await setTimeout((longest * (1 + Math.random())) / 2, undefined, { signal }).catch(() => signal?.throwIfAborted())
}

/** `attempt` is told how many tries have failed. The last failure is thrown as it is. */
export async function retrying<R>(rule: RetryRule, attempt: (failures: number) => PromiseLike<R>): Promise<R> {
  for (let failures = 0; ; ) {
    try {
      return await attempt(failures)
    } catch (error) {
      if (++failures > rule.retries || !rule.mayPass(error)) throw error
    }
    await backOff(failures, rule.signal)
  }
}
