// What the backends share: each action is a last stage with the right sink, whose results come to the driver's engine.

import { PairddError } from '../common/errors'
import type { StorageReport } from '../common/observer'
import type { Aggregator, FileFormat, HadoopSpec, Node } from '../lineage/node'
import { addon } from '../native/addon'
import { engineFailure } from '../native/errors'
import type { Outcome, SinkSpec } from '../native/specs'
import type { Target } from '../planner/parts'
import { allPartitions, type Keeping } from '../planner/planner'
import { blockSupply } from '../planner/supply'
import { blaming } from '../runtime/folder'
import type { Label } from '../runtime/script'
import type { Backend, Job, Moments } from './backend'
import { type Engine, EngineJob } from './engine/engine'
import { LONGEST_ARRAY, Results } from './engine/results'
import { mergeMoments } from './moments'

/** Gets one job done. */
export interface Scheduler {
  readonly job: EngineJob
  /** Computes some partitions of `node` into `target`, and gives the outcomes of each one's tasks. */
  run(node: Node, partitions: readonly number[], target: Target): Promise<Outcome[][]>
  stream(node: Node, partition: number, label: Label): AsyncGenerator<unknown[], void>
  pin(node: Node): Promise<void>
  saveWithHadoop(node: Node, spec: HadoopSpec, label: Label): Promise<void>
  /** Drops whatever the next job had better compute afresh. */
  failed(node: Node, error: PairddError): void
}

function labelOf(job: Job): Label {
  return {
    operation: job.action,
    get site() {
      return job.site
    },
  }
}

export abstract class Actions implements Backend {
  readonly #engine: Engine
  readonly #keeping: Keeping
  readonly #running = new Set<Promise<unknown>>()

  constructor(engine: Engine, keeping: Keeping) {
    this.#engine = engine
    this.#keeping = keeping
  }

  /** `node` is the one whose action it is. */
  protected abstract schedulerFor(job: EngineJob, node: Node): Scheduler
  abstract unpersist(node: Node): void
  abstract storage(): StorageReport

  collect(node: Node, job: Job, limit?: number): Promise<unknown[][]> {
    return this.#perPartition(node, job, (results) => ({
      target: {
        sink: () => ({ kind: 'block' }),
        isWhole: limit !== undefined,
        limit: Math.min(limit ?? Infinity, LONGEST_ARRAY),
        onTask: (outcome) => results.expect(outcome),
      },
      result: (outcomes) => results.read(outcomes),
    }))
  }

  count(node: Node, job: Job): Promise<number[]> {
    return this.#perPartition(node, job, () => ({
      target: { sink: () => ({ kind: 'count' }), onlyCounted: true },
      result: async (outcomes) => outcomes.reduce((sum, { records }) => sum + records, 0),
    }))
  }

  fold(node: Node, job: Job, aggregator: Aggregator): Promise<unknown[][]> {
    return this.#perPartition(node, job, (results) => ({
      target: {
        // JavaScript folds by itself what the engine cannot, and stores only the state.
        sink: (_partition, spec) => (spec?.fold ? { kind: 'fold', aggregator: spec } : { kind: 'block' }),
        aggregator,
        foldsAll: true,
      },
      async result(outcomes) {
        const states = await results.read(outcomes)
        return states.length > 1 ? [states.reduce(blaming(aggregator.merge, aggregator.merge.fn))] : states
      },
    }))
  }

  moments(node: Node, job: Job): Promise<Moments[]> {
    return this.#perPartition(node, job, (results) => ({
      target: { sink: () => ({ kind: 'moments' }) },
      async result(outcomes) {
        const pieces: Moments[] = []
        for (const outcome of outcomes) {
          const [count, sum, mean, m2, min, max] = (await results.read([outcome])) as number[]
          pieces.push({ count, sum, mean, m2, min, max })
        }
        return mergeMoments(pieces)
      },
    }))
  }

  top(node: Node, job: Job, n: number, ascending: boolean, keyed: boolean): Promise<unknown[]> {
    return this.#run(node, job, async (scheduler) => {
      const { id, signal } = scheduler.job
      const label = labelOf(job)
      const sink: SinkSpec = { kind: 'top', count: Math.min(n, 2 ** 40), ascending, keyed }
      const best = await scheduler.run(node, job.partitions ?? allPartitions(node), { label, sink: () => sink })
      const spec = JSON.stringify({ job: id, sources: blockSupply(best.flat()).sources, sink })
      const merged: Outcome = JSON.parse(await addon().runTask(this.#engine.id, spec, () => -1))
      const records = await new Results(label, signal).read([merged])
      return keyed ? records.map((pair) => (pair as unknown[])[1]) : records
    })
  }

  async save(node: Node, job: Job, format: FileFormat, target: (partition: number) => string): Promise<void> {
    await this.#perPartition(node, job, () => ({
      target: { sink: (partition) => ({ kind: 'file', format, path: target(partition) }), isWhole: true },
      result: async () => undefined,
    }))
  }

  saveWithHadoop(node: Node, job: Job, spec: HadoopSpec): Promise<void> {
    return this.#run(node, job, (scheduler) => scheduler.saveWithHadoop(node, spec, labelOf(job)))
  }

  async *stream(node: Node, job: Job): AsyncGenerator<unknown[], void> {
    const scheduler = this.schedulerFor(new EngineJob(this.#engine, job), node)
    try {
      for (const partition of job.partitions ?? allPartitions(node))
        yield* scheduler.stream(node, partition, labelOf(job))
    } catch (error) {
      throw failureOf(scheduler, node, error)
    } finally {
      scheduler.job.end()
    }
  }

  pin(node: Node, job: Job): Promise<void> {
    return this.#run(node, job, (scheduler) => scheduler.pin(node))
  }

  explain(node: Node): string {
    const { explain } = require('../planner/explain') as typeof import('../planner/explain')
    return explain(node, this.#keeping, this.#engine.settings.compile)
  }

  async stop(): Promise<void> {
    await Promise.allSettled([this.#engine.stop(), ...this.#running])
  }

  /** Runs a last stage, and turns each partition's outcomes into its result while the others are still running. */
  #perPartition<R>(
    node: Node,
    job: Job,
    plan: (results: Results) => { target: Omit<Target, 'label'>; result(outcomes: readonly Outcome[]): Promise<R> },
  ): Promise<R[]> {
    return this.#run(node, job, async (scheduler) => {
      const label = labelOf(job)
      const { target, result } = plan(new Results(label, scheduler.job.signal))
      const partitions = job.partitions ?? allPartitions(node)
      const results = new Array<R>(partitions.length)
      let reading = Promise.resolve()
      const onPartition = (position: number, outcomes: readonly Outcome[]): void => {
        const read = async (): Promise<void> => {
          results[position] = await result(outcomes)
          job.onPartition?.(partitions[position], results[position])
        }
        reading = reading.then(read).catch((error: unknown) => scheduler.job.end(error))
      }
      await scheduler.run(node, partitions, { ...target, label, onPartition })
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
      scheduler.job.end()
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
