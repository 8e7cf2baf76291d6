// RDDs with no parent.

import { checkInteger, checkIterable, checkPartitionCount, invalid } from '../common/arguments'
import type { FilesOperation } from '../files'
import type { Node, Operation } from '../lineage/node'
import type { Call } from './call'

/** The file sources and sinks, loaded when the first is used. */
export function files(): typeof import('../files') {
  return require('../files')
}

export function source(
  call: Call,
  className: string,
  operation: Operation,
  width: () => number,
  list?: Node['list'],
): Node {
  return call.node({ className, operation, parents: [], partitioning: () => ({ numPartitions: width() }), list })
}

/** How many slices there are, and how to learn that without blocking if a cluster must be asked. */
function slicing(call: Call, slices: number | undefined): [width: () => number, list?: Node['list']] {
  const { session } = call
  if (slices === undefined) return [() => session.defaultParallelism, session.clusterSize]
  checkPartitionCount(call, slices)
  return [() => slices]
}

export function parallelize(call: Call, records: Iterable<unknown>, slices?: number): Node {
  const sliced = slicing(call, slices)
  const copied = checkIterable(call, 'an array or another iterable', records)
  return source(call, 'ParallelCollectionRDD', { kind: 'collection', records: copied }, ...sliced)
}

export function range(call: Call, start: number, end: number, step: number, slices?: number): Node {
  checkInteger(call, 'start', start)
  checkInteger(call, 'end', end)
  if (checkInteger(call, 'step', step) === 0) throw invalid(call, 'a step other than 0', step)
  const sliced = slicing(call, slices)
  const span = Math.max(0, step > 0 ? end - start : start - end)
  if (!Number.isSafeInteger(span)) throw invalid(call, 'an end less than 2^53 from its start', end)
  // Rounding up a quotient of floats could miss the last record.
  const stride = BigInt(Math.abs(step))
  const length = Number((BigInt(span) + stride - 1n) / stride)
  return source(call, 'RangeRDD', { kind: 'range', start: start, step, length }, ...sliced)
}

export function emptyRDD(call: Call): Node {
  return source(call, 'EmptyRDD', { kind: 'collection', records: [] }, () => 0)
}

/** As in Spark, the RDD is named for its path. A password in a URL is left out. */
export function fromFiles(call: Call, path: string, operation: FilesOperation): Node {
  const node = source(call, 'FileRDD', operation, () => operation.splits().length, operation.list)
  node.name = path.replace(/(\w:\/\/)[^,]*:[^,]*@/g, '$1')
  return node
}
