// Cassandra tables as RDDs, and RDDs into them.

import { unlessAborted } from '../../common/waiting'
import type { Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../../operators/call'
import { jobOf, prepareLineage, supervise } from '../../operators/jobs'
import { perPartition, repartition } from '../../operators/transformations/partitions'
import { fromSource } from '../partitioned'
import { nameOf } from './failures'
import type { CassandraOptions, SaveCassandraOptions } from './options'
import { isRepeatable, savePartition, writeRecords } from './save'
import { planSave } from './save-plan'
import { scanPartition } from './scan'
import { planScan, type ScanPartition } from './scan-plan'
import { saveSettings, scanSettings } from './settings'

export function cassandraTable(call: Call, keyspace: string, table: string, options: CassandraOptions = {}): Node {
  const scan = scanSettings(call, keyspace, table, options)
  const read = (partition: ScanPartition): AsyncIterable<unknown[]> => scanPartition(scan, partition)
  return fromSource(call, { name: nameOf(scan), partitions: () => planScan(scan), read }, true)
}

export function saveToCassandra(
  call: Call,
  node: Node,
  keyspace: string,
  table: string,
  options: SaveCassandraOptions = {},
): Promise<void> {
  const save = saveSettings(call, keyspace, table, options)
  return supervise(call, node, { signal: options.signal }, async (signal) => {
    const plan = await unlessAborted(planSave(save), signal)
    await prepareLineage(call.session, node, signal)
    const [{ backend }, job] = [call.session, jobOf(call, signal)]
    if (isRepeatable(save, plan)) {
      const write = call.internalFunction((_index: number, records: Iterable<unknown>) =>
        savePartition(save, plan, records),
      )
      await backend.count(perPartition(call, node, write), job)
      return
    }
    // Any task may be run twice, so the driver writes. The shuffle has all the records made first, and in parallel.
    const made = repartition(call, node, partitioningOf(node).numPartitions || 1)
    for await (const records of backend.stream(made, job)) await writeRecords(save, plan, records, signal)
  })
}
