// Defines RDDs and blobs in Spark's driver, and lets them go when nothing here refers to them. See `Graph.java`.

import { serialize } from 'node:v8'
import { type BlockRef, type Blocks, release, totalBytes } from '../../backend/engine/blocks'
import { sectionsOf } from '../../native/transport'
import { onBroadcastDropped, serializedBroadcast } from '../../shared/broadcast'
import type { Field } from '../protocol/frames'
import type { Gateway } from './gateway'

const BLOB_BYTES = 4 << 20
/** How much may be on its way to the JVM at once. */
const MOST_UNSENT_BYTES = 32 << 20

/** An RDD of blocks, or a blob. */
export interface Remote {
  readonly id: number
  /** The RDDs that Spark may have to compute for it. */
  readonly parents: readonly Remote[]
  /** How many stages one task may run to get a partition of it. */
  readonly weight: number
  /** The longest chain of those stages. */
  readonly depth: number
  /** Roughly. */
  readonly bytes: number
}

export class Graph {
  readonly #gateway: () => Gateway
  readonly #unreachable = new FinalizationRegistry<number>((id) => this.#gateway().send(['release', id]))
  readonly #broadcasts = new Map<number, Remote>()
  readonly stopListening: () => void = onBroadcastDropped((id) => {
    const blob = this.#broadcasts.get(id)
    if (blob) this.tell('unpersist', blob)
    this.#broadcasts.delete(id)
  })
  #lastId = 0

  constructor(gateway: () => Gateway) {
    this.#gateway = gateway
  }

  /** An id for something that the caller is about to define. */
  reserve(parts: Partial<Omit<Remote, 'id'>> = {}): Remote {
    const remote = { id: ++this.#lastId, parents: [], weight: 0, depth: 0, bytes: 0, ...parts }
    this.#gateway()
    this.#unreachable.register(remote, remote.id)
    return remote
  }

  tell(message: string, { id }: Remote, fields: readonly Field[] = []): void {
    this.#gateway().send([message, id, ...fields])
  }

  blob(bytes: Uint8Array): Remote {
    const blob = this.reserve()
    this.tell('blob', blob, [bytes])
    return blob
  }

  broadcast(id: number): Remote {
    const blob = this.#broadcasts.get(id) ?? this.blob(serialize(serializedBroadcast(id)))
    this.#broadcasts.set(id, blob)
    return blob
  }

  shuffle(shuffleBlocks: Remote, partitions: number): Remote {
    const shuffle = this.reserve({ parents: [shuffleBlocks], bytes: shuffleBlocks.bytes })
    this.tell('shuffle', shuffle, [shuffleBlocks.id, partitions])
    return shuffle
  }

  /** Moves blocks of the driver's engine to Spark. */
  async data(partitions: Blocks, signal: AbortSignal): Promise<Remote> {
    const blobs: Remote[][] = []
    let unsent = 0
    for (const blocks of partitions) {
      blobs.push([])
      for (const bytes of blobsOf(blocks)) {
        blobs[blobs.length - 1].push(this.blob(bytes))
        unsent += bytes.length
        if (unsent < MOST_UNSENT_BYTES) continue
        await this.#gateway().ask({ description: '', fields: ['catchUp'], signal })
        unsent = 0
      }
      release(blocks)
    }
    const data = this.reserve({ bytes: totalBytes(partitions.flat()) })
    this.tell(
      'data',
      data,
      blobs.map((own) => own.map(({ id }) => id)),
    )
    // V8 cannot see their size, and may be long in collecting them.
    for (const blob of blobs.flat()) this.tell('release', blob)
    return data
  }
}

function* blobsOf(blocks: readonly BlockRef[]): Generator<Buffer, void> {
  let [sections, bytes] = [[] as Buffer[], 0]
  for (const { output } of blocks) {
    for (const section of sectionsOf(output)) {
      sections.push(section)
      bytes += section.length
      if (bytes < BLOB_BYTES) continue
      yield Buffer.concat(sections)
      ;[sections, bytes] = [[], 0]
    }
  }
  if (bytes > 0) yield Buffer.concat(sections)
}
