// Runs a task's JavaScript steps, on whichever thread this is.

import { yielder } from '../common/waiting'
import type { InputMetrics } from '../native/specs'
import type { TaskScope } from '../shared/task-scope'
import { EngineBatches, rereadable } from './batches'
import type { Code } from './code'
import { blame, notIterable, withLocation, withSubject } from './failures'
import type { Batches, Input, Pace, RecordSink } from './fuse'
import { Gathering } from './gathering'
import type { Host } from './host'
import { Readers } from './readers'
import type { Task } from './script'

/** How long the steps aim to run between pauses, in milliseconds. */
const SLICE = 4
const MOST_ALLOWANCE = 16_384

/** A `break`, or taking the first record by destructuring, must leave the rest to be read, as in Spark. */
function unclosable(records: Generator<unknown>): Iterable<unknown> {
  return Object.assign(records, { return: undefined })
}

function has<T>(value: unknown, symbol: symbol): value is T {
  return typeof (value as Record<symbol, unknown> | undefined)?.[symbol] === 'function'
}

export interface Interpretation {
  readonly code: Code
  readonly task: Task
  readonly scope: TaskScope
  readonly host: Host
  readonly signal: AbortSignal
  /** Filled in at the end. */
  metrics?: InputMetrics
}

/** What a task holds until it ends. */
interface Held {
  readonly source: Batches
  readonly readers: Readers
  readonly gatherings: Gathering[]
}

/** Calls each `partitions` function, and gives what the last one returned. */
async function throughLegs(
  run: Interpretation,
  { source, readers, gatherings }: Held,
): Promise<Input | AsyncIterable<unknown>> {
  const { code, task, scope, host, signal } = run
  let records: Input | AsyncIterable<unknown> = source
  for (const [leg, { approach, op }] of code.loops.legs.entries()) {
    if (has<AsyncIterable<unknown>>(records, Symbol.asyncIterator)) {
      // A partition arrives as a synchronous iterable, so these must all be here first.
      const gathering = new Gathering(task.spec.job, host, op.label)
      gatherings.push(gathering)
      records = await gathering.gather(records, signal)
    }
    const inputs: Iterable<unknown>[] =
      leg === 0 && task.inputs
        ? task.inputs.map((sources) => rereadable({ ...task.spec, sources }, host))
        : [unclosable(approach(records))]
    const f = code.values[op.value] as (index: number, ...inputs: Iterable<unknown>[]) => unknown
    try {
      const returned: unknown = await scope.run(() => f(task.indexes[leg], ...inputs))
      if (Array.isArray(returned)) records = returned
      else if (has<Iterable<unknown>>(returned, Symbol.iterator)) records = readers.read(op.label, returned)
      else if (has<AsyncIterable<unknown>>(returned, Symbol.asyncIterator))
        records = readers.readAsync(op.label, returned)
      else throw notIterable(returned)
    } catch (error) {
      throw blame(op.label, error)
    }
  }
  return records
}

/** Writes the task's records to `sink`. It pauses every few milliseconds, and when the sink is full, with the count so far. */
export async function* interpret(run: Interpretation, sink: RecordSink): AsyncGenerator<number, void> {
  const { code, task, scope, host, signal } = run
  const pace: Pace = { records: 0, limit: task.spec.limit ?? Infinity, allowance: 1 }
  const readers = new Readers(scope, signal)
  const pause = yielder(signal)
  let allowance = 1

  async function* push(input: Input): AsyncGenerator<number, void> {
    const loop = code.loops.finish(input, sink, pace)
    let resume = (): IteratorResult<PromiseLike<unknown> | undefined> => loop.next()
    const proceed = resume
    try {
      for (let started = performance.now(); ; ) {
        const { done, value: awaited } = scope.run(resume)
        if (done) return
        resume = proceed
        if (awaited) {
          await Promise.resolve(awaited).catch((error: unknown) => {
            resume = () => loop.throw(error)
          })
          signal.throwIfAborted()
          if (performance.now() - started <= SLICE) continue
        }
        if (performance.now() - started > SLICE) allowance = Math.ceil(allowance / 2)
        else if (pace.allowance <= 0) allowance = Math.min(allowance * 2, MOST_ALLOWANCE)
        pace.allowance = allowance
        yield pace.records
        // A worker must hear of a cancellation in time to close what it reads.
        if (readers.areOpen) await pause()
        started = performance.now()
      }
    } finally {
      scope.run(() => loop.return(undefined))
    }
  }

  const source = new EngineBatches(task.spec, host)
  const gatherings: Gathering[] = []
  try {
    const records = await throughLegs(run, { source, readers, gatherings })
    if (has<AsyncIterable<unknown>>(records, Symbol.asyncIterator)) {
      for await (const record of records) {
        yield* push([record])
        if (pace.records >= pace.limit) break
        // The next may be long in coming, and a stream must not keep this one back.
        yield pace.records
        await pause()
      }
    } else {
      yield* push(records)
    }
    await readers.close()
    yield pace.records
  } catch (error) {
    // After a `partitions` step, the record last read need not be the one that failed.
    const isLocated = source.isBlamed || code.loops.legs.length === 0
    throw withSubject(withLocation(error, isLocated ? source.locate() : null), code.script.sink)
  } finally {
    // The task has already failed or been left, so a failure to close is no news.
    await readers.close().catch(() => {})
    for (const gathering of gatherings) gathering.release()
    run.metrics = source.metrics
    source.close()
  }
}
