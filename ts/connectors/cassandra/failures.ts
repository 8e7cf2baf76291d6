// What the driver's errors mean: whether to try again, and what to tell the user.

import { type ErrorCode, PairddError } from '../../common/errors'
import type { Target } from './settings'

interface DriverError extends Error {
  readonly code?: number | string
  readonly isSocketError?: boolean
  readonly innerErrors?: Readonly<Record<string, DriverError | string | null>>
}

// The protocol's error codes.
const [UNAVAILABLE, OVERLOADED, BOOTSTRAPPING, WRITE_TIMEOUT, READ_TIMEOUT] = [0x1000, 0x1001, 0x1002, 0x1100, 0x1200]
const [SYNTAX, UNAUTHORIZED, INVALID] = [0x2000, 0x2100, 0x2200]

function foundNoHost(error: unknown): boolean {
  return (error as Error).name === 'NoHostAvailableError'
}

/** Why each node that was tried failed, or else the error itself. */
function reasonsOf(error: unknown): DriverError[] {
  const inner = Object.values((error as DriverError).innerErrors ?? {}).filter((reason) => reason instanceof Error)
  return inner.length > 0 ? inner : [error as DriverError]
}

/** A node that cannot reach the one that holds a password or a permission answers as if it were wrong, with these words. */
function wasNotChecked({ message }: DriverError): boolean {
  return /Unable to perform (authentication|authorization)/.test(message)
}

function isRefusedLogin(error: DriverError): boolean {
  return error.name === 'AuthenticationError' && !wasNotChecked(error)
}

/** The server turned the request away for now, before it began on it. */
function wasPutOff(error: DriverError): boolean {
  return error.code === UNAUTHORIZED ? wasNotChecked(error) : error.code === UNAVAILABLE || error.code === BOOTSTRAPPING
}

export function isConnectionLost(error: unknown): boolean {
  const { name, isSocketError = false } = error as DriverError
  return foundNoHost(error) || isSocketError || name === 'OperationTimedOutError'
}

/** Whether the request may succeed later. It may also have been carried out already. */
export function mayPass(error: unknown): boolean {
  if (isConnectionLost(error)) return !reasonsOf(error).some(isRefusedLogin)
  return (
    wasPutOff(error as DriverError) ||
    [OVERLOADED, WRITE_TIMEOUT, READ_TIMEOUT].includes((error as { code: number }).code)
  )
}

/** Whether a request that the driver was told not to repeat has certainly had no effect. */
export function hadNoEffect(error: unknown): boolean {
  return foundNoHost(error) || wasPutOff(error as DriverError)
}

export function nameOf({ keyspace, table }: Target): string {
  return `${keyspace}.${table}`
}

export function failure(target: Target, code: ErrorCode, reason: string): PairddError {
  return new PairddError(code, `${target.method} on ${nameOf(target)}: ${reason}`)
}

/** The driver's error is not kept as the cause: it holds the query, whose condition may quote anything. */
export function explained(target: Target, error: unknown, advice = ''): PairddError {
  if (error instanceof PairddError) return error
  const reasons = reasonsOf(error)
  const said = [...new Set(reasons.map(({ message }) => message.trim()))].join('; ')
  const { hosts, port } = target.endpoint
  const where = `Cassandra at ${hosts.map((host) => (/^[^:]+:\d+$|\]:/.test(host) ? host : `${host}:${port}`)).join(', ')}`
  const { code, name } = error as DriverError

  if (reasons.some(isRefusedLogin)) {
    const why = target.endpoint.credentials ? `refused the login: ${said}` : 'needs a username and a password'
    return failure(target, 'ACCESS_DENIED', `${where} ${why}`)
  }
  if (code === UNAUTHORIZED && !mayPass(error)) return failure(target, 'ACCESS_DENIED', said)
  if (code === INVALID && /^(unconfigured table|(keyspace|table) \S+ does not exist)/i.test(said)) {
    return failure(target, 'TABLE_NOT_FOUND', said)
  }
  if (code === INVALID || code === SYNTAX || name === 'ArgumentError') return failure(target, 'INVALID_ARGUMENT', said)
  return failure(
    target,
    'IO_FAILED',
    `${where} ${isConnectionLost(error) ? 'cannot be reached' : 'failed'}: ${said}${advice}`,
  )
}
