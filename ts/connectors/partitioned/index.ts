// An RDD from anything that can be listed in parts and read page by page, such as a database.
//
//   a collection, one listed partition in each slice  ->  a `partitions` step that gives pages  ->  a flatMap

import { checkString, invalid } from '../../common/arguments'
import { shown } from '../../common/errors'
import type { PartitionedSource } from '../../common/types'
import type { Node } from '../../lineage/node'
import type { Call } from '../../operators/call'
import { source as sourceNode } from '../../operators/sources'
import { applyInternal } from '../../operators/transformations/elementwise'
import { perPartition } from '../../operators/transformations/partitions'
import { Listing } from './listing'

export type { PartitionedSource }

/** `isOwn`: pairdd wrote the source, and not the user. */
export function fromSource<T, P>(call: Call, source: PartitionedSource<T, P>, isOwn = false): Node {
  if (typeof source?.partitions !== 'function' || typeof source.read !== 'function') {
    // Only the kind of value is shown, as a source may hold a password.
    throw invalid(call, 'an object with the methods partitions() and read(partition)', typeof source)
  }
  const name = source.name === undefined ? undefined : checkString(call, "the source's name", source.name)

  const listing = new Listing(call.internalFunction(() => source.partitions()))
  const listed = sourceNode(
    call,
    'SourcePartitionsRDD',
    {
      kind: 'collection',
      get records() {
        return listing.now()
      },
    },
    () => listing.now().length,
    () => listing.fetch(),
  )
  const read = (_index: number, [partition]: Iterable<P>): unknown => source.read(partition)
  const reader = isOwn ? call.internalFunction(read) : call.userFunction(source.read, read)
  // The stage's input, a few descriptions, says nothing of how much they stand for.
  const pages = perPartition(call, listed, Object.assign(reader, { mayRunLong: true }))
  const records = applyInternal(call, pages, 'flatMap', (page: unknown) => checkPage(page))
  records.name = name
  return records
}

/** Exported so that it reaches a worker by name. */
export function checkPage(page: unknown): unknown[] {
  if (Array.isArray(page)) return page
  throw new TypeError(`read() must yield pages, each an array of records, not ${shown(page)}`)
}
