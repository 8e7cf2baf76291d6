import {
  flatten,
  flattenBigInt,
  flattenIllFormedText,
  flattenLooseArray,
  flattenLooseObject,
  insideOpaque,
  type Opaque,
} from './flatten'
import { inside, Refusal } from './refusal'
import { Kind, Limit, Tag } from './tags'

const FIRST_CAPACITY = 1024
/** A buffer that grew past this is let go of by `take`. */
const KEPT_CAPACITY = 16 * 1024 * 1024
/** Up to this many characters, a loop beats a native call. */
const LOOPED_TEXT = 32
/** Past this many characters, measuring a string beats reserving three bytes for each. */
const MEASURED_TEXT = 64 * 1024
/**
 * The room that is made before each value: enough for a number, a header or a short string, so that writing one needs
 * no check of its own.
 */
const HEADROOM = 3 * LOOPED_TEXT + Limit.OpaqueHeader

const { hasOwnProperty: hasOwn } = Object.prototype

/**
 * Appends records to a batch.
 *
 * The private methods take the position to write at and return the position after. `length` moves only once a whole
 * record is written, so a refusal leaves the batch as it was.
 */
export class Encoder {
  /** The bytes written since the last `take`. */
  length = 0
  private bytes: Buffer = Buffer.allocUnsafeSlow(FIRST_CAPACITY)
  private view: DataView = new DataView(this.bytes.buffer)
  /** The last position that still has `HEADROOM` after it. */
  private safeEnd = FIRST_CAPACITY - HEADROOM

  write(value: unknown): void {
    if (isPlainPair(value)) {
      this.writePair(value[0], value[1])
      return
    }
    try {
      this.commit(this.value(value, this.length, 0))
    } catch (error) {
      throw error instanceof Refusal ? error.toError() : error
    }
  }

  /** As `write([key, value])`. */
  writePair(key: unknown, value: unknown): void {
    let side = 0
    try {
      const start = this.length
      const afterKey = this.value(key, start + 1, 1)
      this.bytes[start] = Tag.ShortArray + 2
      side = 1
      this.commit(this.value(value, afterKey, 1))
    } catch (error) {
      inside(error, [], side)
      throw error instanceof Refusal ? error.toError() : error
    }
  }

  /** A view of what was written, valid until the next write. Starts a new batch. */
  take(): Buffer {
    const batch = this.bytes.subarray(0, this.length)
    this.length = 0
    if (this.bytes.length > KEPT_CAPACITY) this.adopt(Buffer.allocUnsafeSlow(FIRST_CAPACITY))
    return batch
  }

  private commit(end: number): void {
    if (end - this.length > Limit.RecordBytes) throw recordTooLarge()
    this.length = end
  }

  /** Kept small and free of recursion, so that V8 inlines it and the two commonest types with it. */
  private value(value: unknown, at: number, depth: number): number {
    if (at > this.safeEnd) this.grow(at, 0)
    if (typeof value === 'string') return this.text(value, at)
    if (typeof value === 'number') return this.number(value, at)
    return this.other(value, at, depth)
  }

  private number(value: number, at: number): number {
    if ((value | 0) !== value || Object.is(value, -0)) return this.float(value, at)
    const { bytes } = this
    if (value >= 0 && value < 256) {
      bytes[at] = Tag.Uint8
      bytes[at + 1] = value
      return at + 2
    }
    bytes[at] = Tag.Int32
    this.view.setInt32(at + 1, value, true)
    return at + 5
  }

  private float(value: number, at: number): number {
    this.bytes[at] = Tag.Float64
    if (Number.isNaN(value)) this.view.setBigUint64(at + 1, 0x7ff8_0000_0000_0000n, true)
    else this.view.setFloat64(at + 1, value, true)
    return at + 9
  }

  private text(text: string, at: number): number {
    const { length } = text
    if (length > LOOPED_TEXT) return this.longText(text, at)
    const { bytes } = this
    for (let i = 0; i < length; i++) {
      const unit = text.charCodeAt(i)
      if (unit > 0x7f) return this.shortUtf8(text, at, i)
      bytes[at + 1 + i] = unit
    }
    bytes[at] = Tag.ShortAscii + length
    return at + 1 + length
  }

  /** Goes on with a short string whose first `written` characters were ASCII. */
  private shortUtf8(text: string, at: number, written: number): number {
    const { bytes } = this
    let end = at + 1 + written
    for (let i = written; i < text.length; i++) {
      const point = text.codePointAt(i) as number
      if (point < 0x80) {
        bytes[end++] = point
        continue
      }
      if (point < 0x800) {
        bytes[end++] = 0xc0 | (point >> 6)
      } else {
        if (point > 0xffff) {
          i++
          bytes[end++] = 0xf0 | (point >> 18)
          bytes[end++] = 0x80 | ((point >> 12) & 0x3f)
        } else if (point >= 0xd800 && point < 0xe000) {
          return this.opaque(text, flattenIllFormedText(text), at, 0)
        } else {
          bytes[end++] = 0xe0 | (point >> 12)
        }
        bytes[end++] = 0x80 | ((point >> 6) & 0x3f)
      }
      bytes[end++] = 0x80 | (point & 0x3f)
    }
    return this.closeText(false, at, end)
  }

  /** Gives a header to text that was written after one byte. */
  private closeText(ascii: boolean, at: number, end: number): number {
    const size = end - at - 1
    if (size >= Limit.ShortText) return this.lengthen(Tag.Utf8, size, at, end)
    this.bytes[at] = (ascii ? Tag.ShortAscii : Tag.ShortUtf8) + size
    return end
  }

  private longText(text: string, at: number): number {
    if (text.length > Limit.RecordBytes) throw recordTooLarge()
    const room = text.length > MEASURED_TEXT ? Buffer.byteLength(text) : 3 * text.length
    if (at + room > this.safeEnd) this.grow(at, room)
    const mayBeShort = text.length < Limit.ShortText
    const size = this.bytes.write(text, at + (mayBeShort ? 1 : Limit.LongHeader), room)
    const ascii = size === text.length
    if (!ascii && !text.isWellFormed()) return this.opaque(text, flattenIllFormedText(text), at, 0)
    if (mayBeShort) return this.closeText(ascii, at, at + 1 + size)
    return this.longHeader(ascii ? Tag.Ascii : Tag.Utf8, size, at) + size
  }

  private other(value: unknown, at: number, depth: number): number {
    if (typeof value === 'object' && value !== null) {
      if (Array.isArray(value)) {
        if (value.constructor === Array) return this.array(value, at, depth)
      } else if (Object.getPrototypeOf(value) === Object.prototype) {
        return this.object(value, at, depth)
      }
      const opaque = flatten(value)
      if (opaque !== undefined) return this.opaque(value, opaque, at, depth)
      return Array.isArray(value) ? this.array(value, at, depth) : this.object(value, at, depth)
    }
    if (typeof value === 'boolean') this.bytes[at] = value ? Tag.True : Tag.False
    else if (value === undefined) this.bytes[at] = Tag.Undefined
    else if (value === null) this.bytes[at] = Tag.Null
    else if (typeof value === 'bigint') return this.opaque(value, flattenBigInt(value), at, depth)
    else throw notData(value)
    return at + 1
  }

  private array(array: unknown[], at: number, depth: number): number {
    if (depth >= Limit.Depth) throw tooDeep()
    const { length } = array
    let end = at + 1
    if (length < Limit.ShortArray) this.bytes[at] = Tag.ShortArray + length
    else end = this.longHeader(Tag.Array, length, at)
    // Listing every array's fields would cost more than writing it. A match is the one that has any in practice.
    const isMatch = 'groups' in array
    let i = 0
    try {
      for (; i < length && !isMatch; i++) {
        const item = array[i]
        if (item === undefined && !(i in array)) break
        end = this.value(item, end, depth + 1)
      }
    } catch (error) {
      throw inside(error, array, i)
    }
    return i === length ? end : this.opaque(array, flattenLooseArray(array), at, depth)
  }

  private object(object: object, at: number, depth: number): number {
    if (depth >= Limit.Depth) throw tooDeep()
    let end = at + 1
    let count = 0
    // V8 turns this exact shape of loop into a walk over the object's own slots.
    for (const name in object) {
      if (!hasOwn.call(object, name)) continue
      const nameAt = end
      end = this.value(name, end, depth)
      if (this.bytes[nameAt] === Tag.Opaque) return this.opaque(object, flattenLooseObject(object), at, depth)
      try {
        end = this.value((object as Record<string, unknown>)[name], end, depth + 1)
      } catch (error) {
        throw inside(error, object, name)
      }
      count++
    }
    if (count >= Limit.ShortObject) return this.lengthen(Tag.Object, count, at, end)
    this.bytes[at] = Tag.ShortObject + count
    return end
  }

  private opaque(value: unknown, opaque: Opaque, at: number, depth: number): number {
    const start = at + Limit.OpaqueHeader
    let end: number
    if (opaque.kind < Kind.FirstNested) {
      const payload = opaque.payload as Uint8Array
      end = start + payload.length
      if (end > this.safeEnd) this.grow(start, payload.length)
      this.bytes.set(payload, start)
    } else {
      try {
        if (depth >= Limit.Depth) throw tooDeep()
        end = this.value(opaque.payload, start, depth - opaque.wrappers)
      } catch (error) {
        throw insideOpaque(error, value, opaque)
      }
    }
    this.bytes[at] = Tag.Opaque
    this.longHeader(opaque.kind, end - start, at + 1)
    return end
  }

  private longHeader(first: Tag | Kind, count: number, at: number): number {
    this.bytes[at] = first
    this.view.setUint32(at + 1, count, true)
    return at + Limit.LongHeader
  }

  /** Moves contents that were written after a one-byte header, to give them a long one. */
  private lengthen(tag: Tag, count: number, at: number, end: number): number {
    if (end > this.safeEnd) this.grow(end, 0)
    this.bytes.copyWithin(at + Limit.LongHeader, at + 1, end)
    this.longHeader(tag, count, at)
    return end + Limit.LongHeader - 1
  }

  /** Keeps the bytes before `at`, and makes room for `more` and the headroom after it. */
  private grow(at: number, more: number): void {
    // `more` may be a generous guess at a string's size; `commit` has the last word.
    if (at + more - this.length > Limit.RecordBytes + 3 * MEASURED_TEXT) throw recordTooLarge()
    const needed = at + more + HEADROOM
    if (needed > Limit.BatchBytes) {
      throw new Refusal('TOO_LARGE', 'more than 2 GiB of records in one batch', 'Use more partitions.')
    }
    const doubled = Math.min(2 * this.bytes.length, this.length + Limit.RecordBytes + KEPT_CAPACITY, Limit.BatchBytes)
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, doubled))
    this.bytes.copy(larger, 0, 0, at)
    this.adopt(larger)
  }

  private adopt(bytes: Buffer): void {
    this.bytes = bytes
    this.view = new DataView(bytes.buffer)
    this.safeEnd = bytes.length - HEADROOM
  }
}

function notData(value: unknown): Refusal {
  const what =
    typeof value === 'function' ? `the function ${value.name || '(anonymous)'}` : `the symbol ${String(value)}`
  return new Refusal('NOT_SERIALIZABLE', what, 'A record is data: it holds no function or symbol.')
}

function tooDeep(): Refusal {
  return new Refusal('TOO_LARGE', `a record nested more than ${Limit.Depth} levels deep`, 'Flatten it.')
}

function recordTooLarge(): Refusal {
  return new Refusal('TOO_LARGE', 'a record of more than 256 MiB', 'Split it into several records.')
}

/** The commonest record. One that may have a hole, or the fields of a match, takes the general way. */
function isPlainPair(value: unknown): value is [unknown, unknown] {
  if (!Array.isArray(value) || value.length !== 2 || value.constructor !== Array) return false
  return value[0] !== undefined && value[1] !== undefined && !('groups' in value)
}
