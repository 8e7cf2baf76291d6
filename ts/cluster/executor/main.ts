// A Node process of one of Spark's executors. This thread talks to the JVM, and a worker runs the tasks, one at a time.
// So however a function behaves, the process notices when it is no longer wanted.

import { serialize } from 'node:v8'
import { Engine, EngineJob } from '../../backend/engine/engine'
import { WorkerPool, type WorkerReply } from '../../backend/engine/workers'
import { messageIn, packThrown, type Thrown } from '../../codec/thrown'
import { addon } from '../../native/addon'
import { engineFailure } from '../../native/errors'
import type { Id, SinkSpec, TaskResult } from '../../native/specs'
import { sectionsOf, shuffleBlocksOf } from '../../native/transport'
import { workerDied } from '../../runtime/failures'
import type { Finished } from '../../runtime/messages'
import type { Label } from '../../runtime/script'
import type { Message } from '../protocol/frames'
import { cannotTravel } from '../protocol/refusals'
import type { Report, TaskPlan } from '../protocol/tasks'
import { bind } from './bind'
import { takeIn } from './inputs'
import { LinkClosed, receiveLater, send } from './link'
import { broadcastOf, stageIn } from './stages'

const [memory, spillDirectory] = process.argv.slice(2)

const workers = new WorkerPool(broadcastOf)
const unwanted = new AbortController()
let engine: Engine | undefined
/** The next task. It is waited for while one runs too, since that is how the end of the link shows. */
let next: Promise<Message> | undefined

/** Gives a running task its moment to clear up. Then ends this process, and what its tasks started if it leads their group. */
async function vanish(): Promise<never> {
  unwanted.abort()
  await workers.stop()
  try {
    process.kill(-process.pid, 'SIGKILL')
  } finally {
    process.kill(process.pid, 'SIGKILL')
  }
  throw new LinkClosed()
}

/** An error that the worker has packed already. */
class Relayed {
  constructor(readonly thrown: Thrown) {}
}

function finishedBy(reply: WorkerReply, label: Label): Finished {
  if (reply.kind === 'finished') return reply
  if (reply.kind === 'failed') throw new Relayed(reply.error)
  if (reply.kind === 'notNumbers') throw new Error('a task on a cluster folds any values')
  throw reply.kind === 'died' ? workerDied(label, reply.cause, 'died') : cannotTravel(label, reply.reason)
}

function blocksOf(sink: SinkSpec, { output }: TaskResult): Iterable<Buffer> {
  if (sink.kind === 'count' || sink.kind === 'file') return []
  return sink.kind === 'shuffle' ? shuffleBlocksOf(output, sink) : sectionsOf(output)
}

function spilledBy({ id }: Engine): number {
  return JSON.parse(addon().usage(id)).spilled
}

async function run({ fields: [blob, description, attempt] }: Message): Promise<void> {
  engine ??= new Engine({
    threads: 1,
    memory: Number(memory),
    spillDirectory,
    compile: true,
    debug: false,
    excludedRules: [],
  })
  const stage = stageIn(Number(blob))
  if (process.env.TZ !== stage.timeZone) process.env.TZ = stage.timeZone
  // It starts while the input comes in.
  workers.start(1)
  const plan: TaskPlan = JSON.parse(String(description))
  const { binary } = stage.pipelines[plan.pipeline]
  const spilledBefore = spilledBy(engine)
  const job = new EngineJob(engine, { signal: unwanted.signal })
  try {
    const inputs: Id[] = []
    for (const [at, input] of plan.inputs.entries()) inputs.push(await takeIn(job, at, input))
    const task = bind(job.id, stage, plan, inputs, `${plan.position}-${attempt}`)
    const { sink } = task.spec
    next = receiveLater().catch(vanish)
    const { outcome, updates } = finishedBy(await workers.run(binary, task, job.signal), binary.script.sink)
    const written = sink.kind === 'file' ? sink.path : undefined
    const spilled = spilledBy(engine) - spilledBefore
    const report: Report = { stage: stage.id, position: plan.position, outcome, updates, spilled, written }
    send('report', serialize(report))
    for (const block of blocksOf(sink, outcome)) send('block', block)
    send('end')
  } finally {
    job.end()
  }
}

/** The text is for Spark's log and page. */
function tellFailure(error: unknown): void {
  const thrown = error instanceof Relayed ? error.thrown : packThrown(engineFailure(error))
  send('failed', messageIn(thrown), serialize(thrown))
}

async function serve(): Promise<void> {
  for (;;) {
    const message = await (next ?? receiveLater())
    next = undefined
    await run(message).catch((error: unknown) => {
      if (error instanceof LinkClosed || unwanted.signal.aborted) throw new LinkClosed()
      tellFailure(error)
    })
  }
}

process.on('SIGTERM', vanish)
serve().catch((error: unknown) => {
  if (!(error instanceof LinkClosed)) console.error(error)
  return vanish()
})
