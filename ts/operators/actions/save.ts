// Actions that write files.

import type { ActionOptions } from '../../common/types'
import type { SaveKind, SaveOptionsByKind } from '../../files'
import type { Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import { jobOf, prepareLineage, supervise } from '../jobs'
import { files } from '../sources'

export function save<Kind extends SaveKind>(
  call: Call,
  node: Node,
  kind: Kind,
  path: string,
  options: SaveOptionsByKind[Kind] & ActionOptions = {},
): Promise<void> {
  const { session } = call
  const { signal: userSignal, ...rest } = options ?? {}
  // Anything but an object goes on as it is, to be refused by name.
  const fileOptions = (options && typeof options === 'object' ? rest : options) as SaveOptionsByKind[Kind]
  return supervise(call, { signal: userSignal }, (signal) => {
    const countPartitions = async (): Promise<number> => {
      await prepareLineage(session, node, signal)
      return partitioningOf(node).numPartitions
    }
    return files().saveFiles(session, kind, path, fileOptions, countPartitions, async (format, target) => {
      signal.throwIfAborted()
      await session.backend.save(node, jobOf(call, signal), format, target)
    })
  })
}
