// Contexts on the cluster that setup.ts has started.

import { type Conf, SparkContext } from 'pairdd'
import { afterAll } from 'vitest'
import { ownContext } from '../../api-support'

/** What `new SparkContext` takes to run on the cluster, with one executor of one core on each of its two workers. */
export function clusterOptions(conf: Conf = {}): { master: string; conf: Conf } {
  const { PAIRDD_TEST_MASTER: master, PAIRDD_TEST_CONF: settings = '{}' } = process.env
  if (master === undefined) throw new Error('There is no cluster: use __test__/integration/vitest.config.mts')
  return { master, conf: { ...JSON.parse(settings), ...conf } }
}

/** A context for one test. Its first action waits for three JVMs to start. */
export function clusterContext(conf: Conf = {}): SparkContext {
  const options = clusterOptions(conf)
  return ownContext(options.conf, options.master)
}

/** A context for one test file, or for one `describe`. */
export function sharedClusterContext(conf: Conf = {}): SparkContext {
  const sc = new SparkContext(clusterOptions(conf))
  afterAll(() => sc.stop())
  return sc
}
