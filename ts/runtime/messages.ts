// What the driver and a worker say to each other. A worker runs one task at a time.

import type { Parcel } from '../closure'
import type { Thrown } from '../codec/thrown'
import type { Outcome } from '../native/specs'
import type { AccumulatorUpdates } from '../shared/task-scope'
import type { Script, Task } from './script'

/** A stage's JavaScript, with its values packed for another thread. */
export interface Shipment {
  readonly script: Script
  readonly parcel: Parcel
}

export type ToWorker =
  | {
      readonly kind: 'task'
      readonly task: Task
      /** Absent if it is the one that the worker ran last. */
      readonly shipment: Shipment | undefined
      /** Those that the worker has not had yet. */
      readonly broadcasts: readonly (readonly [id: number, data: unknown])[]
    }
  | { readonly kind: 'cancel' }
  | { readonly kind: 'dropBroadcast'; readonly id: number }

export interface Finished {
  readonly outcome: Outcome
  readonly updates: AccumulatorUpdates
}

export type FromWorker =
  | ({ readonly kind: 'finished' } & Finished)
  | { readonly kind: 'failed'; readonly error: Thrown }
  /** The functions turned out to need the driver, and have had no effect on what they captured. */
  | { readonly kind: 'needsDriver'; readonly reason: string }
