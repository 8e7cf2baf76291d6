// Moves a stage's functions, with all that they capture, from the driver to a worker.
//
//   driver   captures, scopes, variables   what each free name stood for when the action was called
//            tracer                        follows those values through the code, and refuses a write
//            serializer, code              copies what is needed, and prepares each function's text
//   worker   deserializer                  rebuilds it frozen, and reports any write that the tracer could not see

import { knownClasses } from '../codec/classes'
import { PairddError } from '../common/errors'
import { sourceOf } from '../snapshot/origin'
import { type DriverReason, Refusal } from '../snapshot/refusal'
import { constructorOf } from '../snapshot/writer'
import { refreshBuiltins } from './builtins'
import { type Deserialized, deserialize, type SerializedClosure } from './deserializer'
import { Tracer } from './tracer'

export { dropBroadcast, receiveBroadcast, serializedBroadcast } from '../shared/broadcast'
export { type Deserialized, type SerializedClosure, takeViolation, unpack } from './deserializer'

/** A refusal is about the value at `index`. */
export type Shipped =
  | {
      readonly ok: true
      readonly closure: SerializedClosure
      /** What a worker would get, for the driver to run. It is made on first use. */
      copy(): Deserialized
    }
  | ({ readonly ok: false; readonly index: number } & DriverReason)

export interface ShipOptions {
  /** The values of pairdd's own making. */
  readonly internal?: ReadonlySet<unknown>
  /** Whether only the driver will run the copy, and so has the records' classes already. */
  readonly staysHere?: boolean
}

/** How many of the latest classes to have been in a record, or in a stage, go with each stage. */
const MAX_RECORD_CLASSES = 64
const MAX_CLASSES_OF_ONE_SOURCE = 3
const MAX_CLASSES_SEARCHED = 1000

/**
 * Packs a stage's functions and other values as they are now, or says why they must run on the driver.
 * Throws only `NOT_ALLOWED_IN_TASK`, for a function that captures an RDD or a context.
 */
export function ship(
  values: readonly unknown[],
  { internal = new Set(), staysHere = false }: ShipOptions = {},
): Shipped {
  // A record may be an instance of a class that no function names. If such a class cannot be shipped, it goes without
  // its methods, and the stage stays on workers unless it does call one.
  const withoutMethods = new Set<object>()
  const leftOut = new Set<object>()
  for (;;) {
    let index = 0
    let adding: object | undefined
    try {
      refreshBuiltins()
      const tracer = new Tracer(internal)
      for (; index < values.length; index++) tracer.add(values[index])
      index = 0
      for (const prototype of staysHere ? [] : recordClasses()) {
        adding = prototype
        if (!leftOut.has(prototype)) tracer.addClass(prototype, !withoutMethods.has(prototype))
      }
      adding = undefined
      return shipped(tracer.finish(values), tracer.sharedVariables)
    } catch (error) {
      if (adding) (withoutMethods.has(adding) ? leftOut : withoutMethods).add(adding)
      else if (error instanceof PairddError && error.code === 'NOT_ALLOWED_IN_TASK') throw error
      else return { ok: false, index, ...reasonFor(error) }
    }
  }
}

function shipped(closure: SerializedClosure, sharedVariables: Tracer['sharedVariables']): Shipped {
  let copy: Deserialized | undefined
  return {
    ok: true,
    closure,
    copy() {
      copy ??= deserialize(closure, sharedVariables)
      return copy
    },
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

function reasonFor(error: unknown): DriverReason {
  if (error instanceof Refusal) return { kind: error.kind, reason: error.message }
  const cause = error instanceof Error ? error.message : 'it threw'
  return { kind: 'capture', reason: `captures something that cannot be read (${cause})` }
}
