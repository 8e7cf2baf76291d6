// `for await`: the last stage runs on the driver, and only as far as the loop has asked.

import type { EngineJob } from '../backend/engine/engine'
import { release } from '../backend/engine/kept'
import { decodeRecords, Encoder } from '../codec'
import { unlessAborted, yielder } from '../common/waiting'
import type { Node } from '../lineage/node'
import type { Held, Target } from '../planner/parts'
import type { Planner } from '../planner/planner'
import { Host } from '../runtime/host'
import { interpret } from '../runtime/interpret'
import { type Label, mayAwait } from '../runtime/script'
import { commitUpdates, TaskScope } from '../shared/task-scope'
import { Replan } from './dispatch'
import { Stage } from './stage'

export async function* streamPartition(
  scheduler: Planner & { readonly job: EngineJob },
  node: Node,
  partition: number,
  label: Label,
): AsyncGenerator<unknown[], void> {
  const { job } = scheduler
  const borrowed: Held[] = []
  const target: Target = { label, sink: () => ({ kind: 'count' }), isWhole: true, isQuiet: true }
  const stage = new Stage(
    job,
    await scheduler.prepare(node, [partition], borrowed),
    target,
    new Replan('it is streamed'),
  )
  const [{ pipeline, task, onStart }] = stage.assignments
  const { code } = pipeline
  const scope = new TaskScope(mayAwait(code.script))
  const pause = yielder(job.signal)
  // Records pass through their encoding, as those of `collect` do, so the loop gets copies.
  const sink = new Encoder()
  const slices = interpret({ code, task, scope, host: new Host(code, scope), signal: job.signal }, sink)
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
    if (!hasFailed) commitUpdates(updates)
    stage.end(hasFailed ? 'failed' : 'succeeded')
    release(borrowed)
  }
}
