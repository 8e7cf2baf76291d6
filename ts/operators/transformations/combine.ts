// Transformations that bring each key's values together. All that fold them end in `combine`.

import { copyOf } from '../../codec'
import type { Aggregator, AnyFunction, Node } from '../../lineage/node'
import { partitioningOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import {
  defaultPartitioner,
  type PartitioningArgument,
  type PartitioningRule,
  partitionerOf,
  shuffled,
  under,
} from '../partitioning'
import { apply, applyInternal } from './elementwise'

export function combine(call: Call, parent: Node, aggregator: Aggregator, partitioning: PartitioningRule): Node {
  return call.node({
    className: 'ShuffledRDD',
    operation: { kind: 'combine', aggregator },
    parents: [parent],
    partitioning,
  })
}

export function partitionBy(call: Call, parent: Node, requested: PartitioningArgument): Node {
  const partitioning = under(partitionerOf(call, requested))
  const operation = { kind: 'partitionBy' } as const
  return call.node({ className: 'ShuffledRDD', operation, parents: [parent], partitioning: () => partitioning })
}

export function reduceByKey(call: Call, parent: Node, f: AnyFunction, requested?: PartitioningArgument): Node {
  return combine(call, parent, { kind: 'reduce', merge: call.synchronous(f) }, shuffled(call, requested))
}

/** The zero is copied now, so that neither the job nor a later change by the caller can affect the other. */
export function fromZero(
  call: Call,
  zero: unknown,
  update: AnyFunction,
  merge: AnyFunction,
): Extract<Aggregator, { kind: 'zero' }> {
  return { kind: 'zero', update: call.synchronous(update), merge: call.synchronous(merge), zero: copyOf(zero) }
}

export function aggregateByKey(
  call: Call,
  parent: Node,
  zero: unknown,
  update: AnyFunction,
  merge: AnyFunction,
  requested: PartitioningArgument,
): Node {
  return combine(call, parent, fromZero(call, zero, update, merge), shuffled(call, requested))
}

export function combineByKey(
  call: Call,
  parent: Node,
  create: AnyFunction,
  update: AnyFunction,
  merge: AnyFunction,
  requested: PartitioningArgument,
): Node {
  const functions = {
    create: call.synchronous(create),
    update: call.synchronous(update),
    merge: call.synchronous(merge),
  }
  return combine(call, parent, { kind: 'create', ...functions }, shuffled(call, requested))
}

function group(call: Call, parent: Node, partitioning: PartitioningRule): Node {
  return call.node({ className: 'ShuffledRDD', operation: { kind: 'group' }, parents: [parent], partitioning })
}

export function groupByKey(call: Call, parent: Node, requested: PartitioningArgument): Node {
  return group(call, parent, shuffled(call, requested))
}

export function groupBy(call: Call, parent: Node, f: AnyFunction, requested: PartitioningArgument): Node {
  // As in Spark, the default comes from the RDD as it was before it got its new keys.
  const partitioning = shuffled(call, requested, () => defaultPartitioner(call, [partitioningOf(parent)]))
  return group(call, apply(call, parent, 'keyBy', f), partitioning)
}

/** `[record, 1]` for each record. */
export function onePerRecord(call: Call, parent: Node): Node {
  return applyInternal(call, parent, 'map', (record: unknown) => [record, 1])
}

/** `[key, 1]` for each pair. */
export function onePerKey(call: Call, parent: Node): Node {
  return applyInternal(call, parent, 'mapValues', (_value: unknown) => 1)
}

export function sumByKey(call: Call, parent: Node, partitioning: PartitioningRule = shuffled(call, undefined)): Node {
  return combine(
    call,
    parent,
    { kind: 'reduce', merge: call.internalFunction((a: number, b: number) => a + b) },
    partitioning,
  )
}
