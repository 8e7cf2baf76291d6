import { inspect } from 'node:util'

/** Why something failed. Codes are stable; messages are not. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'CONTEXT_STOPPED'
  | 'USER_FUNCTION_FAILED'
  | 'NOT_A_PAIR'
  | 'NOT_A_NUMBER'
  | 'EMPTY_RDD'
  | 'UNEQUAL_PARTITIONS'
  | 'NOT_SERIALIZABLE'
  | 'NOT_ALLOWED_IN_TASK'
  | 'BROADCAST_DESTROYED'
  | 'TOO_LARGE'
  | 'CANCELLED'
  | 'PATH_NOT_FOUND'
  | 'PATH_EXISTS'
  | 'INVALID_ENCODING'
  | 'MALFORMED_INPUT'
  | 'INPUT_CHANGED'
  | 'IO_FAILED'
  | 'SPILL_FAILED'
  | 'PIPE_FAILED'
  | 'WORKER_DIED'
  | 'SPARK_MISSING'
  | 'SPARK_FAILED'
  | 'PACKAGE_MISSING'
  | 'TABLE_NOT_FOUND'
  | 'ACCESS_DENIED'
  | 'ENGINE_MISSING'
  | 'ENGINE_FAILED'

/**
 * Every failure in pairdd: a bad argument throws one at once, and a failed job rejects with one.
 * When a function of yours throws, `cause` is what it threw.
 */
export class PairddError extends Error {
  readonly code: ErrorCode

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}
PairddError.prototype.name = 'PairddError'

/** A value, short enough for a message. */
export function shown(value: unknown): string {
  return inspect(value, { depth: 1, maxArrayLength: 8, maxStringLength: 80, breakLength: Number.POSITIVE_INFINITY })
}
