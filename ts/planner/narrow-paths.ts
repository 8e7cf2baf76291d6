// Follows narrow dependencies back from a stage's RDD, to find where each of its partitions starts.

import type { Input, Node, Partitioner } from '../lineage/node'
import { samePartitioner } from '../lineage/partitioners'
import { partitioningOf } from '../lineage/partitioning'
import type { NarrowPath } from './stage-graph'

/** How many steps of the search go between two chances to pause. */
const STEPS_PER_SLICE = 2000

/** Nodes that follow each other whichever partition is computed. */
interface Chain {
  readonly head: Node
  /** Whether the head's records are read from where they are stored, and not computed. */
  readonly isStored: boolean
  /** `step` and `partitions` nodes, in the order they run. */
  readonly steps: readonly Node[]
  /** How many of those are `partitions` nodes. */
  readonly wholeSteps: number
}

/** The chains of a stage form a tree, which forks at each union. */
interface Branch {
  readonly chain: Chain
  readonly downstream: Branch | undefined
  /** By the number of the head's parent. */
  readonly upstream: Map<number, Branch>
  /** Its place among the lineages, once a partition starts here. */
  pipeline?: number
}

export interface NarrowPaths {
  /** The nodes of each pipeline. */
  readonly lineages: readonly Omit<Chain, 'wholeSteps'>[]
  readonly pathTo: (partition: number) => NarrowPath
  readonly isOneToOne: boolean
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

function headIs({ head, isStored }: Chain, kind: 'concat' | 'partitions'): boolean {
  return !isStored && head.operation.kind === kind
}

export class PathFinder {
  readonly #isStored: (node: Node) => boolean
  readonly #chains = new Map<Node, Chain>()
  readonly #lineages: Omit<Chain, 'wholeSteps'>[] = []
  #steps = 0

  /** `isStored` says which nodes a task reads instead of computing. */
  constructor(isStored: (node: Node) => boolean) {
    this.#isStored = isStored
  }

  /** It yields wherever the caller may pause. */
  *find(tail: Node): Generator<void, NarrowPaths> {
    const root: Branch = { chain: this.#chainTo(tail), downstream: undefined, upstream: new Map() }
    const lineages = this.#lineages
    const { numPartitions } = partitioningOf(tail)
    if (!headIs(root.chain, 'concat') || numPartitions === 0) {
      const count = root.chain.wholeSteps + Number(headIs(root.chain, 'partitions'))
      const pathTo = (partition: number): NarrowPath => ({
        pipeline: 0,
        reads: [partition],
        indexes: new Array(count).fill(partition),
      })
      return { lineages: [root.chain], pathTo, isOneToOne: true }
    }
    const paths: NarrowPath[] = []
    for (let partition = 0; partition < numPartitions; partition++) {
      paths.push(this.#pathFrom(root, partition))
      if (this.#steps < STEPS_PER_SLICE) continue
      this.#steps = 0
      yield
    }
    return { lineages, pathTo: (partition) => paths[partition], isOneToOne: false }
  }

  #pathFrom(root: Branch, last: number): NarrowPath {
    const indexes: number[] = []
    let [branch, reads] = [root, [last]]
    for (; ; this.#steps++) {
      const { chain } = branch
      const { operation, parents } = chain.head
      for (let step = 0; step < chain.wholeSteps; step++) indexes.push(reads[0])
      const inputs = !chain.isStored && operation.kind === 'concat' ? operation.inputs(reads[0]) : []
      if (!this.#areOneStream(parents, inputs)) break
      const parent = inputs[0][0]
      const next = branch.upstream.get(parent) ?? {
        chain: this.#chainTo(parents[parent]),
        downstream: branch,
        upstream: new Map(),
      }
      branch.upstream.set(parent, next)
      branch = next
      reads = inputs.map((input) => input[1])
    }
    if (headIs(branch.chain, 'partitions')) indexes.push(reads[0])
    branch.pipeline ??= this.#lineages.push({ ...branch.chain, steps: stepsFrom(branch) }) - 1
    return { pipeline: branch.pipeline, reads, indexes: indexes.reverse() }
  }

  #chainTo(tail: Node): Chain {
    let chain = this.#chains.get(tail)
    if (chain) return chain
    const steps: Node[] = []
    let head = tail
    while (!this.#isStored(head)) {
      if (isStep(head)) steps.push(head)
      else if (head.operation.kind !== 'partitionBy' || !isInPlace(head, head.parents[0])) break
      head = head.parents[0]
    }
    const wholeSteps = steps.filter(({ operation }) => operation.kind === 'partitions').length
    chain = { head, isStored: this.#isStored(head), steps: steps.reverse(), wholeSteps }
    this.#chains.set(tail, chain)
    return chain
  }

  /** Whether one task can compute these inputs as if they were a single partition. */
  #areOneStream(parents: readonly Node[], inputs: readonly Input[]): boolean {
    if (inputs.length <= 1) return inputs.length === 1
    const [[first]] = inputs
    if (inputs.some(([parent]) => parent !== first)) return false
    const chain = this.#chainTo(parents[first])
    return chain.wholeSteps === 0 && !headIs(chain, 'partitions') && !headIs(chain, 'concat')
  }
}

function stepsFrom(start: Branch): Node[] {
  const steps: Node[] = []
  for (let branch: Branch | undefined = start; branch; branch = branch.downstream) {
    for (const step of branch.chain.steps) steps.push(step)
  }
  return steps
}
