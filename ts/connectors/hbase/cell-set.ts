// The gateway's protobuf message for cells. Each field is a tag byte, then a varint, then that many bytes; only a
// timestamp ends with its varint.
//
//   CellSet = (ROW length Row)*
//   Row     = KEY length bytes (CELL length Cell)*
//   Cell    = COLUMN length bytes [TIMESTAMP varint] VALUE length bytes

export const ROW = 0x0a
export const KEY = 0x0a
export const CELL = 0x12
export const COLUMN = 0x12
export const TIMESTAMP = 0x18
export const VALUE = 0x22

/** The bytes are not a CellSet. */
export class BadMessage extends Error {}

/** Steps through a message, field by field. */
export class Fields {
  readonly bytes: Buffer
  /** Where the contents of the field last entered start. */
  at = 0

  constructor(bytes: Buffer) {
    this.bytes = bytes
  }

  /** Moves from a field's tag to its contents, and gives their end, which must be within `limit`. */
  enter(tag: number, limit: number): number {
    const { bytes } = this
    let { at } = this
    if (bytes[at++] !== tag) throw new BadMessage()
    let length = bytes[at++]
    if (length > 0x7f) {
      length &= 0x7f
      for (let scale = 0x80; bytes[at - 1] > 0x7f; scale *= 0x80) length += (bytes[at++] & 0x7f) * scale
    }
    if (!(at + length <= limit)) throw new BadMessage()
    this.at = at
    return at + length
  }

  skipTimestamp(): void {
    const { bytes } = this
    let { at } = this
    if (bytes[at++] !== TIMESTAMP) return
    while (bytes[at++] > 0x7f);
    this.at = at
  }
}

/** One answer of a scanner. Its first row may have begun in the page before, and its last may go on in the next. */
export interface Page {
  readonly bytes: Buffer
  readonly cells: number
  readonly lastKey: Buffer
}

export function pageOf(bytes: Buffer): Page {
  const fields = new Fields(bytes)
  let [cells, keyStart, keyEnd] = [0, 0, 0]
  do {
    const rowEnd = fields.enter(ROW, bytes.length)
    keyEnd = fields.enter(KEY, rowEnd)
    keyStart = fields.at
    for (fields.at = keyEnd; fields.at < rowEnd; cells++) fields.at = fields.enter(CELL, rowEnd)
  } while (fields.at < bytes.length)
  return { bytes, cells, lastKey: bytes.subarray(keyStart, keyEnd) }
}

/** The CellSet of the rows whose keys are below `end`. */
export function rowsBefore(bytes: Buffer, end: Buffer): Buffer {
  const fields = new Fields(bytes)
  while (fields.at < bytes.length) {
    const rowStart = fields.at
    const rowEnd = fields.enter(ROW, bytes.length)
    const keyEnd = fields.enter(KEY, rowEnd)
    if (end.compare(bytes, fields.at, keyEnd) <= 0) return bytes.subarray(0, rowStart)
    fields.at = rowEnd
  }
  return bytes
}

/** A whole page of rows would outlive V8's young collections, which makes them slow and the heap grow. */
const PIECE_BYTES = 16 << 10

/** Cuts a page between its rows. */
export function* piecesOf(bytes: Buffer): Generator<Buffer, void> {
  const fields = new Fields(bytes)
  for (let start = 0; start < bytes.length; start = fields.at) {
    while (fields.at < Math.min(start + PIECE_BYTES, bytes.length)) fields.at = fields.enter(ROW, bytes.length)
    yield bytes.subarray(start, fields.at)
  }
}

export function firstColumnOf(bytes: Buffer): Buffer {
  const fields = new Fields(bytes)
  const rowEnd = fields.enter(ROW, bytes.length)
  fields.at = fields.enter(KEY, rowEnd)
  const end = fields.enter(COLUMN, fields.enter(CELL, rowEnd))
  return bytes.subarray(fields.at, end)
}

/** A string stands for its UTF-8. */
export type Content = string | Uint8Array

function sizeOfField(length: number): number {
  let size = 2 + length
  for (let rest = length; rest > 0x7f; rest >>>= 7) size++
  return size
}

/** A CellSet of one row. Several of them, end to end, are a CellSet too. */
export function encodeRow(key: Content, columns: readonly Buffer[], values: readonly Content[]): Buffer {
  const keyLength = Buffer.byteLength(key)
  const lengths = values.map((value) => Buffer.byteLength(value))
  const cellLengths = columns.map((column, index) => sizeOfField(column.length) + sizeOfField(lengths[index]))
  const rowLength = cellLengths.reduce((sum, length) => sum + sizeOfField(length), sizeOfField(keyLength))
  const bytes = Buffer.allocUnsafe(sizeOfField(rowLength))
  let at = 0
  const write = (tag: number, length: number, content?: Content): void => {
    bytes[at++] = tag
    let rest = length
    for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80
    bytes[at++] = rest
    if (content === undefined) return
    if (typeof content === 'string') bytes.write(content, at)
    else bytes.set(content, at)
    at += length
  }
  write(ROW, rowLength)
  write(KEY, keyLength, key)
  for (const [index, column] of columns.entries()) {
    write(CELL, cellLengths[index])
    write(COLUMN, column.length, column)
    write(VALUE, lengths[index], values[index])
  }
  return bytes
}
