// An instance is stored as the id of its class and its fields. The driver hands out the ids, and a worker knows only
// those that it was told.

import { PairddError } from '../common/errors'

/** A worker met a class that it was not given. The stage can be redone on the driver. */
export class UnknownClass extends Error {}
UnknownClass.prototype.name = 'UnknownClass'

const ids = new Map<object, number>()
const prototypes = new Map<number, object>()
let nextId: number | undefined
let sealed = false

/** The id of the class whose instances have `prototype`. On the driver, a class gets one when first asked about. */
export function classIdOf(prototype: object): number {
  const known = ids.get(prototype)
  if (known !== undefined) return known
  if (sealed) throw new UnknownClass(`class ${classNameOf(prototype)} is not known to this worker`)
  nextId ??= randomBase()
  registerClass(nextId, prototype)
  return nextId++
}

/** Makes `prototype` this thread's counterpart of the driver's class `id`. */
export function registerClass(id: number, prototype: object): void {
  ids.set(prototype, id)
  prototypes.set(id, prototype)
}

/** The prototypes that have an id, oldest first. */
export function knownClasses(): object[] {
  return [...ids.keys()]
}

/** For a worker that turns to another stage, which brings its own copies of the classes. */
export function forgetClasses(): void {
  ids.clear()
  prototypes.clear()
}

/** From now on, a class that was not registered throws `UnknownClass`. For workers. */
export function sealClasses(): void {
  sealed = true
}

export function prototypeOfClass(id: number): object {
  const prototype = prototypes.get(id)
  if (prototype !== undefined) return prototype
  if (sealed) throw new UnknownClass('a record is an instance of a class that is not known to this worker')
  throw new PairddError(
    'NOT_SERIALIZABLE',
    'A record is an instance of a class from another process. Map instances to plain objects before saving them.',
  )
}

export function classNameOf(prototype: object): string {
  const { constructor: owner, [Symbol.toStringTag]: tag } = prototype as Record<PropertyKey, unknown>
  if (typeof owner === 'function' && owner.prototype === prototype && owner.name !== '') return owner.name
  return typeof tag === 'string' ? tag : '(anonymous)'
}

/** 52 random bits, so that an id stored by one process never names a class of another. */
function randomBase(): number {
  const [bits] = crypto.getRandomValues(new BigUint64Array(1))
  return Number(bits >> 12n)
}
