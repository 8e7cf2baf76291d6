// Starts the standalone cluster that a whole run shares. To use one that is up already, set the variables that
// `node scripts/spark-cluster.mjs --cores 4` prints.

import { environmentOf, startCluster } from '../../../scripts/spark-cluster.mjs'

/** An application takes one core of each worker, so this many fit at once. */
const CORES = 4

export default async function setup(): Promise<(() => Promise<void>) | undefined> {
  // What Spark binds to where no setting says, as for the pages of a `local-cluster`.
  process.env.SPARK_LOCAL_IP = '127.0.0.1'
  if (process.env.PAIRDD_TEST_MASTER !== undefined) return undefined
  const cluster = await startCluster({ cores: CORES })
  Object.assign(process.env, environmentOf(cluster))
  return cluster.stop
}
