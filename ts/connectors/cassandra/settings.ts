// Checks the options, and fills in the rest from the Spark connector's settings and from defaults.

import { createSecureContext, type SecureContextOptions } from 'node:tls'
import { attachPackage, type PackageRef } from '../../attachments/packages'
import { PairddError } from '../../common/errors'
import { check, flag, names, object, oneOf, type Rule, text, wholeNumber } from '../../files/checks'
import { MAX_PARTITIONS } from '../../lineage/partitioners'
import type { Call } from '../../operators/call'
import { type Condition, checkCondition } from './cql'
import type { CassandraConsistency, CassandraOptions, CassandraTls, SaveCassandraOptions } from './options'

/** All that tells one client from another. */
export interface Endpoint {
  readonly driver: PackageRef
  readonly hosts: readonly string[]
  readonly port: number
  readonly localDataCenter: string | undefined
  readonly credentials: { readonly username: string; readonly password: string } | undefined
  readonly tls: CassandraTls | undefined
  readonly connectTimeout: number
}

/** A table and the way to it. Plain data, which tasks capture. */
export interface Target {
  readonly method: string
  readonly endpoint: Endpoint
  readonly keyspace: string
  readonly table: string
  readonly columns: readonly string[] | undefined
  readonly consistency: CassandraConsistency
  readonly timeout: number
  readonly retries: number
}

export interface ScanSettings extends Target {
  readonly condition: Condition | undefined
  readonly values: readonly unknown[]
  readonly pageSize: number
  readonly numPartitions: number | undefined
  readonly leastPartitions: number
  readonly partitionBytes: number
}

export interface SaveSettings extends Target {
  readonly concurrency: number
  readonly ttl: number | undefined
  readonly timestamp: bigint | undefined
  readonly ignoreNulls: boolean
}

const PREFIX = 'spark.cassandra.'
const INT_MAX = 2 ** 31 - 1
/** Twenty years, which is the server's limit. */
const MOST_TTL = 630_720_000

const hosts: Rule = {
  expected: "an array of names or addresses, such as ['db1', '10.0.0.2:9042']",
  accepts: (value) => names.accepts(value) && (value as string[]).every((host) => /^[\w.:[\]-]+$/.test(host)),
}
const anyString: Rule = { expected: 'a string', accepts: (value) => typeof value === 'string' }
const contents: Rule = {
  expected: "a file's contents, as a string in PEM or as bytes",
  accepts: (value) => (typeof value === 'string' ? value.includes('-----BEGIN') : value instanceof Uint8Array),
}
const microseconds: Rule = {
  expected: 'a whole number of microseconds since 1970',
  accepts: (value) =>
    (typeof value === 'bigint' || Number.isSafeInteger(value)) && (value as number) >= 0 && (value as number) < 2 ** 62,
}
const tls: Rule = { expected: 'true, false or an object', accepts: (it) => flag.accepts(it) || object.accepts(it) }
const consistency = oneOf('ONE', 'TWO', 'THREE', 'QUORUM', 'ALL', 'LOCAL_ONE', 'LOCAL_QUORUM', 'EACH_QUORUM')

/** An option's rule, and the setting that stands in for it. */
type Entries = Readonly<Record<string, readonly [rule: Rule, setting?: string]>>

const TLS: Entries = {
  ca: [contents],
  cert: [contents],
  key: [contents],
  pfx: [{ expected: 'bytes', accepts: (value) => value instanceof Uint8Array }],
  passphrase: [anyString],
  servername: [text],
  rejectUnauthorized: [flag],
}

const SHARED: Entries = {
  hosts: [hosts, 'connection.host'],
  port: [wholeNumber(1, 65535), 'connection.port'],
  localDataCenter: [text, 'connection.localDC'],
  username: [text, 'auth.username'],
  password: [anyString, 'auth.password'],
  tls: [tls, 'connection.ssl.enabled'],
  connectTimeout: [wholeNumber(1, INT_MAX), 'connection.timeoutMS'],
  timeout: [wholeNumber(1, INT_MAX), 'read.timeoutMS'],
  retries: [wholeNumber(0, INT_MAX), 'query.retry.count'],
  columns: [names],
}

const SCAN: Entries = {
  ...SHARED,
  consistency: [consistency, 'input.consistency.level'],
  where: [text],
  values: [{ expected: 'an array', accepts: Array.isArray }],
  numPartitions: [wholeNumber(1, MAX_PARTITIONS)],
  pageSize: [wholeNumber(1, 1_000_000), 'input.fetch.sizeInRows'],
}

const SAVE: Entries = {
  ...SHARED,
  consistency: [consistency, 'output.consistency.level'],
  concurrency: [wholeNumber(1, 1024), 'output.concurrent.writes'],
  ttl: [wholeNumber(0, MOST_TTL), 'output.ttl'],
  timestamp: [microseconds, 'output.timestamp'],
  ignoreNulls: [flag, 'output.ignoreNulls'],
  signal: [object],
}

/** What is wrong for one of these is never shown. A URL given as a host may hold a password. */
const MAY_BE_SECRET = new Set([anyString, contents, hosts, tls, object, TLS.pfx[0]])

function checkQuietly(method: string, name: string, value: unknown, rule: Rule): void {
  if (!MAY_BE_SECRET.has(rule)) check(method, name, value, rule)
  else if (!rule.accepts(value))
    throw new PairddError('INVALID_ARGUMENT', `${method}: ${name} must be ${rule.expected}`)
}

function fromSetting({ method, session }: Call, setting: string, rule: Rule): unknown {
  const given = session.conf[PREFIX + setting]
  if (given === undefined) return undefined
  const word = given.trim()
  const readings = [given, word.toUpperCase(), word.split(/\s*,\s*/), word === '' ? undefined : Number(word)]
  const value = [...readings, { true: true, false: false }[word.toLowerCase()]].find(rule.accepts) ?? given
  checkQuietly(method, `the setting ${PREFIX}${setting}`, value, rule)
  return value
}

/** The options that are given, then those that have a setting. */
function resolved<O>(call: Call, what: string, options: O, entries: Entries): O {
  checkQuietly(call.method, what, options, object)
  const unknown = Object.keys(options as object).find((name) => !Object.hasOwn(entries, name))
  if (unknown !== undefined) {
    const known = Object.keys(entries).join(', ')
    throw new PairddError(
      'INVALID_ARGUMENT',
      `${call.method} has no option ${JSON.stringify(unknown)}; ${what} may have ${known}`,
    )
  }
  const pairs = Object.entries(entries).flatMap(([name, [rule, setting]]) => {
    const given = (options as Record<string, unknown>)[name]
    if (given !== undefined) checkQuietly(call.method, name, given, rule)
    const value = given ?? (setting && fromSetting(call, setting, rule))
    return value === undefined ? [] : [[name, Array.isArray(value) ? [...value] : value]]
  })
  return Object.fromEntries(pairs)
}

function usable({ method }: Call, tls: CassandraTls): CassandraTls {
  try {
    createSecureContext(tls as SecureContextOptions)
    return tls
  } catch (error) {
    throw new PairddError('INVALID_ARGUMENT', `${method} cannot use the keys in tls: ${(error as Error).message}`)
  }
}

function tlsOf(call: Call, given: CassandraOptions['tls']): CassandraTls | undefined {
  if (typeof given === 'object') return usable(call, resolved(call, 'tls', given, TLS))
  const store = ['trustStore', 'keyStore'].find((name) => `${PREFIX}connection.ssl.${name}.path` in call.session.conf)
  if (!given || !store) return given ? {} : undefined
  throw new PairddError(
    'INVALID_ARGUMENT',
    `${call.method} cannot read Java's ${store}. Give the certificates in the option tls, such as { tls: { ca } }`,
  )
}

function targetOf(call: Call, keyspace: string, table: string, options: CassandraOptions): Omit<Target, 'consistency'> {
  const { method } = call
  const { username, password, hosts = ['127.0.0.1'], port = 9042, connectTimeout = 5000, timeout = 30_000 } = options
  for (const [what, name] of Object.entries({ keyspace, table })) {
    // Options in a name's place must not be shown.
    check(method, `the ${what}`, object.accepts(name) ? Object.create({}) : name, text)
  }
  if ((username === undefined) !== (password === undefined)) {
    throw new PairddError('INVALID_ARGUMENT', `${method} needs both a username and a password, or neither`)
  }
  const endpoint: Endpoint = {
    hosts,
    port,
    localDataCenter: options.localDataCenter,
    credentials: username === undefined ? undefined : { username, password: password as string },
    tls: tlsOf(call, options.tls),
    connectTimeout,
    driver: attachPackage(call, 'cassandra-driver'),
  }
  return { method, endpoint, keyspace, table, columns: options.columns, timeout, retries: options.retries ?? 20 }
}

export function scanSettings(call: Call, keyspace: string, table: string, given: CassandraOptions): ScanSettings {
  const options = resolved(call, 'the options', given, SCAN)
  const { where, values = [], consistency = 'LOCAL_ONE', pageSize = 5000, numPartitions } = options
  if (where === undefined && values.length > 0) {
    throw new PairddError('INVALID_ARGUMENT', `${call.method} was given values, but no where to bind them in`)
  }
  const megabytes = fromSetting(call, 'input.split.sizeInMB', wholeNumber(1, INT_MAX)) as number | undefined
  return {
    ...targetOf(call, keyspace, table, options),
    consistency,
    condition: where === undefined ? undefined : checkCondition(call.method, where, values.length),
    values,
    pageSize,
    numPartitions,
    // Asking a cluster for its size waits for Spark to start.
    leastPartitions: numPartitions ?? call.session.defaultParallelism,
    partitionBytes: (megabytes ?? 32) * 2 ** 20,
  }
}

export function saveSettings(call: Call, keyspace: string, table: string, given: SaveCassandraOptions): SaveSettings {
  const options = resolved(call, 'the options', given, SAVE)
  const { consistency = 'LOCAL_QUORUM', concurrency = 32, ttl, ignoreNulls = false } = options
  // As a setting, 0 is the connector's way to say that there is none.
  const timestamp = given.timestamp ?? (options.timestamp || undefined)
  return {
    ...targetOf(call, keyspace, table, options),
    consistency,
    concurrency,
    ttl,
    timestamp: timestamp === undefined ? undefined : BigInt(timestamp),
    ignoreNulls,
  }
}
