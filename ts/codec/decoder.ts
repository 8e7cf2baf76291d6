import { damaged, defineField, restoreNested, restoreRaw } from './restore'
import { Kind, Limit, Tag } from './tags'

/**
 * ASCII strings are cut from one latin1 string over this much of the batch, which saves a native call for each. V8
 * keeps that string alive for as long as any piece of it, so it is kept small.
 */
const WINDOW_BYTES = 32 * 1024
/** V8 makes a slow, dictionary-backed array when asked for one much longer than this up front. */
const PRESIZED_ITEMS = 1 << 24

/** Field names met before, by a hash of their bytes. V8 has already interned them, so a store needs no look-up. */
const names: string[] = new Array(1024).fill('')

/** Reads the records of a batch. What it returns shares no memory with the batch. */
export class Decoder {
  private readonly bytes: Buffer
  private readonly view: DataView
  private readonly end: number
  private at = 0
  private window = ''
  private windowStart = 0
  private windowEnd = 0

  constructor(bytes: Uint8Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    this.end = bytes.length
  }

  get done(): boolean {
    return this.at >= this.end
  }

  read(): unknown {
    if (this.bytes[this.at] !== Tag.ShortArray + 2) return this.value()
    this.at++
    return [this.value(), this.value()]
  }

  /** Kept small and free of recursion, so that V8 inlines it. */
  private value(): unknown {
    const tag = this.bytes[this.advance(1)]
    if (tag >= Tag.ShortAscii && tag < Tag.ShortUtf8) return this.ascii(tag - Tag.ShortAscii)
    if (tag === Tag.Uint8) return this.bytes[this.advance(1)]
    if (tag === Tag.Int32) return this.view.getInt32(this.advance(4), true)
    if (tag === Tag.Float64) return this.view.getFloat64(this.advance(8), true)
    return this.other(tag)
  }

  private other(tag: number): unknown {
    if (tag >= Tag.ShortUtf8) return this.utf8(tag - Tag.ShortUtf8)
    if (tag >= Tag.ShortArray && tag < Tag.ShortArray + Limit.ShortArray) return this.array(tag - Tag.ShortArray)
    if (tag >= Tag.ShortObject && tag < Tag.ShortObject + Limit.ShortObject) return this.object(tag - Tag.ShortObject)
    switch (tag) {
      case Tag.Undefined:
        return undefined
      case Tag.Null:
        return null
      case Tag.False:
        return false
      case Tag.True:
        return true
      case Tag.Ascii:
        return this.ascii(this.count())
      case Tag.Utf8:
        return this.utf8(this.count())
      case Tag.Array:
        return this.array(this.count())
      case Tag.Object:
        return this.object(this.count())
      case Tag.Opaque:
        return this.opaque()
      default:
        throw damaged(`unknown tag ${tag}`)
    }
  }

  /** Steps over `size` bytes, and gives the position of the first. */
  private advance(size: number): number {
    const { at } = this
    if (at + size > this.end) throw damaged('a record is cut short')
    this.at = at + size
    return at
  }

  private count(): number {
    return this.view.getUint32(this.advance(4), true)
  }

  private ascii(size: number): string {
    const start = this.advance(size)
    if (start + size > this.windowEnd) this.moveWindow(start, size)
    const offset = start - this.windowStart
    return this.window.substring(offset, offset + size)
  }

  private moveWindow(start: number, size: number): void {
    this.windowStart = start
    this.windowEnd = Math.min(start + Math.max(size, WINDOW_BYTES), this.end)
    this.window = this.bytes.toString('latin1', start, this.windowEnd)
  }

  private utf8(size: number): string {
    const start = this.advance(size)
    return this.bytes.toString(undefined, start, start + size)
  }

  private array(count: number): unknown[] {
    if (count === 2) return [this.value(), this.value()]
    const array: unknown[] = count <= PRESIZED_ITEMS ? new Array(count) : []
    for (let i = 0; i < count; i++) array[i] = this.value()
    return array
  }

  private object(count: number): object {
    const object: Record<string, unknown> = {}
    for (let i = 0; i < count; i++) {
      const name = this.name()
      if (name === '__proto__') defineField(object, name, this.value())
      else object[name] = this.value()
    }
    return object
  }

  private name(): string {
    const { bytes } = this
    const size = bytes[this.at] - Tag.ShortAscii
    if (!(size > 0 && size < Limit.ShortText)) return this.value() as string
    const start = this.advance(1 + size) + 1
    let hash = 0
    for (let i = 0; i < size; i++) hash = (hash * 31 + bytes[start + i]) & 0xfffff
    const slot = hash & (names.length - 1)
    const known = names[slot]
    if (known.length === size) {
      let same = 0
      while (same < size && known.charCodeAt(same) === bytes[start + same]) same++
      if (same === size) return known
    }
    names[slot] = bytes.toString('latin1', start, start + size)
    return names[slot]
  }

  private opaque(): unknown {
    const kind = this.bytes[this.advance(1)]
    const size = this.count()
    if (kind >= Kind.FirstNested) return restoreNested(kind, this.value())
    const start = this.advance(size)
    return restoreRaw(kind, this.bytes, start, start + size)
  }
}
