// Actions that write files.

import type { SaveKind, SaveOptionsByKind } from '../files'
import { layoutOf } from '../plan/layout'
import type { Node } from '../plan/node'
import type { ActionOptions } from '../types'
import type { Call } from './call'
import { jobOf, makeCheckpoints, supervise } from './jobs'
import { files } from './sources'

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
    let numPartitions: number
    try {
      numPartitions = layoutOf(node).numPartitions
    } catch (error) {
      // A missing input is a failed job, not a bad argument.
      return Promise.reject(error)
    }
    return files().saveFiles(session, kind, path, fileOptions, numPartitions, async (format, target) => {
      signal.throwIfAborted()
      await makeCheckpoints(session, node, signal)
      await session.backend.save(node, jobOf(call, signal), format, target)
    })
  })
}
