// A job's plan. The planner builds it from the lineage, rules rewrite it, and a backend or `explain()` reads it.
//
//   Stage      computes the partitions of one RDD, with no shuffle inside, and hands the records to a Sink
//   Pipeline   a Source and the Operators after it. A stage has one, or through a union one for each input
//   Source     a file, a range, or the output of earlier stages, which makes the graph's edges
//
// An earlier stage is planned when it is first asked for, so a job never plans what lies behind a finished shuffle.

import type { Aggregator, FileFormat, Input, Node, Operation, Partitioner, Step, TaskFunction } from '../lineage/node'
import type { Ranges } from '../lineage/partitioners'
import type { Predicate } from '../lineage/predicate'
import type { Label } from '../runtime/script'

type OperationOf<Kind extends Operation['kind']> = Extract<Operation, { readonly kind: Kind }>

export type ShuffleOperation = OperationOf<'partitionBy' | 'combine' | 'group' | 'join' | 'sort'>

/** A narrow transformation: of one record at a time, or of a whole partition. */
export type Operator = (Step | { readonly kind: 'partitions'; readonly f: TaskFunction }) & {
  readonly label: Label
  readonly prepare?: Node['prepare']
}

/** An edge of the graph. */
export interface StageRef {
  now(): Stage
  /** As `now`, but it calls `pause` now and then, for a stage with thousands of inputs. */
  inSlices(pause: () => Promise<void> | undefined): Promise<Stage>
}

/** An RDD's partitions, read as blocks: from its cache or local checkpoint if it has one, else from `stage`. */
export interface BlockInput {
  readonly node: Node
  readonly stage: StageRef
}

/** How pairs are spread over the partitions of a shuffle, and ordered within them. */
export interface Exchange {
  /** `inPlace` moves nothing between partitions. `totalOrder` is a sort that finds its own ranges. */
  readonly partitioning: 'inPlace' | 'hash' | 'range' | 'custom' | 'totalOrder'
  readonly partitioner: Partitioner
  readonly ranges: Ranges | undefined
  readonly order: 'arrival' | 'byKey' | 'ascending' | 'descending'
  /** Folds on the map side. */
  readonly aggregator: Aggregator | undefined
}

/** One parent of a shuffling RDD, and the stage that writes it. */
export interface ShuffleInput {
  readonly parent: Node
  readonly exchange: Exchange
  readonly stage: StageRef
  /** A finished shuffle is kept under this name for as long as `owner` lives. */
  readonly owner: Node
  readonly name: string
}

export type Source = { readonly node: Node } & (
  | { readonly kind: 'range'; readonly operation: OperationOf<'range'> }
  | { readonly kind: 'files'; readonly operation: OperationOf<'files'>; readonly filter?: Predicate }
  | { readonly kind: 'collection'; readonly operation: OperationOf<'collection'> }
  | { readonly kind: 'hadoop'; readonly operation: OperationOf<'hadoop'> }
  | { readonly kind: 'cache'; readonly input: BlockInput }
  /** Partitions of its parents: end to end, or for `zip` side by side as arguments of the first operator. */
  | {
      readonly kind: 'concat' | 'zip'
      readonly inputs: readonly BlockInput[]
      readonly dependencies: (partition: number) => readonly Input[]
    }
  | { readonly kind: 'shuffle'; readonly operation: ShuffleOperation; readonly inputs: readonly ShuffleInput[] }
  /** One partition: the best of the records that the tasks of `stage` kept. */
  | { readonly kind: 'top'; readonly stage: StageRef; readonly sink: TopSink }
)

export interface Pipeline {
  readonly source: Source
  readonly operators: readonly Operator[]
}

/** What whoever reads a stage's output can tell of it. The less that is, the more a rule may change. */
export type Observed = 'partitions' | 'order' | 'records'

export type Sink = { readonly label: Label; readonly observes: Observed } & (
  | { readonly kind: 'count' | 'stats' }
  /** A stream's records go straight from its operators to the user's loop. */
  | { readonly kind: 'blocks' | 'stream'; readonly limit?: number }
  /** Blocks, of at most `limit` records from each partition. */
  | { readonly kind: 'take'; readonly limit: number }
  | { readonly kind: 'fold'; readonly aggregator: Aggregator }
  | { readonly kind: 'top'; readonly count: number; readonly ascending: boolean; readonly keyed: boolean }
  /** At most `count` keys from each partition, from which to find the bounds of ranges. */
  | { readonly kind: 'sample'; readonly count: number }
  | { readonly kind: 'file'; readonly format: FileFormat; readonly pathOf: (partition: number) => string }
  | { readonly kind: 'shuffle'; readonly exchange: Exchange }
)

export type TopSink = Extract<Sink, { readonly kind: 'top' }>

/** How one partition of a stage is computed. */
export interface NarrowPath {
  /** Its place in the stage's pipelines. */
  readonly pipeline: number
  /** The source's partitions: one, or for a coalesced partition several, end to end. */
  readonly reads: readonly number[]
  /** The partition's number at each `partitions` operator. */
  readonly indexes: readonly number[]
}

/** A quicker way to run a stage that reads a join, if one side turns out to be small. */
export interface BroadcastJoin {
  readonly smallSide: ShuffleInput
  readonly mostBytes: number
  /** Reads the small side's shuffle into blocks. */
  readonly build: Stage
  /** The stage to run in place of the original, unless these pairs do not suit it. */
  probe(pairs: readonly unknown[]): Stage | undefined
}

export interface Stage {
  /** The RDD that it computes. */
  readonly node: Node
  readonly numPartitions: number
  readonly pipelines: readonly Pipeline[]
  readonly pathTo: (partition: number) => NarrowPath
  /** Whether each partition comes from the same partition of one source. */
  readonly isOneToOne: boolean
  readonly sink: Sink
  /** What the rules did to it, for `explain()`. */
  readonly notes: readonly string[]
  /** Whether neighbouring small partitions may share a task. */
  readonly coalesces?: boolean
  readonly broadcastJoin?: BroadcastJoin | undefined
  /** Whether a rule changed the order of its records, which its fold hides only while they are numbers. */
  readonly isReordered?: boolean
}

/** A call site is worked out only when it is asked for. */
class NodeLabel implements Label {
  readonly operation: string
  readonly #node: Node

  constructor(node: Node) {
    this.operation = node.method
    this.#node = node
  }

  get site(): string {
    return this.#node.site
  }
}

export function labelOf(node: Node): Label {
  return new NodeLabel(node)
}

export function partitionsOf({ numPartitions }: Pick<Stage, 'numPartitions'>): number[] {
  return Array.from({ length: numPartitions }, (_, partition) => partition)
}

export function aggregatorOf(sink: Sink): Aggregator | undefined {
  if (sink.kind === 'fold') return sink.aggregator
  return sink.kind === 'shuffle' ? sink.exchange.aggregator : undefined
}

/** The paths of a stage that has one pipeline and no `partitions` operator. */
export function directPath(partition: number): NarrowPath {
  return { pipeline: 0, reads: [partition], indexes: [] }
}

/** Whether it can tell where a partition ends, or is there for effects whose order may matter. */
export function seesPartitions({ kind }: Pick<Operator, 'kind'>): boolean {
  return kind === 'partitions' || kind === 'foreach'
}
