// Transformations that match the keys of several RDDs.

import { invalid } from '../../common/arguments'
import type { JoinKind, Node } from '../../lineage/node'
import { HashPartitioner } from '../../lineage/partitioners'
import { isRdd, nodeOf } from '../../session/handles'
import type { Call } from '../call'
import { type PartitioningArgument, type PartitioningRule, shuffled } from '../partitioning'

export function joinNodes(call: Call, left: Node, right: Node, join: JoinKind, partitioning: PartitioningRule): Node {
  const className = join === 'subtract' ? 'SubtractedRDD' : 'CoGroupedRDD'
  return call.node({ className, operation: { kind: 'join', join }, parents: [left, right], partitioning })
}

export function join(call: Call, left: Node, other: unknown, kind: JoinKind, requested: PartitioningArgument): Node {
  return joinNodes(call, left, nodeOf(call, other), kind, shuffled(call, requested))
}

export function subtractByKey(call: Call, left: Node, other: unknown, requested: PartitioningArgument): Node {
  const partitioning = shuffled(call, requested, ([own]) => own.partitioner ?? new HashPartitioner(own.numPartitions))
  return joinNodes(call, left, nodeOf(call, other), 'subtract', partitioning)
}

/** `args` is one to three RDDs, and then perhaps a partitioning. */
export function cogroup(call: Call, first: Node, args: readonly unknown[]): Node {
  const endsInRdd = args.length < 2 || isRdd(args.at(-1))
  const others = endsInRdd ? args : args.slice(0, -1)
  if (others.length < 1 || others.length > 3) throw invalid(call, 'one to three other RDDs', others.length)
  return call.node({
    className: 'CoGroupedRDD',
    operation: { kind: 'group' },
    parents: [first, ...others.map((other) => nodeOf(call, other))],
    partitioning: shuffled(call, endsInRdd ? undefined : (args.at(-1) as PartitioningArgument)),
  })
}
