// Requests about one table to HBase's REST gateway, and what their failures mean.

import * as http from 'node:http'
import { type ErrorCode, PairddError, shown } from '../../common/errors'

/** Plain data, which travels to tasks. */
export interface Table {
  readonly name: string
  /** With no credentials, query or final slash. */
  readonly url: string
  readonly headers: Readonly<Record<string, string>>
  readonly ca: string | undefined
  readonly timeout: number
  readonly retries: number
  /** What a server's words are cleared of before they go into a message. */
  readonly secrets: readonly string[]
  /** The method, and where it was called. */
  readonly caller: string
}

export const JSON_TYPE = 'application/json'
export const PROTOBUF_TYPE = 'application/x-protobuf'

export interface Request {
  readonly method: 'GET' | 'POST' | 'PUT' | 'DELETE'
  /** Below the table's own path. */
  readonly path: string
  /** Of the body and of the answer. */
  readonly type: typeof JSON_TYPE | typeof PROTOBUF_TYPE
  readonly body?: Buffer | string
  readonly signal?: AbortSignal | undefined
}

export interface Answer {
  readonly status: number
  readonly headers: http.IncomingHttpHeaders
  readonly body: Buffer
}

/** The failures that may pass, each with the status of its answer, if there was one. */
const passing = new WeakMap<object, number | undefined>()

export function failure({ caller, name, url }: Table, code: ErrorCode, why: string, cause?: unknown): PairddError {
  const message = `${caller}: the table ${name} at ${url} ${why}`
  return new PairddError(code, message, cause === undefined ? undefined : { cause })
}

interface Origin {
  readonly cause?: unknown
  readonly status?: number
}

/** A failure after which it is worth asking again. */
export function setback(table: Table, why: string, { cause, status }: Origin = {}): PairddError {
  const error = failure(table, 'IO_FAILED', why, cause)
  passing.set(error, status)
  return error
}

export function mayPass(error: unknown): boolean {
  return passing.has(error as object)
}

export function isUnexplained(error: unknown): boolean {
  return passing.get(error as object) === 500
}

/** Nothing listens at the address. */
export function isUnheard(error: unknown): boolean {
  return ((error as Error).cause as NodeJS.ErrnoException | undefined)?.code === 'ECONNREFUSED'
}

const DISABLED = 'is disabled'

export function isDisabled(error: unknown): boolean {
  return error instanceof PairddError && error.message.endsWith(DISABLED)
}

export function notHBase(table: Table): PairddError {
  return failure(table, 'IO_FAILED', "gave an answer that is not HBase's. Is that the address of its REST gateway?")
}

/** Gives a successful answer, whole. */
export async function ask(table: Table, request: Request): Promise<Answer> {
  const answer = await send(table, request)
  if (answer.status < 200 || answer.status > 299) throw refusal(table, answer)
  return answer
}

/** Gives the array that a JSON answer holds under `name`. */
export async function askForList<T>(table: Table, path: string, name: string, signal?: AbortSignal): Promise<T[]> {
  const { body } = await ask(table, { method: 'GET', path, type: JSON_TYPE, signal })
  let list: unknown
  try {
    list = JSON.parse(body.toString())[name]
  } catch {
    throw notHBase(table)
  }
  if (!Array.isArray(list)) throw notHBase(table)
  return list
}

/** The last Java exception that the text names is the root of the others. */
function exceptionIn(text: string, { secrets }: Table): string | undefined {
  const safe = secrets.reduce((rest, secret) => rest.replaceAll(secret, '***'), text)
  return safe.match(/\b[A-Z]\w{0,80}Exception: (?!\S+Exception: )[^\r\n<]{1,300}/g)?.at(-1)
}

/** The gateway gives HBase's errors under several statuses, so their text is read too. */
export function refusal(table: Table, { status, body }: Answer): PairddError {
  const text = body.toString('utf8', 0, 65_536)
  const exception = exceptionIn(text, table)
  const said = `HTTP ${status}${exception === undefined ? '' : `, ${exception}`}`
  // The text repeats the names of the table and the family, but neither can hold a colon and a space.
  const mentions = (kind: string): boolean => text.includes(`${kind}Exception: `)
  if (status === 401) return failure(table, 'ACCESS_DENIED', `needs a login that the gateway accepts (${said})`)
  if (status === 403 || mentions('AccessDenied')) {
    return failure(table, 'ACCESS_DENIED', `is forbidden to this user, or the gateway is read-only (${said})`)
  }
  if (mentions('NoSuchColumnFamily')) {
    const family = exception?.match(/Column family (.*) does not exist/)?.[1]
    return failure(
      table,
      'TABLE_NOT_FOUND',
      `has no column family ${family === undefined ? `of that name (${said})` : shown(family)}`,
    )
  }
  if (status === 410 || mentions('TableNotEnabled')) return failure(table, 'IO_FAILED', DISABLED)
  if (text.startsWith('Not found') || mentions('TableNotFound')) {
    return failure(table, 'TABLE_NOT_FOUND', 'does not exist')
  }
  if (status === 500) return setback(table, `met an error that the gateway's log explains (${said})`, { status })
  if (status > 500 || status === 408 || status === 429) return setback(table, `is unavailable (${said})`, { status })
  if (exception !== undefined || status === 413) return failure(table, 'IO_FAILED', `refused a request (${said})`)
  return failure(table, 'IO_FAILED', `gave ${said}. Is that the address of HBase's REST gateway?`)
}

/** Node unreferences an agent's idle sockets, so they keep no process alive. */
const agents = new Map<string, http.Agent>()
/** Well before the gateway closes one, which it does after 30 seconds. */
const IDLE_SOCKET_MS = 5000
const NETWORK_FAULT = /^(E(CONN|HOST|NET)[A-Z]+|EPIPE|ETIMEDOUT|EAI_AGAIN|EADDRNOTAVAIL)$/

function open(table: Table, { method, path, type, body, signal }: Request): http.ClientRequest {
  // Always with its namespace, or a table called `version` or `status` would be taken for the gateway's own page.
  const name = table.name.includes(':') ? table.name : `default:${table.name}`
  const url = new URL(`${table.url}/${encodeURIComponent(name)}/${path}`)
  const client = url.protocol === 'https:' ? (require('node:https') as typeof import('node:https')) : http
  const agent = agents.get(url.protocol) ?? new client.Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS })
  agents.set(url.protocol, agent)
  const headers = { ...table.headers, accept: type, ...(body !== undefined && { 'content-type': type }) }
  return client.request(url, { method, headers, agent, ca: table.ca, timeout: table.timeout, signal })
}

/** Gives the answer whatever its status. A redirection is not followed, so credentials go to no other host. */
export function send(table: Table, request: Request): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const fail = ({ code = '', message }: NodeJS.ErrnoException): void => {
      // Node's own error may hold the bytes of an answer, or a whole certificate.
      const cause = Object.assign(new Error(message), { code })
      const why = `cannot be reached: ${message.trim() || code}`
      if (request.signal?.aborted) reject(request.signal.reason)
      else reject(NETWORK_FAULT.test(code) ? setback(table, why, { cause }) : failure(table, 'IO_FAILED', why, cause))
    }
    const outgoing = open(table, request).on('error', fail)
    outgoing.on('timeout', () => {
      reject(setback(table, `gave no answer for ${table.timeout} ms`))
      outgoing.destroy()
    })
    outgoing.on('response', (incoming) => {
      const { statusCode: status = 0, headers } = incoming
      const chunks: Buffer[] = []
      incoming.on('data', (chunk: Buffer) => chunks.push(chunk))
      incoming.on('error', () => fail({ name: 'Error', code: 'ECONNRESET', message: 'its answer was cut short' }))
      incoming.on('end', () => resolve({ status, headers, body: Buffer.concat(chunks) }))
    })
    outgoing.end(request.body)
  })
}
