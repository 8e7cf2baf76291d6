// How large pairdd takes a cluster to be, and how much room it asks of one.

import { delimiter, join, resolve } from 'node:path'
import { afterEach, expect, test, vi } from 'vitest'
import { run } from '../../scripts/servers.mjs'
import { ensureSpark, jdk } from '../../scripts/spark-env.mjs'
import { directoryOf, freePath } from '../files/support'
import { expectFailure } from '../support/api'
import { PATIENTLY } from './cluster/processes'
import { clusterContext } from './cluster/support'

afterEach(() => void vi.unstubAllEnvs())

test("a container's overhead is Spark's own, and two Node processes for each task", async () => {
  const perTask = 2 * (256 + 256)
  const cases = {
    'executor.cores=1': 384 + perTask,
    'executor.cores=4,task.cpus=2': 384 + 2 * perTask,
    'executor.cores=1,task.cpus=0.25': 384 + 4 * perTask,
    'executor.memory=4g,executor.memoryOverheadFactor=0.5': 2048 + perTask,
    'executor.memoryOverhead=100m': 100,
  }
  const classPath = [resolve('dist/pairdd-spark.jar'), join((await ensureSpark()).sparkHome, 'jars', '*')].join(
    delimiter,
  )
  const program = ['-cp', classPath, join(__dirname, 'cluster', 'Overhead.java'), ...Object.keys(cases)]
  const { stdout } = await run(jdk('java'), program)
  expect(stdout.trim().split('\n')).toEqual(Object.values(cases).map((megabytes) => `${megabytes}m`))
})

test('under dynamic allocation, new RDDs follow the cores that have joined, and older ones keep their partitions', async () => {
  const sc = clusterContext({
    'spark.cores.max': 4,
    'spark.executor.cores': 2,
    'spark.dynamicAllocation.enabled': true,
    'spark.dynamicAllocation.shuffleTracking.enabled': true,
    'spark.dynamicAllocation.executorIdleTimeout': '600s',
  })
  // No executor starts before there are tasks.
  const early = sc.range(0, 100)
  expect(early.getNumPartitions()).toBe(2)

  async function coresAfterJob(): Promise<number> {
    await sc.range(0, 100, 1, 16).count()
    return sc.defaultParallelism
  }
  await expect.poll(coresAfterJob, PATIENTLY).toBe(4)

  expect([sc.range(0, 100).getNumPartitions(), early.getNumPartitions(), await early.count()]).toEqual([4, 2, 100])
})

test("on a cluster, the HADOOP_CONF_DIR of Spark's own script says where a path leads", async () => {
  const site = '<configuration><property name="fs.defaultFS" value="scripted://host"/></configuration>'
  const script = `echo starting\nexport HADOOP_CONF_DIR='${directoryOf({ 'core-site.xml': site })}'`
  vi.stubEnv('SPARK_CONF_DIR', directoryOf({ 'spark-env.sh': script }))
  await expectFailure(clusterContext().range(0, 1, 1, 1).saveAsTextFile(freePath()), 'INVALID_ARGUMENT', /scripted:/)
})
