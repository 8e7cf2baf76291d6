// What the backends share: each action is a last stage with the right sink, whose results come to the driver's engine.

import type { Captures } from '../closure/captures'
import { PairddError } from '../common/errors'
import type { StorageReport } from '../common/observer'
import type { Aggregator, AnyFunction, FileFormat, HadoopSpec, Node, TaskFunction } from '../lineage/node'
import { engineFailure } from '../native/errors'
import type { TaskResult } from '../native/specs'
import { JobFunctions } from '../planner/functions'
import { shuffleName } from '../planner/planner'
import type { PlanningContext } from '../planner/rules/rule'
import { type Observed, partitionsOf, type Sink, type TopSink } from '../planner/stage-graph'
import { blaming } from '../runtime/folder'
import type { Label } from '../runtime/script'
import type { Backend, Job } from './backend'
import { type Engine, EngineJob } from './engine/engine'
import { LONGEST_ARRAY, Results } from './engine/results'
import type { Scheduler } from './scheduler'
import { mergeStats, type StatCounter } from './stat-counter'

/** How much wider each round of `take` may be than all the rounds before it. */
const TAKE_GROWTH = 4

type Environment = Pick<PlanningContext, 'blocks' | 'isCluster'>

function labelOf(job: Job): Label {
  return {
    operation: job.action,
    get site() {
      return job.site
    },
  }
}

/** What an action's sink has in common with the others'. A job that names partitions, or listens for them, sees them. */
function sinkFor(job: Job, observes: Observed): Pick<Sink, 'label' | 'observes'> {
  return { label: labelOf(job), observes: job.partitions || job.onPartition ? 'partitions' : observes }
}

export abstract class Actions implements Backend {
  readonly #engine: Engine
  readonly #environment: Environment
  readonly #running = new Set<Promise<unknown>>()

  constructor(engine: Engine, environment: Environment) {
    this.#engine = engine
    this.#environment = environment
  }

  /** `node` is the one whose action it is. */
  protected abstract schedulerFor(job: EngineJob, node: Node): Scheduler
  /** Whether all of a persisted node's partitions are in the cache. */
  protected abstract isCached(node: Node): boolean
  abstract unpersist(node: Node): void
  abstract storage(): StorageReport

  isComputed(node: Node): boolean {
    const { blocks } = this.#environment
    if (blocks.isPinned(node) || (node.persistence && this.isCached(node))) return true
    return node.parents.every((_, at) => blocks.hasShuffle(node, shuffleName(at)))
  }

  collect(node: Node, job: Job): Promise<unknown[][]> {
    const sink: Sink = { ...sinkFor(job, 'order'), kind: 'blocks', limit: LONGEST_ARRAY }
    return this.#perPartition(node, job, sink, (outcomes, results) => results.read(outcomes))
  }

  take(node: Node, job: Job, n: number): Promise<unknown[]> {
    return this.#run(node, job, async (scheduler) => {
      const sink = { ...sinkFor(job, 'partitions'), kind: 'take', limit: n } as const
      const stage = await scheduler.plan(node, sink)
      const results = new Results(sink.label, scheduler.job.signal)
      const taken: unknown[] = []
      for (let scanned = 0; taken.length < n && scanned < stage.numPartitions; ) {
        const limit = n - taken.length
        // Half as many again as the records so far suggest.
        const suggested =
          scanned === 0 ? 1 : Math.min(Math.ceil((1.5 * limit * scanned) / taken.length), scanned * TAKE_GROWTH)
        const partitions = Array.from(
          { length: Math.min(suggested, stage.numPartitions - scanned) },
          (_, i) => scanned + i,
        )
        const onTask = (outcome: TaskResult): void => results.expect(outcome)
        for (const outcomes of await scheduler.run({ ...stage, sink: { ...sink, limit } }, partitions, { onTask })) {
          for (const record of taken.length < n ? await results.read(outcomes) : [])
            if (taken.length < n) taken.push(record)
        }
        scanned += partitions.length
      }
      return taken
    })
  }

  count(node: Node, job: Job): Promise<number[]> {
    return this.#perPartition(node, job, { ...sinkFor(job, 'records'), kind: 'count' }, async (outcomes) =>
      outcomes.reduce((sum, { records }) => sum + records, 0),
    )
  }

  fold(node: Node, job: Job, aggregator: Aggregator): Promise<unknown[][]> {
    const sink: Sink = { ...sinkFor(job, 'records'), kind: 'fold', aggregator }
    return this.#perPartition(node, job, sink, async (outcomes, results) => {
      const states = await results.read(outcomes)
      return states.length > 1 ? [states.reduce(this.merger(job, aggregator.merge))] : states
    })
  }

  merger({ captures }: Job, merge: TaskFunction): (state: unknown, other: unknown) => unknown {
    const own: AnyFunction[] = merge.userFunction ? [merge.userFunction] : []
    return blaming(merge, new JobFunctions(this.#engine.settings, captures).asCalled([merge.fn], own)[0])
  }

  stats(node: Node, job: Job): Promise<StatCounter[]> {
    return this.#perPartition(node, job, { ...sinkFor(job, 'records'), kind: 'stats' }, async (outcomes, results) => {
      const morsels: StatCounter[] = []
      for (const outcome of outcomes) {
        const [count, sum, mean, m2, min, max] = (await results.read([outcome])) as number[]
        morsels.push({ count, sum, mean, m2, min, max })
      }
      return mergeStats(morsels)
    })
  }

  top(node: Node, job: Job, count: number, ascending: boolean, keyed: boolean): Promise<unknown[]> {
    return this.#run(node, job, async (scheduler) => {
      const sink: TopSink = { ...sinkFor(job, 'order'), kind: 'top', count, ascending, keyed }
      const best = await scheduler.top(await scheduler.plan(node, sink), sink, job.partitions)
      const records = await new Results(sink.label, scheduler.job.signal).read([best])
      return keyed ? records.map((pair) => (pair as unknown[])[1]) : records
    })
  }

  async save(node: Node, job: Job, format: FileFormat, pathOf: (partition: number) => string): Promise<void> {
    await this.#perPartition(
      node,
      job,
      { ...sinkFor(job, 'partitions'), kind: 'file', format, pathOf },
      async () => undefined,
    )
  }

  saveWithHadoop(node: Node, job: Job, spec: HadoopSpec): Promise<void> {
    return this.#run(node, job, async (scheduler) =>
      scheduler.saveWithHadoop(await scheduler.plan(node, { ...sinkFor(job, 'partitions'), kind: 'blocks' }), spec),
    )
  }

  async *stream(node: Node, job: Job): AsyncGenerator<unknown[], void> {
    const scheduler = this.schedulerFor(new EngineJob(this.#engine, job), node)
    try {
      const stage = await scheduler.plan(node, { ...sinkFor(job, 'partitions'), kind: scheduler.streamSink })
      for (const partition of job.partitions ?? partitionsOf(stage)) yield* scheduler.stream(stage, partition)
    } catch (error) {
      throw failureOf(scheduler, node, error)
    } finally {
      await scheduler.job.finish()
    }
  }

  pin(node: Node, job: Job): Promise<void> {
    return this.#run(node, job, (scheduler) => scheduler.pin(node))
  }

  explain(node: Node, captures: Captures | undefined): string {
    const { explain } = require('../planner/explain') as typeof import('../planner/explain')
    const { settings } = this.#engine
    const { threads, excludedRules } = settings
    return explain(node, {
      ...this.#environment,
      functions: new JobFunctions(settings, captures, node),
      threads,
      excludedRules,
    })
  }

  async stop(): Promise<void> {
    await Promise.allSettled([this.#engine.stop(), ...this.#running])
  }

  /** Runs a last stage, and turns each partition's outcomes into its result while the others are still running. */
  #perPartition<R>(
    node: Node,
    job: Job,
    sink: Sink,
    resultOf: (outcomes: readonly TaskResult[], results: Results) => Promise<R>,
  ): Promise<R[]> {
    return this.#run(node, job, async (scheduler) => {
      const reader = new Results(sink.label, scheduler.job.signal)
      const stage = await scheduler.plan(node, sink)
      const results: R[] = []
      let reading = Promise.resolve()
      const onPartition = (position: number, outcomes: readonly TaskResult[]): void => {
        const read = async (): Promise<void> => {
          results[position] = await resultOf(outcomes, reader)
          job.onPartition?.(job.partitions?.[position] ?? position, results[position])
        }
        reading = reading.then(read).catch((error: unknown) => scheduler.job.end(error))
      }
      const onTask = (outcome: TaskResult): void => void (sink.kind === 'blocks' && reader.expect(outcome))
      // A broadcast join may be taken back halfway, so nothing of it counts before its end.
      if (stage.broadcastJoin)
        for (const [at, outcomes] of (await scheduler.run(stage)).entries()) onPartition(at, outcomes)
      else await scheduler.run(stage, job.partitions, { onTask, onPartition })
      await reading
      scheduler.job.signal.throwIfAborted()
      return results
    })
  }

  async #run<R>(node: Node, request: Job, work: (scheduler: Scheduler) => Promise<R>): Promise<R> {
    const scheduler = this.schedulerFor(new EngineJob(this.#engine, request), node)
    const running = work(scheduler)
    this.#running.add(running)
    try {
      return await running
    } catch (error) {
      throw failureOf(scheduler, node, error)
    } finally {
      this.#running.delete(running)
      await scheduler.job.finish()
    }
  }
}

/** The job's first error: once it has ended, its other tasks fail too. */
function failureOf(scheduler: Scheduler, node: Node, error: unknown): PairddError {
  const { signal } = scheduler.job
  const first: unknown = signal.aborted ? signal.reason : error
  const failure =
    first instanceof DOMException ? new PairddError('CANCELLED', 'The job was cancelled') : engineFailure(first)
  scheduler.failed(node, failure)
  return failure
}
