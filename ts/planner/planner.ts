// Cuts a job's lineage into stages at its shuffles and caches, and has the rules rewrite each.

import { finish, finishInSlices } from '../common/waiting'
import type { Input, Node } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { exchangeOf, shuffleSink } from './exchange'
import { PathFinder } from './narrow-paths'
import { optimize } from './rules'
import type { PlanningContext, RuleContext } from './rules/rule'
import {
  type BlockInput,
  labelOf,
  type Operator,
  type ShuffleInput,
  type ShuffleOperation,
  type Sink,
  type Source,
  type Stage,
  type StageRef,
} from './stage-graph'

/** The name of a node's own partitions in buckets, for every join and grouping that needs no shuffle of it. */
export const IN_PLACE = 'in place'

export function shuffleName(parent: number): string {
  return `parent ${parent}`
}

class LazyStage implements StageRef {
  readonly #plan: () => Generator<void, Stage>
  #stage: Stage | undefined

  constructor(plan: () => Generator<void, Stage>) {
    this.#plan = plan
  }

  now(): Stage {
    this.#stage ??= finish(this.#plan())
    return this.#stage
  }

  async inSlices(pause: () => Promise<void> | undefined): Promise<Stage> {
    this.#stage ??= await finishInSlices(this.#plan(), pause)
    return this.#stage
  }
}

export class Planner {
  readonly #context: RuleContext
  /** One for each node, so that the pipelines which share a step compile it once. */
  readonly #operators = new Map<Node, Operator>()

  constructor(context: PlanningContext) {
    this.#context = {
      ...context,
      pipelinesOf: (node) => finish(this.#pipelines(node, false)).pipelines,
      plan: (node, sink, edit) => new LazyStage(() => this.#stage(node, sink, false, edit)),
    }
  }

  /** The stage that computes `node` into `sink`, and through its sources all the stages before it. */
  plan(node: Node, sink: Sink): StageRef {
    return this.#context.plan(node, sink)
  }

  blockInput(node: Node): BlockInput {
    const sink: Sink = { kind: 'blocks', label: labelOf(node), observes: 'partitions' }
    return { node, stage: new LazyStage(() => this.#stage(node, sink, true)) }
  }

  *#stage(node: Node, sink: Sink, fillsCache: boolean, edit = (stage: Stage) => stage): Generator<void, Stage> {
    const { numPartitions } = partitioningOf(node)
    const planned = { ...(yield* this.#pipelines(node, fillsCache)), node, numPartitions, sink, notes: [] }
    return optimize(edit(planned), this.#context)
  }

  /** The stage that `fillsCache` computes its node, although the node is persisted. */
  *#pipelines(node: Node, fillsCache: boolean): Generator<void, Pick<Stage, 'pipelines' | 'pathTo' | 'isOneToOne'>> {
    const { blocks } = this.#context
    const isStored = (member: Node): boolean =>
      blocks.isPinned(member) || (member.persistence !== undefined && !(fillsCache && member === node))
    const { lineages, pathTo, isOneToOne } = yield* new PathFinder(isStored).find(node)
    // During a pause, another job may have made a checkpoint of one of the steps.
    if (lineages.some(({ steps }) => steps.some(({ parents }) => parents.length === 0))) {
      return yield* this.#pipelines(node, fillsCache)
    }
    const sources = new Map<Node, Source>()
    const pipelines = lineages.map(({ head, isStored: wasStored, steps }) => {
      const source = sources.get(head) ?? this.#source(head, wasStored || isStored(head))
      sources.set(head, source)
      const nodes = source.kind === 'zip' ? [head, ...steps] : steps
      return { source, operators: nodes.map((step) => this.#operator(step)) }
    })
    return { pipelines, pathTo, isOneToOne }
  }

  #operator(node: Node): Operator {
    const { operation, prepare } = node
    const known = this.#operators.get(node)
    if (known) return known
    if (operation.kind !== 'step' && operation.kind !== 'partitions') throw new Error(`${operation.kind} is not narrow`)
    const work = operation.kind === 'step' ? operation.step : { kind: operation.kind, f: operation.f }
    const operator = Object.assign({ label: labelOf(node), prepare }, work)
    this.#operators.set(node, operator)
    return operator
  }

  #source(node: Node, isStored: boolean): Source {
    const { operation, parents } = node
    if (isStored) return { kind: 'cache', node, input: this.blockInput(node) }
    switch (operation.kind) {
      case 'range':
        return { kind: 'range', node, operation }
      case 'files':
        return { kind: 'files', node, operation }
      case 'collection':
        return { kind: 'collection', node, operation }
      case 'hadoop':
        return { kind: 'hadoop', node, operation }
      case 'concat':
      case 'partitions':
        return {
          kind: operation.kind === 'concat' ? 'concat' : 'zip',
          node,
          inputs: parents.map((parent) => this.blockInput(parent)),
          dependencies: operation.inputs ?? ((partition) => parents.map((_, at): Input => [at, partition])),
        }
      case 'partitionBy':
      case 'combine':
      case 'group':
      case 'join':
      case 'sort':
        return { kind: 'shuffle', node, operation, inputs: parents.map((_, at) => this.#shuffle(node, operation, at)) }
      case 'step':
        throw new Error('a step is never the head of a pipeline')
    }
  }

  #shuffle(node: Node, operation: ShuffleOperation, index: number): ShuffleInput {
    const parent = node.parents[index]
    const { blocks, isCluster } = this.#context
    let exchange = exchangeOf(node, operation, parent)
    const { partitioning, order, aggregator } = exchange
    // A parent that stays in place is bucketed alike for every join and grouping. If its records are kept anyway, so
    // are its buckets, and an iterative job makes them once.
    const isKept = !isCluster && (parent.persistence !== undefined || blocks.isPinned(parent))
    const isShared = isKept && partitioning === 'inPlace' && order === 'byKey' && !aggregator
    const [owner, name] = isShared ? [parent, IN_PLACE] : [node, shuffleName(index)]
    // On a cluster a sort moves its pairs as `partitionBy` does, and each reader sorts its own.
    if (isCluster && operation.kind === 'sort') {
      exchange = { ...exchange, partitioning: partitioning === 'totalOrder' ? 'range' : partitioning, order: 'arrival' }
    }
    return { parent, exchange, owner, name, stage: this.plan(parent, shuffleSink(labelOf(node), exchange)) }
  }
}
