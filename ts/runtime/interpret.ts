// Runs a task's JavaScript steps, on whichever thread this is.

import { Decoder } from '../codec'
import { PairddError } from '../errors'
import { addon, type TaskInput } from '../native/addon'
import type { Intake, Location, TaskSpec } from '../native/specs'
import type { TaskScope } from '../shared/task-scope'
import type { Code } from './code'
import { blame, notIterable, withLocation, withSubject } from './failures'
import type { Batches, Input, Pace, RecordSink } from './fuse'
import { checkHeap } from './heap'
import type { Host } from './host'
import type { Label, Task } from './script'

/** How long the steps aim to run between pauses, in milliseconds. */
const SLICE = 4
const MOST_ALLOWANCE = 16_384
const NOTHING = new Uint8Array(0)

class EngineBatches implements Batches {
  decoder = new Decoder(NOTHING)
  read = 0
  isBlamed = false
  #isClosed = false
  readonly #input: TaskInput
  readonly #host: Host

  constructor(spec: TaskSpec, host: Host) {
    this.#input = new (addon().TaskInput)(JSON.stringify(spec))
    this.#host = host
  }

  advance(): boolean {
    if (this.#isClosed)
      throw new PairddError(
        'INVALID_ARGUMENT',
        'A partition can be read only until its task ends. Is an `await` missing?',
      )
    this.read = 0
    let batch: Buffer | null
    try {
      batch = this.#input.next(this.#host.callback)
    } catch (error) {
      throw this.#host.failure(error)
    }
    this.decoder = new Decoder(batch ?? NOTHING)
    return batch !== null
  }

  /** Where the record last read came from. */
  locate(): Location | null {
    return this.read > 0 ? JSON.parse(this.#input.locate(this.read - 1)) : null
  }

  get intake(): Intake {
    return JSON.parse(this.#input.intake())
  }

  close(): void {
    this.#isClosed = true
    this.#input.close()
  }
}

/** A partition that can be iterated any number of times. */
function rereadable(spec: TaskSpec, host: Host): Iterable<unknown> {
  return {
    *[Symbol.iterator]() {
      const batches = new EngineBatches(spec, host)
      try {
        while (batches.advance()) while (!batches.decoder.done) yield batches.decoder.read()
      } finally {
        batches.close()
      }
    },
  }
}

/** A `break`, or taking the first record by destructuring, must leave the rest to be read, as in Spark. */
function unclosable(records: Generator<unknown>): Iterable<unknown> {
  return Object.assign(records, { return: undefined })
}

/** What a `partitions` function gave runs the user's code as it is read. */
function* blamed(label: Label, records: Iterable<unknown>): Generator<unknown> {
  try {
    yield* records
  } catch (error) {
    throw blame(label, error)
  }
}

async function* blamedAsync(
  label: Label,
  records: AsyncIterable<unknown>,
  { scope, signal }: Interpretation,
): AsyncGenerator<unknown> {
  const iterator = records[Symbol.asyncIterator]()
  // It may never give another record, and may hold a process or a connection until it is told to return.
  const abandon = async (): Promise<unknown> => Promise.resolve(iterator.return?.()).catch(() => undefined)
  signal.addEventListener('abort', abandon)
  try {
    for (;;) {
      const next = await scope.run(() => iterator.next())
      if (next.done) return
      yield next.value
    }
  } catch (error) {
    throw blame(label, error)
  } finally {
    signal.removeEventListener('abort', abandon)
    await scope.run(() => iterator.return?.())
  }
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
  intake?: Intake
}

/** Calls each `partitions` function, and gives what the last one returned. */
async function throughLegs(run: Interpretation, source: Batches): Promise<Input | AsyncIterable<unknown>> {
  const { code, task, scope, host } = run
  let records: Input | AsyncIterable<unknown> = source
  for (const [leg, { approach, op }] of code.loops.legs.entries()) {
    if (has<AsyncIterable<unknown>>(records, Symbol.asyncIterator)) {
      // A partition arrives as a synchronous iterable, so these must all be here first.
      const all: unknown[] = []
      for await (const record of records) {
        if (all.push(record) % 256 === 0) checkHeap(op.label, 'a partition that an async function made')
      }
      records = all
    }
    const inputs: Iterable<unknown>[] =
      leg === 0 && task.inputs
        ? task.inputs.map((sources) => rereadable({ ...task.spec, sources }, host))
        : [unclosable(approach(records))]
    const f = code.values[op.value] as (index: number, ...inputs: Iterable<unknown>[]) => unknown
    try {
      const returned: unknown = await scope.run(() => f(task.indexes[leg], ...inputs))
      if (Array.isArray(returned)) records = returned
      else if (has<Iterable<unknown>>(returned, Symbol.iterator)) records = blamed(op.label, returned)
      else if (has<AsyncIterable<unknown>>(returned, Symbol.asyncIterator))
        records = blamedAsync(op.label, returned, run)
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
        started = performance.now()
      }
    } finally {
      scope.run(() => loop.return(undefined))
    }
  }

  const source = new EngineBatches(task.spec, host)
  try {
    const records = await throughLegs(run, source)
    if (has<AsyncIterable<unknown>>(records, Symbol.asyncIterator)) {
      for await (const record of records) {
        yield* push([record])
        if (pace.records >= pace.limit) break
        // The next may be long in coming, and a stream must not keep this one back.
        yield pace.records
      }
    } else {
      yield* push(records)
    }
    yield pace.records
  } catch (error) {
    // After a `partitions` step, the record last read need not be the one that failed.
    const isLocated = source.isBlamed || code.loops.legs.length === 0
    throw withSubject(withLocation(error, isLocated ? source.locate() : null), code.script.sink)
  } finally {
    run.intake = source.intake
    source.close()
  }
}
