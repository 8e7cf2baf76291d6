import { join } from 'node:path'
import { SparkContext } from 'pairdd'
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { LOOPBACK_CONF, QUICK_CONF, QUICK_JVM } from '../../scripts/spark-cluster.mjs'
import { scratchDirectory } from '../support/api'
import { PATIENTLY } from './cluster/processes'
import { executorCommand, expectWordCountOnHdfs } from './cluster/word-count'
import { type Hadoop, startHadoop } from './hdfs/support'

let hadoop: Hadoop

beforeAll(async () => {
  hadoop = await startHadoop()
})

afterAll(() => hadoop?.stop())

test('YARN counts words on the HDFS that HADOOP_CONF_DIR names, and records a success', async () => {
  const site = scratchDirectory()
  await hadoop.ask('startYarn', site)
  vi.stubEnv('HADOOP_CONF_DIR', site)
  onTestFinished(() => void vi.unstubAllEnvs())
  const conf = {
    ...LOOPBACK_CONF,
    ...QUICK_CONF,
    'spark.executor.instances': 1,
    'spark.yarn.am.extraJavaOptions': QUICK_JVM,
    'spark.yarn.report.interval': '100ms',
    // Every node is this machine, so there is no need to upload them.
    'spark.yarn.jars': `local:${join(String(process.env.SPARK_HOME), 'jars', '*')}`,
  }
  const sc = new SparkContext({ master: 'yarn', appName: 'words', conf })
  onTestFinished(() => sc.stop())

  await expectWordCountOnHdfs(sc, hadoop)

  expect(await executorCommand(sc)).toContain('YarnCoarseGrainedExecutorBackend')
  await sc.stop()
  await expect.poll(() => hadoop.ask('applications'), PATIENTLY).toBe('words SUCCEEDED')
}, 240_000)
