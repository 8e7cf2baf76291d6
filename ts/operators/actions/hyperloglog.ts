// A HyperLogLog sketch. As in HyperLogLog++, hashes are wide and a small sketch is sparse. In place of that paper's
// tables of bias it uses Ertl's estimator, which needs none. A sketch is plain data, so it can cross a shuffle.

import { fingerprintOf } from '../../codec/fingerprint'
import { scramble } from '../random'

/** The hashes themselves while they are few, and then one register for each of the 2^precision buckets. */
export type Sketch = Set<number> | Uint8Array

/** As many as a number holds exactly. */
const HASH_BITS = 53

/** Equal for values that are equal as keys. */
function hashOf(value: unknown): number {
  const text = typeof value === 'string' ? value : fingerprintOf(value)
  let low = typeof value === 'string' ? 1 : 2
  let high = text.length
  for (let at = 0; at < text.length; at++) {
    low = scramble(low ^ text.charCodeAt(at)) + high
    high = Math.imul(high ^ (high >>> 15), 0x2c1b3c6d) ^ low
  }
  low = scramble(low)
  return (scramble(high ^ low) >>> 11) * 2 ** 32 + (low >>> 0)
}

function insert(sketch: Sketch, hash: number, precision: number): Sketch {
  if (sketch instanceof Set) {
    if (sketch.add(hash).size <= Math.max(64, 2 ** precision / 8)) return sketch
    const registers = new Uint8Array(2 ** precision)
    for (const member of sketch) insert(registers, member, precision)
    return registers
  }
  // The low bits choose a register, which keeps the longest run of zeros that began the other bits, plus one.
  const bucket = hash % sketch.length
  const rest = (hash - bucket) / sketch.length
  const width = rest < 2 ** 32 ? 32 - Math.clz32(rest) : 64 - Math.clz32(rest / 2 ** 32)
  sketch[bucket] = Math.max(sketch[bucket], HASH_BITS - precision - width + 1)
  return sketch
}

export function addToSketch(sketch: Sketch, value: unknown, precision: number): Sketch {
  return insert(sketch, hashOf(value), precision)
}

/** May change and return either sketch. */
export function mergeSketches(a: Sketch, b: Sketch, precision: number): Sketch {
  if (b instanceof Set) {
    let merged = a
    for (const hash of b) merged = insert(merged, hash, precision)
    return merged
  }
  if (a instanceof Set) return mergeSketches(b, a, precision)
  for (let bucket = 0; bucket < a.length; bucket++) a[bucket] = Math.max(a[bucket], b[bucket])
  return a
}

export function estimateOf(sketch: Sketch): number {
  if (sketch instanceof Set) return sketch.size
  let empty = 0
  let weight = 0
  for (const rank of sketch) {
    if (rank === 0) empty++
    else weight += 2 ** -rank
  }
  // Empty registers weigh x + x^2 + 2x^4 + 4x^8 + ..., where x is their share. With 53 bits, none ever fills up.
  const share = empty / sketch.length
  let series = share
  for (let power = share * share, factor = 1; power > 0; power *= power, factor *= 2) series += power * factor
  return Math.round(sketch.length ** 2 / (2 * Math.LN2) / (weight + series * sketch.length))
}
