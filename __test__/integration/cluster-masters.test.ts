// Other masters and versions than the shared cluster's, and what is said when there is no Spark to be had.

import { existsSync, symlinkSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { LOOPBACK_CONF, QUICK_CONF, startCluster } from '../../scripts/spark-cluster.mjs'
import { ensureSpark, OLDEST_SPARK } from '../../scripts/spark-env.mjs'
import { expectFailure, ownContext, scratchDirectory } from '../api-support'
import { allEnded, descendantsOf } from './cluster/processes'
import { clusterContext, clusterOptions } from './cluster/support'
import { executorCommand, expectWordCount } from './cluster/word-count'

beforeAll(() => ensureSpark(OLDEST_SPARK))
afterEach(() => void vi.unstubAllEnvs())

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

test('a master that cannot be reached is named', async () => {
  const address = `127.0.0.1:${await closedPort()}`
  const sc = ownContext(clusterOptions().conf, `spark://${address}`)
  await expectFailure(sc.range(0, 1, 1, 1).count(), 'SPARK_FAILED', new RegExp(address))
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
