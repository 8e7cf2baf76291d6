// Many small partitions run as few tasks. The RDD keeps its partitions, and the records keep their order.
//
// The rule says that a stage may be coalesced. `local/morsels.ts` forms the tasks, once the real sizes are known.

import { estimateBytes } from '../estimate'
import { seesPartitions } from '../stage-graph'
import type { Rule } from './rule'

/** With fewer partitions than both of these, the cost of their tasks does not show. */
const LEAST_PARTITIONS = 128
const LEAST_PER_THREAD = 16
const MOST_MEAN_BYTES = 1 << 20

export const coalescePartitions: Rule = (stage, { isCluster, threads }) => {
  const { node, numPartitions, pipelines, sink } = stage
  // Only Spark knows how many tasks keep a cluster busy.
  if (isCluster || sink.observes === 'partitions') return
  if (numPartitions < Math.max(LEAST_PARTITIONS, LEAST_PER_THREAD * threads)) return
  if (pipelines.some(({ operators }) => operators.some(seesPartitions))) return
  if (estimateBytes(node) > MOST_MEAN_BYTES * numPartitions) return
  return { stage: { ...stage, coalesces: true }, note: 'neighbouring small partitions share a task' }
}
