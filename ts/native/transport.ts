// The bytes of the engine's blocks and shuffles, a part at a time.

import { addon } from './addon'
import type { Bucketing, Id } from './specs'

/** Each holds whole records. */
export function* sectionsOf(block: Id): Generator<Buffer, void> {
  for (let index = 0; ; index++) {
    const section = addon().readBlock(block, index)
    if (!section) return
    yield section
  }
}

export function* shuffleBlocksOf(output: Id, { partitions, byKey }: Bucketing): Generator<Buffer, void> {
  const blocks = new (addon().ShuffleBlocks)(output, JSON.stringify({ partitions, byKey }))
  for (let block = blocks.next(); block; block = blocks.next()) yield block
}
