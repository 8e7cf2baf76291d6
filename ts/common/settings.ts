// Reads the options of a context: the master, and the settings in `conf`.

import { availableParallelism, tmpdir, totalmem } from 'node:os'
import { resolve } from 'node:path'
import { checkOptions, checkString, invalid, MAX_PARTITIONS } from './arguments'
import { PairddError } from './errors'
import type { SparkContextOptions } from './types'

/** The optimiser's rules, in the order they are tried. */
export const RULE_NAMES = [
  'top-k',
  'broadcast-join',
  'filter-pushdown',
  'projection-pushdown',
  'coalesce-partitions',
] as const

export type RuleName = (typeof RULE_NAMES)[number]

export interface BackendSettings {
  readonly threads: number
  /** The budget in bytes. */
  readonly memory: number
  readonly spillDirectory: string
  /** `false` runs every user function as JavaScript. */
  readonly compile: boolean
  /** `true` runs every user function as written, on the driver. */
  readonly debug: boolean
  readonly excludedRules: readonly RuleName[]
}

export interface PageSettings {
  /** The first to try, or 0 for any. */
  readonly port: number
  /** An IP address. */
  readonly bindAddress: string
}

export interface Settings extends BackendSettings {
  readonly master: string
  readonly appName: string
  /** Whether the master is Spark's, and not `local`. */
  readonly isCluster: boolean
  /** The budget of each task on a cluster, in bytes. */
  readonly taskMemory: number
  /** `spark.default.parallelism`, only if the user set it. */
  readonly parallelism: number | undefined
  /** Absent when the web page is off. */
  readonly page: PageSettings | undefined
  /** Whether a terminal may show the progress bar. */
  readonly showsProgress: boolean
  /** Every setting as text, for the stores that read their own. */
  readonly conf: Readonly<Record<string, string>>
}

const CALLER = { method: 'SparkContext' }
const OWN_KEYS = [
  'pairdd.memory',
  'pairdd.compile',
  'pairdd.debug',
  'pairdd.optimizer.excludedRules',
  'pairdd.executor.node',
  'pairdd.ui.bindAddress',
]
const LOOPBACK = '127.0.0.1'
const MAX_THREADS = 1024
const TASK_MEMORY = 512 * 1024 * 1024
const CLUSTER = /^((spark|k8s|mesos):\/\/\S+|yarn|local-cluster\[ *\d+ *, *\d+ *, *\d+ *\])$/
const MIN_MEMORY = 4 * 1024 * 1024

/** What the command line set for every context of this process. A context's own options override it. */
export const defaultConf: Record<string, string> = {}

export function readSettings(options: SparkContextOptions): Settings {
  checkOptions(CALLER, options, ['master', 'appName', 'conf'])
  const conf = { ...defaultConf, ...textOf(options.conf ?? {}) }
  const read = <T>(key: string, parse: (key: string, text: string) => T): T | undefined =>
    conf[key] === undefined ? undefined : parse(key, conf[key])

  const port = read('spark.ui.port', wholeNumber(0, 65535)) ?? 4040
  const bindAddress = read('pairdd.ui.bindAddress', parseAddress) ?? LOOPBACK
  const master = checkString(CALLER, 'master', options.master ?? conf['spark.master'] ?? 'local[*]')
  const isCluster = CLUSTER.test(master)
  const memory = read('pairdd.memory', parseMemory)
  if (isCluster) read('spark.submit.deployMode', checkDeployMode)
  const debug = read('pairdd.debug', parseBoolean) ?? false
  if (debug && isCluster)
    throw invalidSetting('pairdd.debug', 'a local master, since a cluster runs no function on the driver', master)
  return {
    master,
    isCluster,
    taskMemory: memory ?? TASK_MEMORY,
    appName: checkString(CALLER, 'appName', options.appName ?? conf['spark.app.name'] ?? 'pairdd'),
    threads: isCluster ? 1 : threadsOf(master),
    parallelism: read('spark.default.parallelism', wholeNumber(1, MAX_PARTITIONS)),
    memory: memory ?? defaultMemory(),
    spillDirectory: read('spark.local.dir', parseDirectory) ?? tmpdir(),
    compile: read('pairdd.compile', parseBoolean) ?? true,
    debug,
    excludedRules: read('pairdd.optimizer.excludedRules', parseRules) ?? [],
    page: read('spark.ui.enabled', parseBoolean) ? { port, bindAddress } : undefined,
    showsProgress: read('spark.ui.showConsoleProgress', parseBoolean) ?? true,
    conf,
  }
}

function textOf(conf: unknown): Record<string, string> {
  if (typeof conf !== 'object' || conf === null || Symbol.iterator in conf) {
    throw new PairddError('INVALID_ARGUMENT', "conf must be an object of settings, such as { 'pairdd.memory': '1g' }")
  }
  const texts: Record<string, string> = {}
  for (const [key, value] of Object.entries(conf)) {
    if (key.startsWith('pairdd.') && !OWN_KEYS.includes(key)) {
      throw new PairddError('INVALID_ARGUMENT', `There is no setting ${key}. pairdd's own are ${OWN_KEYS.join(', ')}`)
    }
    if (value === undefined) continue
    if (!['string', 'number', 'boolean'].includes(typeof value)) {
      // The value is left out of the message: it may be a secret.
      throw new PairddError('INVALID_ARGUMENT', `The setting ${key} needs a string, a number or a boolean`)
    }
    texts[key] = String(value)
  }
  return texts
}

function threadsOf(master: string): number {
  if (master === 'local') return 1
  if (master === 'local[*]') return availableParallelism()
  const threads = Number(/^local\[(\d+)\]$/.exec(master)?.[1])
  if (threads >= 1 && threads <= MAX_THREADS) return threads
  const locals = `local, local[*] or local[N] with N from 1 to ${MAX_THREADS}`
  const clusters = 'spark://host:port, yarn, k8s://…, mesos://… or local-cluster[workers,cores,megabytes]'
  throw invalid(CALLER, `a master: ${locals}; or ${clusters}`, master)
}

function checkDeployMode(key: string, text: string): void {
  if (text !== 'client') throw invalidSetting(key, "'client', since this process is the driver", text)
}

function invalidSetting(key: string, wanted: string, text: string): PairddError {
  return invalid({ method: `The setting ${key}` }, wanted, text)
}

function parseBoolean(key: string, text: string): boolean {
  const word = text.trim().toLowerCase()
  if (word !== 'true' && word !== 'false') throw invalidSetting(key, 'true or false', text)
  return word === 'true'
}

function parseRules(key: string, text: string): RuleName[] {
  const names = text
    .split(',')
    .map((name) => name.trim())
    .filter(Boolean)
  if (names.every((name) => RULE_NAMES.includes(name as RuleName))) return names as RuleName[]
  throw invalidSetting(key, `some of ${RULE_NAMES.join(', ')}, with commas between them`, text)
}

function wholeNumber(least: number, most: number): (key: string, text: string) => number {
  return (key, text) => {
    const value = /^\s*\d+\s*$/.test(text) ? Number(text) : Number.NaN
    if (value >= least && value <= most) return value
    throw invalidSetting(key, `a whole number from ${least} to ${most}`, text)
  }
}

function parseAddress(key: string, text: string): string {
  if (text === 'localhost') return LOOPBACK
  if ((require('node:net') as typeof import('node:net')).isIP(text)) return text
  throw invalidSetting(key, "an IP address, such as '127.0.0.1' or '0.0.0.0'", text)
}

function parseDirectory(key: string, text: string): string {
  if (text === '') throw invalidSetting(key, 'a directory', text)
  return resolve(text)
}

/** Units are powers of 1024, as in Spark. A bare number is bytes. */
function parseMemory(key: string, text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([kmgt]?)b?$/.exec(text.trim().toLowerCase()) ?? []
  const bytes = Math.floor(Number(amount) * 1024 ** ['', 'k', 'm', 'g', 't'].indexOf(unit))
  if (Number.isSafeInteger(bytes) && bytes >= MIN_MEMORY) return bytes
  throw invalidSetting(key, "a size of at least '4m', such as '256m' or '2g'", text)
}

function defaultMemory(): number {
  const containerLimit = process.constrainedMemory() || Number.POSITIVE_INFINITY
  return Math.max(MIN_MEMORY, Math.floor(Math.min(totalmem(), containerLimit) / 2))
}
