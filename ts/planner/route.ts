// Cuts the lineage into what one task does: a head that supplies records, and the narrow steps after it.

import type { Input, Node, Partitioner } from '../lineage/node'
import { samePartitioner } from '../lineage/partitioners'
import { partitioningOf } from '../lineage/partitioning'

/** Steps that follow each other whichever partition is computed. */
export interface Segment {
  readonly head: Node
  /** Whether the head's records are read from where they are kept, and not computed by this task. */
  readonly isStored: boolean
  /** `step` and `partitions` nodes, in the order they run. */
  readonly steps: readonly Node[]
}

/** The way to one partition. Through a union, partitions of one stage take different ways. */
export interface Route {
  /** Equal for routes with the same steps. */
  readonly key: string
  /** From the head on. */
  readonly segments: readonly Segment[]
  /** The partition's number in each segment. */
  readonly partitions: readonly number[]
  /** The head's partitions that it reads: one, or for a coalesced partition several, end to end. */
  readonly reads: readonly number[]
}

export function partitionerOf(node: Node): Partitioner {
  return partitioningOf(node).partitioner as Partitioner
}

/** Whether a shuffling node's parent is already partitioned as the node wants. */
export function isInPlace(node: Node, parent: Node): boolean {
  return samePartitioner(partitioningOf(parent).partitioner, partitionerOf(node))
}

function isStep({ operation, parents }: Node): boolean {
  return operation.kind === 'step' || (operation.kind === 'partitions' && !operation.inputs && parents.length === 1)
}

export class Router {
  readonly #isStored: (node: Node) => boolean
  readonly #segments = new Map<Node, Segment>()

  /** `isStored` says which nodes a task reads instead of computing. */
  constructor(isStored: (node: Node) => boolean) {
    this.#isStored = isStored
  }

  segmentTo(tail: Node): Segment {
    let segment = this.#segments.get(tail)
    if (segment) return segment
    const steps: Node[] = []
    let head = tail
    while (!this.#isStored(head)) {
      if (isStep(head)) steps.push(head)
      else if (head.operation.kind !== 'partitionBy' || !isInPlace(head, head.parents[0])) break
      head = head.parents[0]
    }
    segment = { head, isStored: this.#isStored(head), steps: steps.reverse() }
    this.#segments.set(tail, segment)
    return segment
  }

  routeTo(tail: Node, partition: number): Route {
    const [segments, partitions] = [[this.segmentTo(tail)], [partition]]
    let key = ''
    let reads = [partition]
    for (;;) {
      const { head, isStored } = segments[segments.length - 1]
      const inputs =
        !isStored && head.operation.kind === 'concat' ? head.operation.inputs(partitions[partitions.length - 1]) : []
      if (!this.#areOneStream(head, inputs))
        return { key, segments: segments.reverse(), partitions: partitions.reverse(), reads }
      reads = inputs.map(([, input]) => input)
      const [parent, parentPartition] = inputs[0]
      key += `${parent},`
      segments.push(this.segmentTo(head.parents[parent]))
      partitions.push(parentPartition)
    }
  }

  /** Whether one task can compute these inputs as if they were a single partition. */
  #areOneStream({ parents }: Node, inputs: readonly Input[]): boolean {
    if (inputs.length <= 1) return inputs.length === 1
    const [[first]] = inputs
    if (inputs.some(([parent]) => parent !== first)) return false
    const { head, isStored, steps } = this.segmentTo(parents[first])
    const seesPartitions = ({ operation: { kind } }: Node): boolean => kind === 'partitions' || kind === 'concat'
    return !steps.some(seesPartitions) && (isStored || !seesPartitions(head))
  }
}

/** The steps of some segments in order, beginning with the head if it is a function of several partitions. */
export function stepsOf(segments: readonly Segment[]): Node[] {
  const steps = segments.flatMap((segment) => segment.steps)
  return readsSeveral(segments[0]) ? [segments[0].head, ...steps] : steps
}

export function readsSeveral({ head, isStored }: Segment): boolean {
  return !isStored && head.operation.kind === 'partitions'
}

/** The partition's number at each `partitions` step of a route. */
export function indexesOf({ segments, partitions }: Route): number[] {
  const indexes = readsSeveral(segments[0]) ? [partitions[0]] : []
  segments.forEach(({ steps }, at) => {
    for (const { operation } of steps) if (operation.kind === 'partitions') indexes.push(partitions[at])
  })
  return indexes
}
