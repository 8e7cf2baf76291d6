// HBase tables as RDDs, through HBase's REST gateway.

import type { Node } from '../../lineage/node'
import type { Call } from '../../operators/call'
import { run } from '../../operators/jobs'
import { perPartition } from '../../operators/transformations/partitions'
import { fromSource } from '../partitioned'
import { checkEnabled } from './diagnosis'
import type { KeyRange } from './keys'
import type { HBaseEncoding, HBaseOptions, SaveHBaseOptions } from './options'
import { putRows } from './put'
import { rangesByRegion, regionStarts } from './regions'
import { scanRange } from './scan'
import { saveOf, scanOf } from './settings'

export function hbaseTable(call: Call, name: string, options: HBaseOptions<HBaseEncoding> = {}): Node {
  const [scan, range] = scanOf(call, name, options)
  const source = {
    name: `${scan.table.url}/${name}`,
    partitions: () => rangesByRegion(scan.table, range),
    read: (part: KeyRange) => scanRange(scan, part),
  }
  return fromSource(call, source, true)
}

export function saveToHBase(call: Call, parent: Node, name: string, options: SaveHBaseOptions = {}): Promise<void> {
  const save = saveOf(call, name, options)
  const put = call.internalFunction((_index: number, records: Iterable<unknown>) => putRows(save, records))
  const node = perPartition(call, parent, put)
  return run(call, node, { signal: options.signal }, async (backend, job) => {
    // A wrong name, address or login, or a disabled table, fails before anything is computed.
    await regionStarts(save.table, job.signal)
    await checkEnabled(save.table, job.signal)
    await backend.count(node, job)
  })
}
