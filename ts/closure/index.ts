// Moves a stage's functions, with all that they capture, from the driver to a worker.
//
//   driver   scopes, variables   what each free name stands for, read through the inspector
//            tracer              follows those values through the code, and refuses a write
//            cargo, code         copies what is needed, and prepares each function's text
//   worker   parcel, guard       rebuilds it frozen, and reports any write that the tracer could not see

import { knownClasses } from '../codec/classes'
import { PairddError } from '../common/errors'
import { sourceOf } from '../snapshot/origin'
import { constructorOf } from '../snapshot/writer'
import { refreshBuiltins } from './builtins'
import type { Parcel } from './deserializer'
import { Refusal } from './refusal'
import { Tracer } from './tracer'

export { broadcastParcel, dropBroadcast, receiveBroadcast } from '../shared/broadcast'
export { type Parcel, takeViolation, unpack } from './deserializer'

/** `reason` finishes the sentence "The function ...", about the value at `index`. */
export type Shipped =
  | { readonly ok: true; readonly parcel: Parcel }
  | { readonly ok: false; readonly index: number; readonly reason: string }

/** How many of the latest classes to have been in a record, or in a stage, go with each stage. */
const MAX_RECORD_CLASSES = 64
const MAX_CLASSES_OF_ONE_SOURCE = 3
const MAX_CLASSES_SEARCHED = 1000

/**
 * Packs a stage's functions and other values as they are now, or says why they must run on the driver.
 * Throws only `NOT_ALLOWED_IN_TASK`, for a function that captures an RDD or a context.
 */
export function ship(values: readonly unknown[]): Shipped {
  // A record may be an instance of a class that no function names. If such a class cannot be shipped, it goes without
  // its methods, and the stage stays on workers unless it does call one.
  const withoutMethods = new Set<object>()
  const leftOut = new Set<object>()
  for (;;) {
    let index = 0
    let adding: object | undefined
    try {
      refreshBuiltins()
      const tracer = new Tracer()
      for (; index < values.length; index++) tracer.add(values[index])
      index = 0
      for (const prototype of recordClasses()) {
        adding = prototype
        if (!leftOut.has(prototype)) tracer.addClass(prototype, !withoutMethods.has(prototype))
      }
      adding = undefined
      return { ok: true, parcel: tracer.finish(values) }
    } catch (error) {
      if (adding) (withoutMethods.has(adding) ? leftOut : withoutMethods).add(adding)
      else if (error instanceof PairddError && error.code === 'NOT_ALLOWED_IN_TASK') throw error
      else return { ok: false, index, reason: reasonFor(error) }
    }
  }
}

/** A class declared in a function is a new one at each call. Of those, only the latest are likely to be in use. */
function recordClasses(): object[] {
  const counts = new Map<string, number>()
  return knownClasses()
    .slice(-MAX_CLASSES_SEARCHED)
    .reverse()
    .filter((prototype) => {
      const owner = constructorOf(prototype)
      const source = owner ? sourceOf(owner) : ''
      const count = (counts.get(source) ?? 0) + 1
      counts.set(source, count)
      return count <= MAX_CLASSES_OF_ONE_SOURCE
    })
    .slice(0, MAX_RECORD_CLASSES)
}

function reasonFor(error: unknown): string {
  if (error instanceof Refusal) return error.message
  return `captures something that cannot be read (${error instanceof Error ? error.message : 'it threw'})`
}
