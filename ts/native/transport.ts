// The bytes of the engine's blocks and shuffles, a part at a time.

import { addon } from './addon'
import type { Id, Spread } from './specs'

/** Each holds whole records. */
export function* sectionsOf(block: Id): Generator<Buffer, void> {
  for (let index = 0; ; index++) {
    const section = addon().readBlock(block, index)
    if (!section) return
    yield section
  }
}

export function* parcelsOf(output: Id, { partitions, byKey }: Spread): Generator<Buffer, void> {
  const parcels = new (addon().Parcels)(output, JSON.stringify({ partitions, byKey }))
  for (let parcel = parcels.next(); parcel; parcel = parcels.next()) yield parcel
}
