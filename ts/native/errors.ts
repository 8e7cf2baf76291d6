// The one place where a failure of the engine becomes a PairddError.

import { decodeRecords } from '../codec'
import { type ErrorCode, PairddError, shown } from '../common/errors'
import type { Location } from './specs'

/** The message of an error that the binding throws, as JSON. */
export interface EngineReport {
  readonly code: ErrorCode
  readonly message: string
  /** An encoded value that completes the message; empty if it was too large to show. */
  readonly record: readonly number[] | null
  /** For a failure of the host: where its record came from. */
  readonly location: Location | null
}

/** The `code` of such an error; see `convert.rs`. */
const REPORT = 'Unknown'

export function reportOf(error: unknown): EngineReport | undefined {
  const { code, message } = (error ?? {}) as Partial<NodeJS.ErrnoException>
  return code === REPORT ? JSON.parse(message as string) : undefined
}

/** `subject` names the operation that a complaint about a record is from. */
export function engineFailure(error: unknown, subject = 'A job'): PairddError {
  if (error instanceof PairddError) return error
  const report = reportOf(error)
  if (!report) {
    return new PairddError('ENGINE_FAILED', `The engine failed, which is a bug in pairdd: ${error}`, { cause: error })
  }
  const { code, message, record } = report
  return new PairddError(code, record ? `${subject} ${message} ${shownRecord(record)}` : message)
}

function shownRecord(record: readonly number[]): string {
  try {
    if (record.length > 0) return shown(decodeRecords(Buffer.from(record))[0])
  } catch {
    // An instance of a class that this thread does not know.
  }
  return 'a value that cannot be shown'
}
