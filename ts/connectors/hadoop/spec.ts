// Checks the arguments of a Hadoop read or write, and flattens them to the names that Spec.java reads.

import { PairddError } from '../../common/errors'
import { check, checkOptions, flag, type Rule, type Rules, text, wholeNumber } from '../../files/checks'
import type { HadoopSpec } from '../../lineage/node'
import { MAX_PARTITIONS } from '../../lineage/partitioners'
import type { Call } from '../../operators/call'
import type { HadoopConf, HadoopOptions, SaveHadoopOptions } from './options'

/** `org.apache.hadoop.mapred` or `org.apache.hadoop.mapreduce`. */
export type Api = 'old' | 'new'

export interface Classes {
  readonly format: string
  readonly keyClass: string
  readonly valueClass: string
}

/** Where the records are: at a path, or wherever some settings say. */
export type Place = { readonly path: string } | { readonly conf: HadoopConf }

const CODECS = new Map([
  ['deflate', 'DefaultCodec'],
  ['gzip', 'GzipCodec'],
  ['bzip2', 'BZip2Codec'],
  ['snappy', 'SnappyCodec'],
  ['lz4', 'Lz4Codec'],
])

/** `[B` is Java's name for `byte[]`. */
const CLASS_NAME = /^(\[B|[\p{ID_Start}_$][\p{ID_Continue}$]*(\.[\p{ID_Start}_$][\p{ID_Continue}$]*)*)$/u
/** A secret key may hold a slash, so only a port tells a host from a user. */
const URL_WITH_PASSWORD = /:\/\/[^/,@:[]*:(?!\d+\/)[^,]*@/
/** The context's settings that pairdd's own files follow too. Spark itself passes on those under `spark.hadoop.`. */
const STORE_SETTING = /^(fs|dfs|ipc|hadoop)\./

const className: Rule = {
  expected: 'the full name of a Java class',
  accepts: (value) => typeof value === 'string' && CLASS_NAME.test(value),
}

const codec: Rule = {
  expected: `one of ${[...CODECS.keys()].map((name) => `"${name}"`).join(', ')}, or the full name of a Java class`,
  accepts: (value) => CODECS.has(value as string) || (className.accepts(value) && (value as string).includes('.')),
}

/** For an option that has a check of its own. */
const anything: Rule = { expected: 'anything', accepts: () => true }

const SHARED_RULES: Rules = { conf: anything, keyConverter: className, valueConverter: className }
const READ_RULES: Rules = { minPartitions: wholeNumber(0, MAX_PARTITIONS), bigint: flag, ...SHARED_RULES }
const WRITE_RULES: Rules = { compression: codec, ...SHARED_RULES, signal: anything }

export function readSpec(call: Call, api: Api, place: Place, classes: Classes, given: unknown = {}): HadoopSpec {
  const options = (typeof given === 'number' ? { minPartitions: given } : given) as HadoopOptions
  checkOptions(call.method, options, READ_RULES)
  // As in Spark, only the old API is asked for a number of splits by default.
  const { minPartitions = api === 'old' ? call.session.defaultMinPartitions : 0, bigint = false } = options
  return { ...spec(call, api, place, classes, options), minPartitions: String(minPartitions), bigint: String(bigint) }
}

/** Without `classes`, the settings name them. */
export function writeSpec(
  call: Call,
  api: Api,
  place: Place,
  classes: Classes | undefined,
  options: SaveHadoopOptions = {},
): HadoopSpec {
  checkOptions(call.method, options, WRITE_RULES)
  const shared = spec(call, api, place, classes, options)
  const { compression } = options
  if (compression === undefined) return shared
  const known = CODECS.get(compression)
  return { ...shared, codec: known ? `org.apache.hadoop.io.compress.${known}` : compression }
}

function spec(
  { method, session }: Call,
  api: Api,
  place: Place,
  classes: Classes | undefined,
  { conf = {}, keyConverter, valueConverter }: HadoopOptions | SaveHadoopOptions,
): HadoopSpec {
  const ofContext = Object.entries(session.conf).filter(([name]) => STORE_SETTING.test(name))
  const located = 'path' in place ? { path: checkPath(method, place.path) } : flattenConf(method, place.conf)
  if (classes) {
    check(method, 'the format', concealed(classes.format), className)
    check(method, 'the key class', concealed(classes.keyClass), className)
    check(method, 'the value class', concealed(classes.valueClass), className)
  }
  return {
    method,
    api,
    directory: process.cwd(),
    ...classes,
    ...(keyConverter && { keyConverter }),
    ...(valueConverter && { valueConverter }),
    ...flattenConf(method, Object.fromEntries(ofContext)),
    ...located,
    ...flattenConf(method, conf),
  }
}

/** An object in the wrong place is most likely the settings, which may hold secrets. */
function concealed(argument: unknown): unknown {
  return typeof argument === 'object' && argument !== null ? {} : argument
}

function checkPath(method: string, path: string): string {
  check(method, 'the path', concealed(path), text)
  if (URL_WITH_PASSWORD.test(path)) throw refusal(method, 'a path cannot hold credentials; put them in conf')
  return path
}

/** Its errors repeat no value. */
function flattenConf(method: string, conf: HadoopConf): HadoopSpec {
  if (Object.prototype.toString.call(conf) !== '[object Object]') {
    throw refusal(method, "conf must be a plain object of Hadoop's settings")
  }
  const entries = Object.entries(conf).filter(([, value]) => value !== undefined)
  for (const [name, value] of entries) {
    check(method, 'the name of a setting', name, text)
    if (typeof value === 'string' ? value.isWellFormed() : typeof value === 'boolean' || Number.isFinite(value))
      continue
    throw refusal(method, `the setting ${name} must be a well-formed string, a finite number, true or false`)
  }
  return Object.fromEntries(entries.map(([name, value]) => [`conf.${name}`, String(value)]))
}

function refusal(method: string, problem: string): PairddError {
  return new PairddError('INVALID_ARGUMENT', `${method}: ${problem}`)
}
