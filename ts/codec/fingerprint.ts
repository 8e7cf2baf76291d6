// A string that two keys share exactly when they are equal by value. It is read off the key's encoding, so every type
// that can be stored can be compared. It ignores what crates/core/src/key/canonical.rs ignores.

import { Encoder } from './encoder'
import { Kind, Limit, Tag } from './tags'

const ZERO = String.fromCharCode(Tag.Uint8, 0)
const NEGATIVE_ZERO = String.fromCharCode(Tag.Float64, 0, 0, 0, 0, 0, 0, 0, 0x80)
const SAME_KIND = new Map([
  [Kind.Buffer, Kind.TypedArray],
  [Kind.ValueMap, Kind.Map],
])
const UNORDERED_KINDS = new Set([Kind.Set, Kind.Map, Kind.ValueMap, Kind.LooseObject])

/** Absent while in use: a getter on one key may look up another. */
let idle: Encoder | undefined

export function fingerprintOf(key: unknown): string {
  const encoder = idle ?? new Encoder()
  idle = undefined
  encoder.write(key)
  const fingerprint = new Normalizer(encoder.take()).value()
  idle = encoder
  return fingerprint
}

/** Copies an encoded value to latin1 text, less the differences that keys ignore. */
class Normalizer {
  private at = 0
  private readonly text: string

  constructor(private readonly bytes: Buffer) {
    this.text = bytes.toString('latin1')
  }

  value(): string {
    const tag = this.bytes[this.at]
    if (tag >= Tag.ShortAscii) return this.copy(1 + (tag % Limit.ShortText))
    if (tag >= Tag.ShortObject) return this.copy(1) + this.fields(tag - Tag.ShortObject)
    if (tag >= Tag.ShortArray) return this.copy(1) + this.items(tag - Tag.ShortArray)
    switch (tag) {
      case Tag.Uint8:
        return this.copy(2)
      case Tag.Int32:
        return this.copy(5)
      case Tag.Float64: {
        const float = this.copy(9)
        return float === NEGATIVE_ZERO ? ZERO : float
      }
      case Tag.Ascii:
      case Tag.Utf8:
        return this.copy(Limit.LongHeader + this.bytes.readUInt32LE(this.at + 1))
      case Tag.Array:
      case Tag.Object: {
        const count = this.bytes.readUInt32LE(this.at + 1)
        return this.copy(Limit.LongHeader) + (tag === Tag.Array ? this.items(count) : this.fields(count))
      }
      case Tag.Opaque:
        return this.opaque()
      default:
        return this.copy(1)
    }
  }

  private items(count: number): string {
    let items = ''
    for (let i = 0; i < count; i++) items += this.value()
    return items
  }

  private fields(count: number): string {
    return this.unordered(count, 2)
  }

  /** `count` members of `width` values each. */
  private unordered(count: number, width: number): string {
    return Array.from({ length: count }, () => this.items(width))
      .sort()
      .join('')
  }

  /** An array whose order does not matter. */
  private members(): string {
    const tag = this.bytes[this.at]
    if (tag !== Tag.Array) return this.copy(1) + this.unordered(tag - Tag.ShortArray, 1)
    const count = this.bytes.readUInt32LE(this.at + 1)
    return this.copy(Limit.LongHeader) + this.unordered(count, 1)
  }

  private opaque(): string {
    const kind = this.bytes[this.at + 1]
    // The payload's size is left out of a nested value, since `-0` and `0` differ in it.
    const size = this.bytes.readUInt32LE(this.at + 2)
    this.at += Limit.OpaqueHeader
    if (kind === Kind.BareObject) return this.value()
    const header = String.fromCharCode(Tag.Opaque, SAME_KIND.get(kind) ?? kind)
    if (kind < Kind.FirstNested) return `${header}${size}:${this.copy(size)}`
    return header + (UNORDERED_KINDS.has(kind) ? this.members() : this.value())
  }

  private copy(size: number): string {
    this.at += size
    return this.text.slice(this.at - size, this.at)
  }
}
