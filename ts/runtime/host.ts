// Answers the engine when one task needs a user's function as JavaScript.

import { Decoder, Encoder, UnknownClass } from '../codec'
import { PairddError, shown } from '../common/errors'
import type { Partitioner } from '../lineage/node'
import { engineFailure, reportOf } from '../native/errors'
import { type HostCallback, Request } from '../native/specs'
import type { TaskScope } from '../shared/task-scope'
import type { Code } from './code'
import { blame, named, withLocation, withSubject } from './failures'
import type { Folder } from './folder'
import { checkHeap } from './heap'
import type { Callee, Task } from './script'

/** The engine's number for the states of the task's sink. The others are its source's. */
const SINK_TABLE = 0

const CALLS_PER_HEAP_CHECK = 16

/** A task that `foldsOnlyNumbers` met something else. */
export class NotNumbers extends Error {}

export class Host {
  code: Code
  readonly #foldsOnlyNumbers: boolean
  readonly #scope: TaskScope
  readonly #tables: unknown[][] = [[], [], []]
  #encoder: Encoder | undefined
  #row = -1
  #calls = 0
  #failure: { readonly error: unknown } | undefined

  constructor(code: Code, scope: TaskScope, { foldsOnlyNumbers = false }: Task) {
    this.#foldsOnlyNumbers = foldsOnlyNumbers
    this.code = code
    this.#scope = scope
  }

  readonly callback: HostCallback = (request, table, ids, records) => {
    this.#row = -1
    try {
      return this.#scope.run(() => this.#answer(request, table, ids, new Decoder(records)))
    } catch (error) {
      return this.fail(error)
    }
  }

  /** Notes why the task fails, and gives the reply that tells the engine so. */
  fail(error: unknown): number {
    this.#failure = { error }
    return this.#row
  }

  /** What to throw for an error that came out of the engine during this task. */
  failure(error: unknown): unknown {
    const { source, sink } = this.code.script
    if (this.#failure) return withSubject(withLocation(this.#failure.error, reportOf(error)?.location), sink)
    if (error instanceof UnknownClass) return error
    return engineFailure(error, named(reportOf(error)?.code === 'TOO_LARGE' ? source : sink))
  }

  #answer(request: Request, table: number, idBytes: Uint8Array, records: Decoder): Uint8Array {
    if (this.#foldsOnlyNumbers && table === SINK_TABLE && request !== Request.Steps && request !== Request.Partition)
      throw new NotNumbers()
    const ids = new Uint32Array(idBytes.buffer, idBytes.byteOffset, idBytes.length / 4)
    const folder = (table === SINK_TABLE ? this.code.sinkFolder : this.code.sourceFolder) as Folder
    const states = this.#tables[table]
    const { script } = this.code
    if (++this.#calls % CALLS_PER_HEAP_CHECK === 0 && states.length > 0)
      checkHeap(table === SINK_TABLE ? script.sink : script.source, "its keys' values")
    this.#encoder ??= new Encoder()
    const reply = this.#encoder
    if (request === Request.Steps) this.#runSteps(records, ids, reply)
    else if (request === Request.Update) fold(states, ids, records, folder.create, folder.update)
    else if (request === Request.Merge) fold(states, ids, records, (state) => state, folder.merge)
    else if (request === Request.Emit) emit(states, ids[0], ids[0] + ids[1], reply)
    else this.#partition(records, reply)
    return reply.take()
  }

  /** `quotas`, if there are any, are the outputs still wanted at each record, not counting those given here. */
  #runSteps(records: Decoder, quotas: Uint32Array, reply: Encoder): void {
    const { fallback, script } = this.code
    const onlyCounted = script.output === 'count' && script.interpreted.length === 0
    let given = 0
    for (this.#row = 0; !records.done; this.#row++) {
      const record = records.read()
      const wanted = quotas.length > 0 ? quotas[this.#row] - given : Infinity
      const outputs: unknown[] = []
      if (wanted > 0) {
        for (const output of fallback([record])) if (outputs.push(onlyCounted ? 0 : output) >= wanted) break
      }
      given += outputs.length
      reply.write(outputs)
    }
  }

  #partition(keys: Decoder, reply: Encoder): void {
    const { label, value } = this.code.script.partitioner as Callee
    const partitioner = this.code.values[value] as Partitioner
    const { numPartitions } = partitioner
    while (!keys.done) {
      const key = keys.read()
      let partition: number
      try {
        partition = partitioner.getPartition(key)
      } catch (error) {
        throw blame(label, error, key)
      }
      if (!Number.isInteger(partition) || partition < 0 || partition >= numPartitions) {
        throw new PairddError(
          'INVALID_ARGUMENT',
          `The partitioner of ${named(label)} sent the key ${shown(key)} to partition ${shown(partition)}, ` +
            `which is not from 0 to ${numPartitions - 1}`,
        )
      }
      reply.write(partition)
    }
  }
}

function fold(
  states: unknown[],
  ids: Uint32Array,
  values: Decoder,
  start: Folder['create'],
  add: Folder['update'],
): void {
  for (let row = 0; row < ids.length; row++) {
    const id = ids[row]
    if (id < states.length) states[id] = add(states[id], values.read())
    else states.push(start(values.read()))
  }
}

function emit(states: unknown[], from: number, to: number, reply: Encoder): void {
  for (let id = from; id < to; id++) reply.write(states[id])
  if (to === states.length) states.length = 0
}
