// A stage's script, made ready to run on this thread. All its tasks here share it, and so share V8's optimised code.

import { type Folder, folderOf } from './folder'
import { type Input, MOST_FUSED_STEPS, type PullLoop, type PushLoop, pullLoop, pushLoop } from './fuse'
import type { Op, Script } from './script'

/** A `partitions` step, and the loop that leads up to it. */
export interface Leg {
  readonly approach: PullLoop<Input>
  readonly op: Op
}

export interface Loops {
  readonly legs: readonly Leg[]
  /** The steps after the last leg. */
  readonly finish: PushLoop<Input>
}

export class Code {
  readonly script: Script
  readonly values: readonly unknown[]
  readonly sourceFolder: Folder | undefined
  readonly sinkFolder: Folder | undefined
  #loops: Loops | undefined
  #fallback: PullLoop<Input> | undefined

  constructor(script: Script, values: readonly unknown[]) {
    this.script = script
    this.values = values
    this.sourceFolder = script.sourceFold && folderOf(script.sourceFold, values)
    this.sinkFolder = script.sinkFold && folderOf(script.sinkFold, values)
  }

  /** The compiled steps as JavaScript. */
  get fallback(): PullLoop<Input> {
    this.#fallback ??= pullLoop(this.script.compiled, this.values, false)
    return this.#fallback
  }

  get loops(): Loops {
    this.#loops ??= this.#fuse()
    return this.#loops
  }

  #fuse(): Loops {
    const legs: Leg[] = []
    let run: Op[] = []
    for (const op of this.script.interpreted) {
      if (op.kind !== 'partitions') {
        run.push(op)
        continue
      }
      const isDirect = legs.length > 0 && run.length === 0
      legs.push({ approach: isDirect ? once : pullLoop(run, this.values, legs.length === 0), op })
      run = []
    }
    const batched = legs.length === 0
    if (run.length <= MOST_FUSED_STEPS) return { legs, finish: pushLoop(run, this.values, batched) }
    const most = pullLoop(run.slice(0, -1), this.values, batched)
    const last = pushLoop(run.slice(-1), this.values, false)
    return { legs, finish: (input, sink, pace) => last(most(input), sink, pace) }
  }
}

function* once(input: Input): Generator<unknown> {
  yield* input as Iterable<unknown>
}
