// Rows from the bytes of a page. The driver's own values lose data, and are instances of its classes.

import { type Column, type CqlType, type Scalar, widthOf } from './column-types'
import { dateText, decimalText, inetText, uuidText } from './notation'
import type { CassandraRow } from './options'

/** Reads a value of `size` bytes, at least one, that starts at `at`. */
type Read = (page: Page, at: number, size: number) => unknown

const LAST_DATE_MS = 8.64e15

class Page {
  readonly bytes: Buffer
  readonly view: DataView
  /** Where the next length is. */
  at = 0

  constructor(bytes: Buffer) {
    this.bytes = bytes
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  }

  int(): number {
    this.at += 4
    return this.view.getInt32(this.at - 4)
  }

  /** An unsigned number whose leading one bits count the bytes that follow. */
  vint(): bigint {
    const first = this.bytes[this.at++]
    const more = Math.clz32(~(first << 24))
    let value = BigInt(first & (0xff >> more))
    for (let i = 0; i < more; i++) value = (value << 8n) | BigInt(this.bytes[this.at++])
    return value
  }

  signedVint(): bigint {
    const zigzag = this.vint()
    return (zigzag >> 1n) ^ -(zigzag & 1n)
  }
}

function varint({ bytes }: Page, at: number, size: number): bigint {
  if (size <= 6) return BigInt(bytes.readIntBE(at, size))
  return BigInt.asIntN(8 * size, BigInt(`0x${bytes.toString('hex', at, at + size)}`))
}

const long: Read = ({ view }, at) => view.getBigInt64(at)
const uuid: Read = ({ bytes }, at) => uuidText(bytes, at)

const SCALARS: Record<Scalar, Read> = {
  ascii: ({ bytes }, at, size) => bytes.toString('latin1', at, at + size),
  text: ({ bytes }, at, size) => bytes.toString(undefined, at, at + size),
  // A copy, or one small value would keep its whole page alive.
  blob: ({ bytes }, at, size) => Buffer.from(bytes.subarray(at, at + size)),
  boolean: ({ bytes }, at) => bytes[at] !== 0,
  tinyint: ({ view }, at) => view.getInt8(at),
  smallint: ({ view }, at) => view.getInt16(at),
  int: ({ view }, at) => view.getInt32(at),
  float: ({ view }, at) => view.getFloat32(at),
  double: ({ view }, at) => view.getFloat64(at),
  bigint: long,
  counter: long,
  time: long,
  varint,
  decimal: (page, at, size) => decimalText({ scale: page.view.getInt32(at), unscaled: varint(page, at + 4, size - 4) }),
  timestamp({ view }, at) {
    const ms = view.getInt32(at) * 2 ** 32 + view.getUint32(at + 4)
    return Math.abs(ms) <= LAST_DATE_MS ? new Date(ms) : view.getBigInt64(at)
  },
  date: ({ view }, at) => dateText(view.getUint32(at) - 2 ** 31),
  duration: (page) => ({
    months: Number(page.signedVint()),
    days: Number(page.signedVint()),
    nanoseconds: page.signedVint(),
  }),
  uuid,
  timeuuid: uuid,
  inet: ({ bytes }, at, size) => inetText(bytes.subarray(at, at + size)),
}

/** Reads values of one type, each from where the page has got to. */
class Cell {
  readonly read: Read
  readonly #isText: boolean

  constructor(type: CqlType) {
    this.read = readerOf(type)
    this.#isText = type.kind === 'text' || type.kind === 'ascii'
  }

  /** What a size of 0 or less means. Even a number may be stored as no bytes, which is not null. */
  absent(size: number): unknown {
    if (size < 0) return null
    return this.#isText ? '' : Buffer.alloc(0)
  }

  next(page: Page, size = page.int()): unknown {
    if (size <= 0) return this.absent(size)
    const { at } = page
    const value = this.read(page, at, size)
    page.at = at + size
    return value
  }
}

function times<T>(count: number, make: () => T): T[] {
  const items: T[] = []
  while (items.length < count) items.push(make())
  return items
}

/** A `Set` or a `Map` would turn this key into 0. */
const isMinusZero = (key: unknown): boolean => Object.is(key, -0)

function readerOf(type: CqlType): Read {
  switch (type.kind) {
    case 'list':
    case 'set': {
      const item = new Cell(type.item)
      return (page) => {
        const items = times(page.int(), () => item.next(page))
        return type.kind === 'list' || items.some(isMinusZero) ? items : new Set(items)
      }
    }
    case 'map': {
      const [key, value] = [new Cell(type.key), new Cell(type.value)]
      return (page) => {
        const entries = times(page.int(), (): [unknown, unknown] => [key.next(page), value.next(page)])
        return entries.some((entry) => isMinusZero(entry[0])) ? entries : new Map(entries)
      }
    }
    case 'tuple': {
      const cells = type.items.map((item) => new Cell(item))
      return (page, at, size) => {
        const items: unknown[] = []
        while (page.at < at + size) items.push(cells[items.length].next(page))
        return items
      }
    }
    case 'udt': {
      const cells = type.fields.map((field) => new Cell(field.type))
      const blank = Object.fromEntries(type.fields.map(({ name }) => [name, null]))
      // A value ends early if its type has gained fields since it was written.
      return (page, at, size) => {
        const value: CassandraRow = { ...blank }
        for (let i = 0; i < cells.length && page.at < at + size; i++) value[type.fields[i].name] = cells[i].next(page)
        return value
      }
    }
    case 'vector': {
      if (type.item.kind === 'float') return floats
      const [item, width] = [new Cell(type.item), widthOf(type.item)]
      return (page) => times(type.length, () => item.next(page, width || Number(page.vint())))
    }
    default:
      return SCALARS[type.kind]
  }
}

function floats({ view }: Page, at: number, size: number): Float32Array {
  const vector = new Float32Array(size / 4)
  for (let i = 0; i < vector.length; i++) vector[i] = view.getFloat32(at + 4 * i)
  return vector
}

type RowReader = (page: Page) => CassandraRow

/** Written out for each set of columns, so that V8 sees one shape of row and one type at each call. */
function rowReader(columns: readonly Column[]): RowReader {
  const cells = columns.map(({ type }) => new Cell(type))
  const fields = columns.map(({ name }, i) => {
    // As a plain key, that one name would set the prototype.
    const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name)
    const read = `(at = page.at, value = read${i}(page, at, size), page.at = at + size, value)`
    return `${key}: (size = page.int()) > 0 ? ${read} : cells[${i}].absent(size)`
  })
  const readers = cells.map((_, i) => `const read${i} = cells[${i}].read;`).join('')
  return new Function('cells', `${readers} return (page) => { let size, at, value; return { ${fields} } }`)(cells)
}

const MOST_READERS = 64
const rowReaders = new Map<string, RowReader>()

/** `bytes` starts with the number of rows. They are given `most` at a time, so that few are alive at once. */
export function* decodeRows(columns: readonly Column[], bytes: Buffer, most: number): Generator<CassandraRow[]> {
  const shape = JSON.stringify(columns)
  const readRow = rowReaders.get(shape) ?? rowReader(columns)
  if (rowReaders.size >= MOST_READERS) rowReaders.clear()
  rowReaders.set(shape, readRow)

  const page = new Page(bytes)
  for (let left = page.int(); left > 0; left -= most) yield times(Math.min(left, most), () => readRow(page))
}
