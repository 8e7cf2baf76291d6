// Runs one task to its end on this thread.

import { copyOf, Encoder } from '../codec'
import { addon } from '../native/addon'
import type { TaskResult } from '../native/specs'
import type { TaskScope } from '../shared/task-scope'
import type { Code } from './code'
import type { Folder } from './folder'
import { FLUSH_BYTES, type RecordSink } from './fuse'
import { Host } from './host'
import { type Interpretation, interpret } from './interpret'
import { isInterpreted, type Task } from './script'

/** Called every few milliseconds. It may let other work run, or stop the task by throwing. */
export type Pause = () => Promise<void> | undefined

const DISCARD: RecordSink = { length: 0, write() {} }

class FoldSink implements RecordSink {
  readonly length = 0
  /** The state, once a record has come. */
  readonly states: unknown[] = []
  readonly #folder: Folder
  readonly #start: Folder['create']

  constructor({ script, sinkFolder }: Code) {
    this.#folder = sinkFolder as Folder
    // A reducer may change its first argument, which must then not be a record that something else holds.
    const isReduce = script.sinkFold?.create === undefined && script.sinkFold?.zero === undefined
    this.#start = isReduce ? copyOf : this.#folder.create
  }

  write(record: unknown): void {
    const { states } = this
    states[0] = states.length > 0 ? this.#folder.update(states[0], record) : this.#start(record)
  }
}

export async function execute(
  code: Code,
  task: Task,
  scope: TaskScope,
  signal: AbortSignal,
  pause: Pause,
): Promise<TaskResult> {
  const host = new Host(code, scope, task)
  const inEngine = <T>(call: () => T): T => {
    try {
      return call()
    } catch (error) {
      throw host.failure(error)
    }
  }
  const spec = JSON.stringify(task.spec)
  if (!isInterpreted(code.script)) return JSON.parse(inEngine(() => addon().runTaskHere(spec, host.callback)))

  const { output: into } = code.script
  const encoder = new Encoder()
  const folded = into === 'fold' ? new FoldSink(code) : undefined
  const output = inEngine(() => new (addon().TaskOutput)(spec))
  const flush = (): void => inEngine(() => output.push(encoder.take(), host.callback))
  try {
    const run: Interpretation = { code, task, scope, host, signal }
    let records = 0
    for await (records of interpret(run, into === 'sink' ? encoder : (folded ?? DISCARD))) {
      if (encoder.length >= FLUSH_BYTES) flush()
      await pause()
    }
    for (const state of folded?.states ?? []) encoder.write(state)
    flush()
    return { ...JSON.parse(inEngine(() => output.finish(host.callback))), ...run.metrics, records }
  } finally {
    output.close()
  }
}
