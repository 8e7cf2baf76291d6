// The settings that the engine's stores need, gathered from `conf`, Spark's files and Hadoop's.

import { existsSync } from 'node:fs'
import { tmpdir, userInfo } from 'node:os'
import { join } from 'node:path'
import { hadoopHomeConf, sparkConfDirectory, sparkDefaults } from '../common/conf-files'
import { addon } from '../native/addon'
import { withAwsSettings } from './aws'

export type StoreSettings = Readonly<Record<string, string>>

/** What is needed of a session. */
export interface StoreContext {
  readonly conf: Readonly<Record<string, string>>
  readonly settings?: { readonly isCluster: boolean }
}

const SPARK_PREFIX = 'spark.hadoop.'
const SITE_FILES = ['core-site.xml', 'hdfs-site.xml']

/** `HADOOP_CONF_DIR` and `YARN_CONF_DIR` as Spark's own script leaves them, by the script and what it is given. */
const scripted = new Map<string, string[]>()

function loginName(): string {
  try {
    return userInfo().username
  } catch {
    // A container may run under an id that has no name.
    return process.env.USER ?? ''
  }
}

/** On a cluster, `spark-submit` runs `spark-env.sh`, which often says where Hadoop's settings are. */
function hadoopDirectories(sparkConf: string | undefined, isCluster: boolean): (string | undefined)[] {
  const given = [process.env.HADOOP_CONF_DIR || hadoopHomeConf(), process.env.YARN_CONF_DIR]
  const script = isCluster && sparkConf && join(sparkConf, 'spark-env.sh')
  if (!script || !existsSync(script)) return given
  const key = JSON.stringify([script, given])
  if (!scripted.has(key)) {
    const { spawnSync } = require('node:child_process') as typeof import('node:child_process')
    const ask = '. "$0" >&2; printf "%s\\n%s" "$HADOOP_CONF_DIR" "$YARN_CONF_DIR"'
    const env = { ...process.env, HADOOP_CONF_DIR: given[0] }
    scripted.set(key, spawnSync('bash', ['-c', ask, script], { encoding: 'utf8', env }).stdout?.split('\n') ?? [])
  }
  return given.map((directory, at) => scripted.get(key)?.[at] || directory)
}

/** In rising rank: the site files, `spark-defaults.conf`, `conf`. */
function hadoopSettings({ conf, settings }: StoreContext): StoreSettings {
  const isCluster = settings?.isCluster ?? false
  const sparkHome = isCluster
    ? (require('../cluster/driver/installation') as typeof import('../cluster/driver/installation')).sparkHome()
    : process.env.SPARK_HOME
  const sparkConf = sparkConfDirectory(sparkHome)
  // As on Spark's class path, the first directory that has a file wins.
  const directories = [sparkConf, ...hadoopDirectories(sparkConf, isCluster)].filter((each): each is string => !!each)
  const files = SITE_FILES.flatMap((name) => directories.map((each) => join(each, name)).find(existsSync) ?? [])
  const overrides = [
    ...Object.entries(sparkDefaults(sparkConf)).filter(([key]) => key.startsWith(SPARK_PREFIX)),
    ...Object.entries(conf).filter(([key]) => key.startsWith(SPARK_PREFIX) || !/^(spark|pairdd)\./.test(key)),
  ].map(([key, value]) => [key.startsWith(SPARK_PREFIX) ? key.slice(SPARK_PREFIX.length) : key, value])
  if (files.length === 0 && overrides.length === 0) return {}
  const { HOME = '' } = process.env
  const properties = { 'user.name': loginName(), 'user.home': HOME, 'java.io.tmpdir': tmpdir() }
  const request = { command: 'readSite', files, overrides, environment: process.env, properties }
  return JSON.parse(addon().filesCommand(JSON.stringify(request)))
}

export function storeSettings(context: StoreContext, path: string): StoreSettings {
  const local = context.conf['spark.local.dir']
  const given: StoreSettings = { ...hadoopSettings(context), ...(local && { 'spark.local.dir': local }) }
  const places = `${path} ${given['fs.defaultFS']}`
  const settings = /\bs3a?:/.test(places) ? withAwsSettings(given) : given
  if (!places.includes('hdfs:')) return settings
  return { 'hadoop.user.name': process.env.HADOOP_USER_NAME || loginName(), ...settings }
}
