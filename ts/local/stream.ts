// `for await`: the last stage runs on the driver, and only as far as the loop has asked.

import { commitTask } from '../backend/commit-task'
import { type BlockRef, release } from '../backend/engine/blocks'
import type { Scheduler } from '../backend/scheduler'
import { decodeRecords, Encoder } from '../codec'
import { unlessAborted, yielder } from '../common/waiting'
import { userFunctionsOf } from '../planner/compile-stage'
import type { Stage } from '../planner/stage-graph'
import { Code } from '../runtime/code'
import { Host } from '../runtime/host'
import { type Interpretation, interpret } from '../runtime/interpret'
import { mayAwait } from '../runtime/script'
import { TaskScope } from '../shared/task-scope'
import { Replan } from './dispatch'
import { StageAttempt } from './stage'

const STREAMED = new Replan({ kind: 'capture', reason: 'is streamed' })

export async function* streamPartition(
  scheduler: Scheduler,
  planned: Stage,
  partition: number,
): AsyncGenerator<unknown[], void> {
  const { job, functions } = scheduler
  const borrowed: BlockRef[] = []
  const stage = await StageAttempt.create(
    scheduler,
    planned,
    await scheduler.inputsOf(planned, [partition], borrowed),
    STREAMED,
  )
  const [{ pipeline, describe, onStart }] = stage.assignments
  const { compiled } = pipeline
  const code = new Code(compiled.script, functions.asCalled(compiled.values, userFunctionsOf(compiled)))
  const task = describe()
  const scope = new TaskScope(mayAwait(code.script))
  const pause = yielder(job.signal)
  // Records pass through their encoding, as those of `collect` do, so the loop gets copies.
  const sink = new Encoder()
  const run: Interpretation = { code, task, scope, host: new Host(code, scope, task), signal: job.signal }
  const slices = interpret(run, sink)
  let hasFailed = false
  onStart('driver')
  try {
    while (!(await unlessAborted(slices.next(), job.signal)).done) {
      if (sink.length > 0) yield decodeRecords(sink.take())
      await pause()
    }
  } catch (error) {
    hasFailed = true
    // The records before the one that failed are the loop's to see.
    if (sink.length > 0 && !job.signal.aborted) yield decodeRecords(sink.take())
    throw error
  } finally {
    // After a cancellation it may be stuck in a user's promise.
    const closed = slices.return().catch(() => undefined)
    if (!job.signal.aborted) await closed
    const updates = scope.finish()
    if (!hasFailed && run.metrics) commitTask(job, run.metrics, updates)
    stage.end(hasFailed ? 'failed' : 'succeeded')
    release(borrowed)
  }
}
