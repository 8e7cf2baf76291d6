// Runs the tasks of one stage, each where its functions can run, and moves them when that turns out to be elsewhere.

import type { EngineJob } from '../backend/engine/engine'
import type { Place } from '../common/observer'
import { unlessAborted, yielder } from '../common/waiting'
import { addon } from '../native/addon'
import { type HostCallback, type Outcome, Request } from '../native/specs'
import { type Placement, placeOf, type Shipped, ship } from '../planner/placement'
import { Code } from '../runtime/code'
import { isOutOfMemory, workerDied } from '../runtime/failures'
import { Host, SINK_TABLE } from '../runtime/host'
import type { Finished, Shipment } from '../runtime/messages'
import { isInterpreted, mayAwait, plainScript, type Task } from '../runtime/script'
import { TaskScope } from '../shared/task-scope'

const ATTEMPTS = 4
/** About what starting the workers costs, in milliseconds. Less JavaScript than this is quicker on the driver. */
const WORKER_START = 40

/** A counted loop or a blocking call, with which a few records may be a lot of work. */
const MAY_RUN_LONG = /\b(while|do)\s*[({]|\bfor\s*\([^;{}]*;|Sync\b|\bAtomics\b/

/** The rest of the stage must be planned again. */
export class Replan extends Error {
  /** Why it needs the driver; absent if it only must not be cut into pieces. */
  readonly driverReason: string | undefined

  constructor(driverReason?: string) {
    super(driverReason)
    this.driverReason = driverReason
  }
}

/** What the tasks on one route share. */
export class Pipeline {
  readonly placement: Placement
  /** Whether its partitions were cut into pieces on the promise that the sink folds only numbers. */
  reliesOnNumbers = false
  /** Set when compiled steps hand back so many records that the driver cannot keep up. */
  overloadsDriver = false
  hostTime = 0
  #shipped: Shipped | undefined
  #shipment: Shipment | undefined
  #code: Code | undefined
  #mayRunLong: boolean | undefined

  constructor(placement: Placement) {
    this.placement = placement
    this.#shipped = placement.shipped
  }

  /** The driver can neither interrupt a call nor run two at once, so such functions go to workers whatever the input. */
  get mayRunLong(): boolean {
    const shells = this.#shipped && 'parcel' in this.#shipped ? this.#shipped.parcel.graph.shells : []
    this.#mayRunLong ??=
      this.placement.script.isConnected ||
      shells.some(
        (shell) =>
          shell.kind === 'custom' && shell.custom.kind === 'function' && MAY_RUN_LONG.test(shell.custom.text ?? ''),
      )
    return this.#mayRunLong
  }

  /** The original functions, for the driver. */
  get code(): Code {
    this.#code ??= new Code(this.placement.script, this.placement.values)
    return this.#code
  }

  /** Absent if the functions cannot go to a worker. */
  get shipment(): Shipment | undefined {
    this.#shipped ??= ship(this.placement.values)
    if ('parcel' in this.#shipped)
      this.#shipment ??= { script: plainScript(this.placement.script), parcel: this.#shipped.parcel }
    return this.#shipment
  }
}

export interface Assignment {
  readonly pipeline: Pipeline
  readonly task: Task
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
    let next = 0
    let replan: Replan | undefined
    const lane = async (): Promise<void> => {
      try {
        while (next < assignments.length && !replan) {
          const index = next++
          onFinished(index, await this.#runOne(assignments[index]))
        }
      } catch (error) {
        if (error instanceof Replan) replan ??= error
        // A task that ran beside one which needed the driver may have failed only for want of its writes.
        else if (!replan) this.#job.end(error)
      }
    }
    const shipped = assignments.filter(({ pipeline }) => placeOf(pipeline.placement) === 'worker')
    this.#startsOnDriver &&= shipped.length > 0 && !shipped.some(({ pipeline }) => pipeline.mayRunLong)
    const first = lane()
    if (this.#startsOnDriver) await atMost(WORKER_START, first)
    this.#startsOnDriver = false
    await Promise.all([
      first,
      ...Array.from({ length: Math.min(engine.settings.threads, assignments.length) - 1 }, lane),
    ])
    signal.throwIfAborted()
    if (replan) throw replan
  }

  async #runOne(assignment: Assignment): Promise<Finished> {
    const { pipeline } = assignment
    const { signal, engine } = this.#job
    const place = placeOf(pipeline.placement)
    const staysHere = place === 'driver' || (place === 'worker' && this.#startsOnDriver)
    const triesEngine = (): boolean => staysHere || (place === 'native' && !pipeline.overloadsDriver)
    const elsewhere = (): Promise<Finished> =>
      engine.slots.use(
        signal,
        async () => (triesEngine() && (await this.#inEngine(assignment))) || this.#onWorker(assignment),
      )
    if (!staysHere) return elsewhere()
    const finished = this.#driverQueue.then(
      isInterpreted(pipeline.placement.script) ? () => this.#onDriver(assignment) : elsewhere,
    )
    this.#driverQueue = finished
    return finished
  }

  async #onDriver({ pipeline: { code }, task, onStart }: Assignment): Promise<Finished> {
    const { execute } = require('../runtime/execute') as typeof import('../runtime/execute')
    await this.#pause()
    onStart('driver')
    const scope = new TaskScope(mayAwait(code.script))
    return inScope(scope, unlessAborted(execute(code, task, scope, this.#job.signal, this.#pause), this.#job.signal))
  }

  /** Gives nothing if the task should move to a worker. It can start over there, as compiled functions are pure. */
  async #inEngine({ pipeline, task: { spec }, onStart }: Assignment): Promise<Finished | undefined> {
    onStart(placeOf(pipeline.placement) === 'native' ? 'native' : 'driver')
    const scope = new TaskScope(false)
    const host = new Host(pipeline.code, scope)
    let replan: Replan | undefined
    const callback: HostCallback = (request, table, ids, records) => {
      if (pipeline.reliesOnNumbers && request !== Request.Steps && table === SINK_TABLE) replan = new Replan()
      if (replan || pipeline.overloadsDriver) return -1
      const started = performance.now()
      const reply = host.callback(request, table, ids, records)
      this.#noteHostTime(pipeline, performance.now() - started)
      return reply
    }
    try {
      const outcome = addon().runTask(this.#job.engine.id, JSON.stringify(spec), callback)
      return await inScope(scope, outcome.then(JSON.parse))
    } catch (error) {
      if (!replan && pipeline.overloadsDriver) return undefined
      throw replan ?? host.failure(error)
    }
  }

  #noteHostTime(pipeline: Pipeline, time: number): void {
    pipeline.hostTime += time
    const isBottleneck = pipeline.hostTime > Math.max(2 * WORKER_START, 0.6 * (performance.now() - this.#started))
    if (isBottleneck && placeOf(pipeline.placement) === 'native' && !pipeline.reliesOnNumbers) {
      pipeline.overloadsDriver = pipeline.shipment !== undefined
    }
  }

  async #onWorker({ pipeline, task, onStart }: Assignment): Promise<Finished> {
    const { signal, engine } = this.#job
    const { unpackThrown } = require('../codec/thrown') as typeof import('../codec/thrown')
    for (let attempt = 1; ; attempt++) {
      onStart('worker')
      const reply = await engine.workers.run(pipeline.shipment as Shipment, task, signal)
      if (reply.kind === 'finished') return reply
      if (reply.kind === 'needsDriver') throw new Replan(reply.reason)
      if (reply.kind === 'failed') throw unpackThrown(reply.error)
      const { cause } = reply
      if (attempt < ATTEMPTS && !isOutOfMemory(cause)) continue
      throw workerDied(pipeline.placement.script.sink, cause, `died in each of ${ATTEMPTS} attempts`)
    }
  }
}

async function inScope(scope: TaskScope, running: Promise<Outcome>): Promise<Finished> {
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
