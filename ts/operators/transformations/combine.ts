// Transformations that bring each key's values together. All that fold them end in `combine`.

import { copyOf } from '../../codec'
import type { Aggregator, AnyFunction, Node } from '../../lineage/node'
import { layoutOf } from '../../lineage/partitioning'
import type { Call } from '../call'
import { defaultPartitioner, type LayoutRule, type Partitioning, partitionerOf, shuffled, under } from '../partitioning'
import { apply, applyOwn } from './elementwise'

export function combine(call: Call, parent: Node, aggregator: Aggregator, layout: LayoutRule): Node {
  return call.node({ className: 'ShuffledRDD', operation: { kind: 'combine', aggregator }, parents: [parent], layout })
}

export function partitionBy(call: Call, parent: Node, partitioning: Partitioning): Node {
  const layout = under(partitionerOf(call, partitioning))
  const operation = { kind: 'partitionBy' } as const
  return call.node({ className: 'ShuffledRDD', operation, parents: [parent], layout: () => layout })
}

export function reduceByKey(call: Call, parent: Node, f: AnyFunction, partitioning?: Partitioning): Node {
  return combine(call, parent, { kind: 'reduce', merge: call.synchronous(f) }, shuffled(call, partitioning))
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
  partitioning: Partitioning,
): Node {
  return combine(call, parent, fromZero(call, zero, update, merge), shuffled(call, partitioning))
}

export function combineByKey(
  call: Call,
  parent: Node,
  create: AnyFunction,
  update: AnyFunction,
  merge: AnyFunction,
  partitioning: Partitioning,
): Node {
  const functions = {
    create: call.synchronous(create),
    update: call.synchronous(update),
    merge: call.synchronous(merge),
  }
  return combine(call, parent, { kind: 'create', ...functions }, shuffled(call, partitioning))
}

function group(call: Call, parent: Node, layout: LayoutRule): Node {
  return call.node({ className: 'ShuffledRDD', operation: { kind: 'group' }, parents: [parent], layout })
}

export function groupByKey(call: Call, parent: Node, partitioning: Partitioning): Node {
  return group(call, parent, shuffled(call, partitioning))
}

export function groupBy(call: Call, parent: Node, f: AnyFunction, partitioning: Partitioning): Node {
  // As in Spark, the default comes from the RDD as it was before it got its new keys.
  const layout = shuffled(call, partitioning, () => defaultPartitioner(call, [layoutOf(parent)]))
  return group(call, apply(call, parent, 'keyBy', f), layout)
}

/** `[record, 1]` for each record. */
export function onePerRecord(call: Call, parent: Node): Node {
  return applyOwn(call, parent, 'map', (record: unknown) => [record, 1])
}

/** `[key, 1]` for each pair. */
export function onePerKey(call: Call, parent: Node): Node {
  return applyOwn(call, parent, 'mapValues', (_value: unknown) => 1)
}

export function sumByKey(call: Call, parent: Node, layout: LayoutRule = shuffled(call, undefined)): Node {
  return combine(call, parent, { kind: 'reduce', merge: call.supplied((a: number, b: number) => a + b) }, layout)
}
