// Runs the tasks of one stage, each where its functions can run, and moves them when that turns out to be elsewhere.

import type { EngineJob } from '../backend/engine/engine'
import { PairddError } from '../common/errors'
import type { Place } from '../common/observer'
import { unlessAborted, yielder } from '../common/waiting'
import { addon } from '../native/addon'
import type { HostCallback, TaskResult } from '../native/specs'
import { isOutOfMemory, workerDied } from '../runtime/failures'
import { Host, NotNumbers } from '../runtime/host'
import type { Finished, TaskBinary } from '../runtime/messages'
import { isInterpreted, mayAwait, type Task } from '../runtime/script'
import { TaskScope } from '../shared/task-scope'
import type { DriverReason } from '../snapshot/refusal'
import type { DriverCode, RunningPipeline } from './pipeline'

const ATTEMPTS = 4
/** About what starting the workers costs, in milliseconds. Less JavaScript than this is quicker on the driver. */
const WORKER_START = 40
/** How long one batch of records that fell back may hold the driver, in milliseconds. */
const MOST_FALLBACK = 100
/** A task with less input than this needs little memory, and may run beside those of a long job. */
const SMALL_TASK_BYTES = 16 << 20

/** The rest of the stage must be planned again. */
export class Replan extends Error {
  /** Why it needs the driver; absent if its fold met a value that is not a number. */
  readonly driverReason: DriverReason | undefined

  constructor(driverReason?: DriverReason) {
    super(driverReason?.reason)
    this.driverReason = driverReason
  }
}

export interface Assignment {
  readonly pipeline: RunningPipeline
  readonly bytes: number
  /** It loads the pipeline into the engine. */
  readonly describe: () => Task
  /** Told of each attempt. */
  readonly onStart: (place: Place) => void
}

export class Dispatcher {
  readonly #job: EngineJob
  readonly #started = performance.now()
  readonly #pause: () => Promise<void> | undefined
  /** Tasks on the driver run one at a time and in order, so that writes to captured state are repeatable. */
  #driverQueue: Promise<unknown> = Promise.resolve()
  #startsOnDriver: boolean

  /** A stage that `isSmall` stays on the driver unless it proves slow. */
  constructor(job: EngineJob, isSmall: boolean) {
    this.#job = job
    this.#pause = yielder(job.signal)
    this.#startsOnDriver = isSmall
  }

  /** Resolves or rejects only when no task is running any more. */
  async run(
    assignments: readonly Assignment[],
    onFinished: (index: number, finished: Finished) => void,
  ): Promise<void> {
    const { signal, engine } = this.#job
    const running = new Set<number>()
    let next = 0
    let replan: Replan | undefined
    const failures = new Map<number, unknown>()
    const loop = async (): Promise<void> => {
      while (next < assignments.length && !replan && failures.size === 0) {
        const index = next++
        running.add(index)
        try {
          onFinished(index, await this.#runOne(assignments[index]))
        } catch (error) {
          if (error instanceof Replan || error instanceof NotNumbers)
            replan ??= error instanceof Replan ? error : new Replan()
          else failures.set(index, error)
        }
        running.delete(index)
        if (failures.size === 0 || replan) continue
        // A function may have failed only for want of a write that an earlier task is about to make.
        const failed = Math.min(...failures.keys())
        const error = failures.get(failed)
        const isUsers = error instanceof PairddError && error.code === 'USER_FUNCTION_FAILED'
        if (!isUsers || ![...running].some((other) => other < failed && assignments[other].pipeline.mayWrite))
          this.#job.end(error)
      }
    }
    const shipped = [...new Set(assignments.map(({ pipeline }) => pipeline))].filter(
      ({ compiled }) => compiled.place === 'worker',
    )
    this.#startsOnDriver &&= shipped.length > 0 && shipped.every((pipeline) => pipeline.mayStartOnDriver)
    const first = loop()
    if (this.#startsOnDriver) await atMost(WORKER_START, first)
    this.#startsOnDriver = false
    await Promise.all([
      first,
      ...Array.from({ length: Math.min(engine.settings.threads, assignments.length) - 1 }, loop),
    ])
    signal.throwIfAborted()
    if (replan) throw replan
  }

  async #runOne(assignment: Assignment): Promise<Finished> {
    const { pipeline, bytes } = assignment
    const { place, script } = pipeline.compiled
    const staysHere = place === 'driver' || (place === 'worker' && this.#startsOnDriver)
    const triesEngine = (): boolean =>
      staysHere || (place === 'native' && !(pipeline.overloadsDriver && pipeline.binary))
    const elsewhere = (): Promise<Finished> =>
      this.#job.engine.slots.use(this.#job, bytes < SMALL_TASK_BYTES, async () => {
        while (triesEngine()) {
          const finished = await this.#inEngine(assignment)
          if (finished) return finished
        }
        return this.#onWorker(assignment)
      })
    if (!staysHere) return elsewhere()
    const finished = this.#driverQueue.then(isInterpreted(script) ? () => this.#onDriver(assignment) : elsewhere)
    this.#driverQueue = finished
    return finished
  }

  async #onDriver({ pipeline, describe, onStart }: Assignment): Promise<Finished> {
    const { execute } = require('../runtime/execute') as typeof import('../runtime/execute')
    const { signal } = this.#job
    await this.#pause()
    onStart('driver')
    const own = pipeline.forTask
    const scope = new TaskScope(mayAwait(own.code.script))
    return guarded(
      () => own,
      inScope(scope, unlessAborted(execute(own.code, describe(), scope, signal, this.#pause), signal)),
    )
  }

  /** Gives nothing if the task must start again, on a worker if it can. That is safe, as compiled functions are pure. */
  async #inEngine({ pipeline, describe, onStart }: Assignment): Promise<Finished | undefined> {
    const isNative = pipeline.compiled.place === 'native'
    onStart(isNative ? 'native' : 'driver')
    const task = describe()
    const scope = new TaskScope(false)
    let own = pipeline.forTask
    const host = new Host(own.code, scope, task)
    // With nowhere else to go, the driver takes whatever falls back.
    const mayMove = isNative && !pipeline.overloadsDriver
    let hasMoved = false
    const answerOrMove: HostCallback = (...request) => {
      hasMoved ||= pipeline.overloadsDriver
      if (hasMoved) return -1
      own = pipeline.forFallback
      host.code = own.code
      const { within } = require('./watchdog') as typeof import('./watchdog')
      const started = performance.now()
      const reply = scope.run(() => within(MOST_FALLBACK, () => host.callback(...request)))
      pipeline.hostTime += performance.now() - started
      const isBottleneck = pipeline.hostTime > Math.max(2 * WORKER_START, 0.6 * (performance.now() - this.#started))
      if (!reply || (isBottleneck && pipeline.binary)) pipeline.overloadsDriver = true
      hasMoved = !reply
      return reply?.value ?? -1
    }
    const callback: HostCallback = (...request) => {
      try {
        return answerOrMove(...request)
      } catch (error) {
        return host.fail(error)
      }
    }
    const running = addon().runTask(this.#job.engine.id, JSON.stringify(task.spec), mayMove ? callback : host.callback)
    const outcome = running.then(JSON.parse, (error: unknown) => Promise.reject(host.failure(error)))
    return guarded(() => own, inScope(scope, outcome)).catch((error: unknown) =>
      hasMoved ? undefined : Promise.reject(error),
    )
  }

  async #onWorker({ pipeline, describe, onStart }: Assignment): Promise<Finished> {
    const { signal, engine } = this.#job
    const { unpackThrown } = require('../codec/thrown') as typeof import('../codec/thrown')
    for (let attempt = 1; ; attempt++) {
      onStart('worker')
      const reply = await engine.workers.run(pipeline.binary as TaskBinary, describe(), signal)
      if (reply.kind === 'finished') return reply
      if (reply.kind === 'needsDriver') throw new Replan(reply.reason)
      if (reply.kind === 'notNumbers') throw new Replan()
      if (reply.kind === 'failed') throw unpackThrown(reply.error)
      const { cause } = reply
      if (attempt < ATTEMPTS && !isOutOfMemory(cause)) continue
      throw workerDied(pipeline.compiled.script.sink, cause, `died in each of ${ATTEMPTS} attempts`)
    }
  }
}

/** However a task on copies ended, it does not count if it tried to write to them. */
async function guarded(ran: () => DriverCode, running: Promise<Finished>): Promise<Finished> {
  await running.catch(() => undefined)
  const violation = ran().takeViolation?.()
  if (violation) throw new Replan(violation)
  return running
}

async function inScope(scope: TaskScope, running: Promise<TaskResult>): Promise<Finished> {
  const outcome = await running.catch((error: unknown) => {
    scope.finish()
    throw error
  })
  return { outcome, updates: scope.finish() }
}

function atMost(milliseconds: number, work: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, milliseconds)
    work.then(() => {
      clearTimeout(timer)
      resolve()
    })
  })
}
