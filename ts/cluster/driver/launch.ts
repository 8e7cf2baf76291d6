// How one context's settings become a Spark application's.

import { hadoopHomeConf } from '../../common/conf-files'
import { findInstallation } from './installation'
import type { RelaySettings } from './relay'

export interface SparkSettings {
  readonly master: string
  readonly appName: string
  readonly isCluster: boolean
  readonly threads: number
  readonly taskMemory: number
  readonly conf: Readonly<Record<string, string>>
}

/** What `spark-submit` must know before the JVM starts. The rest may be secret, and stays off its command line. */
const FOR_SUBMIT =
  /^spark\.(driver\.(memory|extra\w+|defaultJavaOptions|userClassPathFirst)|jars(\.\w+)?|files|archives|kerberos\.(keytab|principal)|log\.level)$/
const HADOOP = /^(fs|dfs|ipc|hadoop|yarn|mapred|mapreduce|io)\./
/** With a local master these are for pairdd alone. */
const OWN_WHEN_LOCAL = /^spark\.(ui\.|default\.parallelism$)/

/** Spark serialises a lineage by recursion. This is room for `MOST_DEPTH` stages, and takes memory only when used. */
const STACK = '32m'

export interface Launch extends Pick<RelaySettings, 'command' | 'env' | 'showsLog'> {
  /** For the JVM's first message. */
  readonly settings: Readonly<Record<string, string>>
}

export function launchOf({ master, appName, isCluster, threads, taskMemory, conf }: SparkSettings): Launch {
  const { submit, home, jar } = findInstallation(isCluster ? `The master ${master}` : 'A Hadoop format')
  const given = Object.entries(conf)
    .map(([key, value]) => [HADOOP.test(key) ? `spark.hadoop.${key}` : key, value])
    .filter(([key]) => key.startsWith('spark.') && key !== 'spark.master' && (isCluster || !OWN_WHEN_LOCAL.test(key)))
  const user = conf['hadoop.user.name'] ?? conf['spark.hadoop.hadoop.user.name']
  const early = given.filter(([key]) => FOR_SUBMIT.test(key)).flatMap(([key, value]) => ['--conf', `${key}=${value}`])
  // A Spark that serves only this process listens to no other machine.
  const alone = {
    'spark.driver.host': '127.0.0.1',
    'spark.driver.bindAddress': '127.0.0.1',
    'spark.authenticate': 'true',
  }
  return {
    command: [
      submit,
      ...['--master', isCluster ? master : `local[${threads}]`, '--deploy-mode', 'client', '--class', 'pairdd.Driver'],
      ...early,
      jar,
    ],
    env: {
      ...process.env,
      SPARK_SUBMIT_OPTS: `-Xss${STACK} ${process.env.SPARK_SUBMIT_OPTS ?? ''}`,
      ...(home && { SPARK_HOME: home }),
      // Spark does not look under HADOOP_HOME, and must agree with the engine on where a path leads.
      ...(hadoopHomeConf() && { HADOOP_CONF_DIR: hadoopHomeConf() }),
      // Hadoop takes its user from the environment alone.
      ...(user && { HADOOP_USER_NAME: user }),
    },
    showsLog: 'spark.log.level' in conf,
    settings: {
      ...(!isCluster && alone),
      // `spark-submit` has added to those that it was given.
      ...Object.fromEntries(given.filter(([key]) => !FOR_SUBMIT.test(key))),
      'spark.app.name': appName,
      'spark.pairdd.stack': STACK,
      'spark.pairdd.memory': String(taskMemory),
      ...(conf['pairdd.executor.node'] && { 'spark.pairdd.executor.node': conf['pairdd.executor.node'] }),
    },
  }
}
