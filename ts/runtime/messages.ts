// What the driver and a worker say to each other. A worker runs one task at a time.

import type { SerializedClosure } from '../closure'
import type { Thrown } from '../codec/thrown'
import type { TaskResult } from '../native/specs'
import type { AccumulatorUpdates } from '../shared/task-scope'
import type { DriverReason } from '../snapshot/refusal'
import type { Script, Task } from './script'

/** A pipeline's JavaScript, with its values serialized for another thread. Pipelines may share the closure. */
export interface TaskBinary {
  readonly script: Script
  readonly closure: SerializedClosure
}

export type ToWorker =
  | {
      readonly kind: 'task'
      readonly task: Task
      /** Each is absent if it is the one that the worker ran last. */
      readonly script: Script | undefined
      readonly closure: SerializedClosure | undefined
      /** Those that the worker has not had yet. */
      readonly broadcasts: readonly (readonly [id: number, data: unknown])[]
    }
  | { readonly kind: 'cancel' }
  | { readonly kind: 'dropBroadcast'; readonly id: number }

export interface Finished {
  readonly outcome: TaskResult
  readonly updates: AccumulatorUpdates
}

export type FromWorker =
  | ({ readonly kind: 'finished' } & Finished)
  | { readonly kind: 'failed'; readonly error: Thrown }
  /** The functions turned out to need the driver, and have had no effect on what they captured. */
  | { readonly kind: 'needsDriver'; readonly reason: DriverReason }
  /** See `Task.foldsOnlyNumbers`. */
  | { readonly kind: 'notNumbers' }
