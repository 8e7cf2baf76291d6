// Actions that write files.

import { onInterrupt } from '../../common/interrupts'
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
  return supervise(call, node, { signal: userSignal }, (signal) => {
    const countPartitions = async (): Promise<number> => {
      await prepareLineage(session, node, signal)
      return partitioningOf(node).numPartitions
    }
    const controller = new AbortController()
    const saving = files().saveFiles(session, kind, path, fileOptions, countPartitions, async (format, target) => {
      signal.throwIfAborted()
      signal.addEventListener('abort', () => controller.abort(signal.reason))
      const job = jobOf(call, controller.signal, { observer: session.observerOf(signal) })
      await session.backend.save(node, job, format, target)
    })
    return clearedOnInterrupt(saving, () => controller.abort())
  })
}

/** On SIGINT or SIGTERM the save is stopped and removes what it staged. It then never settles, as the process is ending. */
function clearedOnInterrupt(saving: Promise<void>, stop: () => void): Promise<void> {
  let isInterrupted = false
  const withdraw = onInterrupt(() => {
    isInterrupted = true
    stop()
    return saving
  })
  return saving.finally(() => (isInterrupted ? new Promise(() => {}) : withdraw()))
}
