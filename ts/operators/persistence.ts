// Keeping an RDD's records: persisting, and checkpoints, which also cut the lineage.

import { invalid } from '../common/arguments'
import { PairddError } from '../common/errors'
import { unlessAborted } from '../common/waiting'
import type { Node, Split } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { StorageLevel, type StorageLevelName } from '../lineage/storage-level'
import type { Checkpointer, Session } from '../session'
import type { Call } from './call'
import { jobOf } from './jobs'
import { files } from './sources'

/** The nodes whose lineage has been cut, with the directory of those that have one. */
const checkpoints = new WeakMap<Node, string | undefined>()

export function storageLevel(node: Node): StorageLevel {
  return (node.persistence as StorageLevel | undefined) ?? StorageLevel.NONE
}

export function persist(call: Call, node: Node, asked: StorageLevel | StorageLevelName): void {
  const level = typeof asked === 'string' ? StorageLevel[asked] : asked
  if (!(level instanceof StorageLevel)) throw invalid(call, 'a StorageLevel, such as MEMORY_AND_DISK', asked)
  const current = storageLevel(node)
  if (level === current) return
  if (current !== StorageLevel.NONE) {
    const message = `This RDD is persisted as ${current} already. Call unpersist() before asking for ${level}`
    throw new PairddError('INVALID_ARGUMENT', message)
  }
  node.persistence = level
  call.session.persisted.set(node.id, new WeakRef(node))
}

export function unpersist({ session }: Call, node: Node): void {
  if (!node.persistence) return
  if (!session.isStopped) session.backend.unpersist(node)
  node.persistence = undefined
  session.persisted.delete(node.id)
}

export function persistedNodes({ persisted }: Session): Node[] {
  return [...persisted].flatMap(([id, reference]) => {
    const node = reference.deref()
    if (!node) persisted.delete(id)
    return node ?? []
  })
}

export function isCheckpointed(node: Node): boolean {
  return checkpoints.has(node)
}

export function checkpointFile(node: Node): string | undefined {
  return checkpoints.get(node)
}

/** A directory of the context's own under `directory`, so that contexts can share one. */
export function checkpointDirectory(call: Call, directory: string): string {
  if (typeof directory !== 'string' || directory === '') throw invalid(call, 'a directory', directory)
  return `${directory.replace(/\/+$/, '')}/${crypto.randomUUID()}`
}

export function checkpoint(call: Call, node: Node): void {
  const { session } = call
  if (session.checkpointDirectory === undefined) {
    throw new PairddError('INVALID_ARGUMENT', 'checkpoint needs a directory: call sc.setCheckpointDir(path) first')
  }
  const directory = `${session.checkpointDirectory}/rdd-${node.id}`
  mark(session, node, async (signal) => {
    const { numPartitions } = partitioningOf(node)
    await files().saveFiles(
      session,
      'object',
      directory,
      undefined,
      async () => numPartitions,
      (format, target) => session.backend.save(node, jobOf(call, signal), format, target),
    )
    const saved = files().objectSource(session, directory, 1)
    // A reader packs and cuts files as it likes, but each partition must come back as it was.
    const splits = Array.from({ length: numPartitions }, (): Split[] => [])
    for (const split of saved.splits().flat()) splits[Number(/\d+$/.exec(split.path))].push(split)
    node.operation = { ...saved, splits: () => splits }
    node.parents = []
    checkpoints.set(node, directory)
  })
}

export function localCheckpoint(call: Call, node: Node): void {
  mark(call.session, node, async (signal) => {
    partitioningOf(node)
    await call.session.backend.pin(node, jobOf(call, signal))
    node.parents = []
    checkpoints.set(node, undefined)
  })
}

/** Jobs that reach the node together take turns, so that if the first fails or is cancelled the next tries again. */
function mark({ checkpointers }: Session, node: Node, cut: Checkpointer): void {
  if (checkpoints.has(node) || checkpointers.has(node)) return
  let attempt: Promise<void> | undefined
  checkpointers.set(node, async (signal) => {
    while (attempt)
      await unlessAborted(
        attempt.catch(() => undefined),
        signal,
      )
    if (checkpoints.has(node)) return
    try {
      attempt = cut(signal)
      await attempt
      checkpointers.delete(node)
    } finally {
      attempt = undefined
    }
  })
}
