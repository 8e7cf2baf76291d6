// Checks what users pass, and turns it into the plain data that tasks are given.

import { validateHeaderName, validateHeaderValue } from 'node:http'
import { PairddError } from '../../common/errors'
import { check, checkOptions, object, oneOf, type Rule, type Rules, wholeNumber } from '../../files/checks'
import type { Call } from '../../operators/call'
import { bytesOf, nameOf, withoutCovered } from './columns'
import type { Table } from './gateway'
import { type KeyRange, LONGEST_KEY } from './keys'
import type { HBaseEncoding, HBaseGatewayOptions, HBaseOptions, SaveHBaseOptions } from './options'
import type { Save } from './put'
import type { Scan } from './scan'

/** HBase's own rule. It leaves nothing that means anything in a URL. */
const TABLE_NAME = /^([\p{Alphabetic}\p{Nd}_]+:)?[\p{Alphabetic}\p{Nd}_][\p{Alphabetic}\p{Nd}_.-]*$/u
/** These say how a message is framed or encoded. */
const OWN_HEADERS = /^(accept(-encoding)?|content-(type|length|encoding)|transfer-encoding|connection|encoding)$/i
/** Hiding anything shorter would hide parts of ordinary words. */
const SHORTEST_SECRET = 4

const tableName: Rule = {
  expected: "a name or 'namespace:name', of letters, digits and '_', with '-' and '.' too after a name's first",
  accepts: (value) => typeof value === 'string' && TABLE_NAME.test(value),
}

const rowKey: Rule = {
  expected: `well-formed text or bytes, at most ${LONGEST_KEY} bytes long`,
  accepts: (value) =>
    (typeof value === 'string' ? value.isWellFormed() : value instanceof Uint8Array) &&
    Buffer.byteLength(value as string | Uint8Array) <= LONGEST_KEY,
}

const columnNames: Rule = {
  expected: "an array of one or more names, each 'family' or 'family:qualifier'",
  accepts: (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    Array.from(value).every((name) => typeof name === 'string' && bytesOf(name) !== undefined),
}

const isString = (value: unknown): value is string => typeof value === 'string' && value.isWellFormed()

function isGatewayUrl(value: unknown): boolean {
  if (!isString(value) || !URL.canParse(value)) return false
  return /^https?:$/.test(new URL(value).protocol) && !/[@?#]/.test(value)
}

function isHeader([name, value]: [string, unknown]): boolean {
  if (!isString(value) || OWN_HEADERS.test(name)) return false
  try {
    validateHeaderName(name)
    validateHeaderValue(name, value)
    return true
  } catch {
    return false
  }
}

/** A value that breaks one of these rules is not shown, as it may be a secret. */
const UNSHOWN: Rules = {
  url: {
    expected: 'an http or https URL, with no query and no login: use username and password',
    accepts: isGatewayUrl,
  },
  username: { expected: 'a string with no colon', accepts: (value) => isString(value) && !value.includes(':') },
  password: { expected: 'a string', accepts: isString },
  headers: {
    expected: "an object of HTTP headers, each a string of one line, and none that sets a message's type or encoding",
    accepts: (value) =>
      object.accepts(value) &&
      !(Symbol.iterator in (value as object)) &&
      Object.entries(value as object).every(isHeader),
  },
  ca: {
    expected: 'the text of certificates in PEM',
    accepts: (value) =>
      (isString(value) || value instanceof Uint8Array) && Buffer.from(value).includes('-----BEGIN CERTIFICATE-----'),
  },
}

function tableOf(call: Call, name: string, options: HBaseGatewayOptions, more: Rules): Table {
  const refuse = (why: string): never => {
    throw new PairddError('INVALID_ARGUMENT', `${call.method}: ${why}`)
  }
  // Options or a URL, given in its place, may hold a password.
  if (typeof name !== 'string' || name.includes('@')) refuse(`the table must be ${tableName.expected}`)
  check(call.method, 'the table', name, tableName)
  if (!object.accepts(options)) refuse('the options must be an object')
  for (const [option, rule] of Object.entries(UNSHOWN)) {
    const value = options[option as keyof HBaseGatewayOptions]
    if (value !== undefined && !rule.accepts(value)) refuse(`${option} must be ${rule.expected}`)
  }
  const limits = { timeout: wholeNumber(1, 2 ** 31 - 1), retries: wholeNumber(0, 1000) }
  checkOptions(call.method, options, { ...UNSHOWN, ...limits, ...more })

  const { username, password, ca, timeout = 60_000, retries = 8 } = options
  const url = new URL(options.url ?? 'http://localhost:8080')
  if ((username === undefined) !== (password === undefined)) refuse('username and password go together')
  if (ca !== undefined && url.protocol !== 'https:') refuse('ca needs an https url')
  const headers = { ...options.headers }
  if (username !== undefined) {
    if (Object.keys(headers).some((header) => header.toLowerCase() === 'authorization')) {
      refuse('give a username or an authorization header, not both')
    }
    headers.authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`
  }
  const secrets = [password ?? '', ...Object.values(headers).map((value) => value.replace(/^(Basic|Bearer) /i, ''))]
  return {
    name,
    url: url.href.replace(/\/+$/, ''),
    headers,
    ca: ca === undefined ? undefined : Buffer.from(ca).toString(),
    timeout,
    retries,
    secrets: secrets.filter((secret) => secret.length >= SHORTEST_SECRET),
    caller: `${call.method} at ${call.site}`,
  }
}

export function scanOf(call: Call, name: string, options: HBaseOptions<HBaseEncoding>): [Scan, KeyRange] {
  const table = tableOf(call, name, options, {
    startRow: rowKey,
    stopRow: rowKey,
    columns: columnNames,
    encoding: oneOf('bytes', 'utf8'),
    pageSize: wholeNumber(1, 1_000_000),
  })
  const { startRow = '', stopRow = '', columns = [], encoding = 'bytes', pageSize = 10_000 } = options
  const [start, end] = [Buffer.from(startRow), Buffer.from(stopRow)]
  if (end.length > 0 && start.compare(end) > 0) {
    throw new PairddError('INVALID_ARGUMENT', `${call.method}: startRow must not come after stopRow`)
  }
  const names = withoutCovered(columns.map((column) => nameOf(bytesOf(column) as Buffer)))
  return [
    { table, columns: names, encoding, pageSize },
    { start, end },
  ]
}

export function saveOf(call: Call, name: string, options: SaveHBaseOptions): Save {
  const table = tableOf(call, name, options, {
    batchSize: wholeNumber(1, 1_000_000),
    batchBytes: wholeNumber(1, 2 ** 28),
    signal: { expected: 'an AbortSignal', accepts: (value) => value instanceof AbortSignal },
  })
  const { batchSize = 1000, batchBytes = 2 ** 21 } = options
  return { table, batchSize, batchBytes }
}
