// Other masters and versions than the shared cluster's, and what is said when there is no Spark to be had.

import { once } from 'node:events'
import { existsSync, symlinkSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { SparkContext } from 'pairdd'
import { afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { LOOPBACK_CONF, QUICK_CONF, startCluster } from '../../scripts/spark-cluster.mjs'
import { ensureSpark, OLDEST_SPARK } from '../../scripts/spark-env.mjs'
import { expectFailure, ownContext, scratchDirectory } from '../support/api'
import { allEnded, descendantsOf } from './cluster/processes'
import { clusterContext, clusterOptions } from './cluster/support'
import { executorCommand, expectWordCount } from './cluster/word-count'

beforeAll(() => ensureSpark(OLDEST_SPARK))
afterEach(() => void vi.unstubAllEnvs())

/** Spark tries for a minute, which the other tests fill. */
let unreachable: { master: string; warning: Error; job: Promise<unknown> }

beforeAll(async () => {
  const master = `spark://127.0.0.1:${await closedPort()}`
  const sc = new SparkContext({ ...clusterOptions(), master })
  const job = sc
    .range(0, 1, 1, 1)
    .count()
    .catch((error) => error)
  const [warning] = await once(process, 'warning')
  unreachable = { master, warning, job }
  return () => sc.stop()
})

test('a local-cluster counts words, and stop() ends all of it', async () => {
  const before = descendantsOf(process.pid)
  const sc = ownContext({ ...LOOPBACK_CONF, ...QUICK_CONF }, 'local-cluster[2,1,1024]')
  await expectWordCount(sc)
  expect(await executorCommand(sc)).toContain('CoarseGrainedExecutorBackend')
  const processes = descendantsOf(process.pid).filter((pid) => !before.includes(pid))
  await sc.stop()
  await allEnded(processes)
})

test(`Spark ${OLDEST_SPARK} counts words`, async () => {
  const { master, sparkHome, conf, stop } = await startCluster({ version: OLDEST_SPARK, workers: 1 })
  onTestFinished(stop)
  vi.stubEnv('SPARK_HOME', sparkHome)
  const sc = ownContext(conf, master)
  await expectWordCount(sc)
  expect(await executorCommand(sc)).toContain(sparkHome)
})

test("the status counts the executors' cores, whatever the default parallelism and the user's listeners", async () => {
  const sc = clusterContext({
    'spark.default.parallelism': 50,
    'spark.extraListeners': 'org.apache.spark.scheduler.StatsReportListener',
  })
  expect(await sc.range(0, 4, 1, 4).count()).toBe(4)
  await expect.poll(() => sc.status().threads).toBe(2)
})

test('an executor with no Node says how to name one', async () => {
  const sc = clusterContext({ 'pairdd.executor.node': '/no/such/node', 'spark.cores.max': 1 })
  await expectFailure(
    sc.range(0, 1, 1, 1).count(),
    'SPARK_FAILED',
    /no program "\/no\/such\/node".*pairdd.executor.node/,
  )
})

describe('on a machine that lacks something', () => {
  /** Leaves no Java, Python or Spark on the PATH: only what Spark's scripts need. */
  function barePath(): void {
    const [directory, path] = [scratchDirectory(), String(process.env.PATH).split(delimiter)]
    for (const tool of ['bash', 'dirname']) {
      symlinkSync(String(path.map((place) => join(place, tool)).find(existsSync)), join(directory, tool))
    }
    vi.stubEnv('PATH', directory)
    vi.stubEnv('JAVA_HOME', undefined)
  }
  const count = () => clusterContext().range(0, 1, 1, 1).count()

  test('with no Spark, the error says how to get it, and local mode works', async () => {
    barePath()
    vi.stubEnv('SPARK_HOME', undefined)
    const { message } = await expectFailure(count(), 'SPARK_MISSING', /pip install pyspark/)
    expect(message).toContain('SPARK_HOME')
    await expectWordCount(ownContext())
  })

  test('with no Spark at SPARK_HOME, the error names that directory', async () => {
    const empty = scratchDirectory()
    vi.stubEnv('SPARK_HOME', empty)
    await expectFailure(count(), 'SPARK_MISSING', new RegExp(empty))
  })

  test('with no Java, the error says how to get it', async () => {
    barePath()
    await expectFailure(count(), 'SPARK_MISSING', /Java.*JAVA_HOME/s)
  })
})

test('a master that cannot be reached is named at once in a warning, and then in the error', async () => {
  const { master, warning, job } = unreachable
  expect(warning.message).toContain(`${master} cannot be reached`)
  await expectFailure(job, 'SPARK_FAILED', new RegExp(`${master}.*All masters are unresponsive`, 's'))
})
