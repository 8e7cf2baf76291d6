// What a user is told when a function of theirs fails.

import { UnknownClass } from '../codec'
import { PairddError, shown } from '../common/errors'
import type { Location } from '../native/specs'
import type { Label } from './script'

export function named({ operation, site }: Label): string {
  return `${operation} at ${site}`
}

function describe(cause: unknown): string {
  return cause instanceof Error ? `${cause.name}: ${cause.message}` : `it threw ${shown(cause)}`
}

/** `record` is given only if one record is to blame. */
export function userFunctionFailed(label: Label, cause: unknown, ...record: [record?: unknown]): PairddError {
  const on = record.length > 0 ? `\n  record: ${shown(record[0])}` : ''
  return new PairddError('USER_FUNCTION_FAILED', `${named(label)} failed: ${describe(cause)}${on}`, { cause })
}

/** What to throw for an error that came out of a user's function. pairdd's own errors pass through it. */
export function blame(label: Label, error: unknown, ...record: [record?: unknown]): Error {
  if (error instanceof PairddError || error instanceof UnknownClass) return error
  return userFunctionFailed(label, error, ...record)
}

export function notAPair(label: Label, record: unknown): PairddError {
  return new PairddError('NOT_A_PAIR', `${named(label)} needs [key, value] pairs, but got ${shown(record)}`)
}

export const ONLY_SOME_AWAIT = 'only mapPartitions, foreach and foreachPartition may be async'

export function notAwaited(): TypeError {
  return new TypeError(`the function returned a promise; ${ONLY_SOME_AWAIT}`)
}

export function notIterable(returned: unknown): TypeError {
  const promised = returned instanceof Promise ? `; ${ONLY_SOME_AWAIT}` : ''
  return new TypeError(`the function must return an array or another iterable, not ${shown(returned)}${promised}`)
}

const withSubjects = new WeakSet<PairddError>()

/** Says which operation wanted to store a record that could not be. */
export function withSubject<E>(error: E, label: Label): E {
  if (!(error instanceof PairddError) || error.code !== 'NOT_SERIALIZABLE' || withSubjects.has(error)) return error
  const told = new PairddError(error.code, `${named(label)} failed: ${error.message}`)
  withSubjects.add(told)
  return told as E
}

/** Adds the file and line of the record that an error is about. */
export function withLocation<E>(error: E, location: Location | null | undefined): E {
  if (!location || !(error instanceof PairddError)) return error
  if (error.code !== 'USER_FUNCTION_FAILED' && error.code !== 'NOT_A_PAIR') return error
  const message = `${error.message}\n  from: ${location[0]}, line ${location[1]}`
  return new PairddError(error.code, message, 'cause' in error ? { cause: error.cause } : undefined) as E
}

export function isOutOfMemory(cause: Error): boolean {
  return 'code' in cause && cause.code === 'ERR_WORKER_OUT_OF_MEMORY'
}

/** `died` says how often. */
export function workerDied(label: Label, cause: Error, died: string): PairddError {
  const what = isOutOfMemory(cause)
    ? 'ran out of JavaScript heap. Keep less in memory in your functions, or use more partitions'
    : `${died}: ${cause.message}`
  return new PairddError('WORKER_DIED', `A worker for ${named(label)} ${what}`, { cause })
}
