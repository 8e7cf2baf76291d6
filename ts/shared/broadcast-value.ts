// A broadcast's value as it was when it was broadcast, and read-only copies of that.

import { types } from 'node:util'
import { PairddError } from '../common/errors'
import { build, type Graph } from '../snapshot/graph'
import { restore, type Watched } from '../snapshot/guard'
import { isSurelyLarger } from '../snapshot/size'
import { GraphWriter } from '../snapshot/writer'
import { DRIVER_ONLY } from './driver-only'

/** Bytes count 64 to the value. */
const MAX_VALUES = 50_000_000
/** Nearly as many as the `Map` that numbers them can hold. */
const MAX_OBJECTS = 16_000_000

export interface Snapshot {
  /** The data. Each custom shell is a position in `foreign`. */
  readonly graph: Graph<number>
  /** Functions, prototypes and whatever else is not data. They travel with each stage, as captured values do. */
  readonly foreign: readonly (object | symbol)[]
  readonly prototypes: ReadonlySet<object>
}

export const READ_ONLY =
  'A broadcast value is read-only. Change a copy of it, or use an accumulator to send something back to the driver'

function refuseWrite(): never {
  throw new PairddError('NOT_ALLOWED_IN_TASK', READ_ONLY)
}

const REFUSING: ProxyHandler<object> = { set: refuseWrite, deleteProperty: refuseWrite, defineProperty: refuseWrite }

export function takeSnapshot(value: unknown): Snapshot {
  const foreign: (object | symbol)[] = []
  const prototypes = new Set<object>()
  let values = 0
  const tooLarge = (): PairddError =>
    new PairddError(
      'TOO_LARGE',
      'A broadcast holds at most 50 million values or 16 million objects. Use a join for more',
    )
  const writer = new GraphWriter<number>({
    claim(part) {
      if (typeof part !== 'object' || prototypes.has(part)) return foreign.push(part) - 1
      if (types.isProxy(part) || !(DRIVER_ONLY in part)) return undefined
      throw new PairddError(
        'INVALID_ARGUMENT',
        `broadcast was given ${String(part[DRIVER_ONLY])}, which no task can use. To share an RDD's records, collect them and broadcast the result`,
      )
    },
    opaque: (part) => foreign.push(part) - 1,
    prototype: (prototype) => prototypes.add(prototype),
    charge(count) {
      values += count
      if (values > MAX_VALUES) throw tooLarge()
    },
  })
  writer.writeCells(undefined, [value])
  // A Set's loop visits what is added during it.
  const objects = new Set<object>(typeof value === 'object' && value !== null ? [value] : [])
  for (const object of objects) {
    if (objects.size > MAX_OBJECTS || isSurelyLarger(object, { values: MAX_VALUES, objects: MAX_OBJECTS }))
      throw tooLarge()
    if (writer.shellOf(object).kind !== 'custom') writer.writeAll(object, (child) => objects.add(child))
  }
  return { graph: writer.finish(), foreign, prototypes }
}

/** Real objects, frozen. */
export class ReadOnlyCopy {
  readonly value: unknown
  #expose: ((index: number) => Watched | undefined) | undefined
  readonly #count: number
  readonly #watched: Watched[] = []

  /** Sloppy code ignores a write to a frozen object. For it, `isLoud` puts each one behind a Proxy that throws. */
  constructor(graph: Graph<number>, foreign: readonly unknown[], isLoud = false) {
    const { roots, expose } = build(graph, {
      create: (position) => foreign[position],
      wrap: isLoud ? (object) => new Proxy(object, REFUSING) : undefined,
      onWrite: refuseWrite,
    })
    this.value = roots[0]
    this.#expose = expose
    this.#count = graph.shells.length
  }

  /** Guards the arrays and bytes too, which is needless while all the code that gets them is known only to read. */
  expose(): this {
    for (let index = 0; this.#expose && index < this.#count; index++) {
      const bytes = this.#expose(index)
      if (bytes) this.#watched.push(bytes)
    }
    this.#expose = undefined
    return this
  }

  /** Bytes cannot be frozen, so a write to them is found, and undone, afterwards. */
  checkBytes(): void {
    if (restore(this.#watched)) refuseWrite()
  }
}
