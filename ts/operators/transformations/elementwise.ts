// Transformations that look at one record at a time.

import type { AnyFunction, Node, Step, TaskFunction } from '../../lineage/node'
import type { Call } from '../call'
import { keepPartitioner, losePartitioner, type PartitioningRule } from '../partitioning'

type FunctionStep = Extract<Step, { f: TaskFunction }>['kind']

/** The steps that can change no key. */
const KEEP_KEYS: ReadonlySet<Step['kind']> = new Set(['filter', 'mapValues', 'flatMapValues'])

export function step(call: Call, parent: Node, step: Step, partitioning?: PartitioningRule): Node {
  return call.node({
    className: 'MapPartitionsRDD',
    operation: { kind: 'step', step },
    parents: [parent],
    partitioning: partitioning ?? (KEEP_KEYS.has(step.kind) ? keepPartitioner : losePartitioner),
  })
}

/** A step that calls a function of the user's. */
export function apply(call: Call, parent: Node, kind: FunctionStep, f: AnyFunction): Node {
  return step(call, parent, { kind, f: kind === 'foreach' ? call.userFunction(f) : call.synchronous(f) })
}

/** A step that calls a function of pairdd's. */
export function applyInternal(
  call: Call,
  parent: Node,
  kind: FunctionStep,
  fn: AnyFunction,
  partitioning?: PartitioningRule,
): Node {
  return step(call, parent, { kind, f: call.internalFunction(fn) }, partitioning)
}

export function keys(call: Call, parent: Node, partitioning?: PartitioningRule): Node {
  return step(call, parent, { kind: 'keys' }, partitioning)
}

export function values(call: Call, parent: Node): Node {
  return step(call, parent, { kind: 'values' })
}

/** The same records, but a job fails on any that is not a pair. What follows may then take pairs for granted. */
export function checkedPairs(call: Call, parent: Node): Node {
  return applyInternal(call, parent, 'mapValues', (value: unknown) => value)
}
