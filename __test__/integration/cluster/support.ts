// Contexts on the cluster that setup.ts has started.

import { type Conf, SparkContext } from 'pairdd'
import { afterAll } from 'vitest'
import { clusterOptions, ownContext } from '../../support/api'

export { clusterOptions }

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
