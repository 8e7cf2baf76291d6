// CQL types as plain data, from the description that the server sends with a statement or a page.

/** By the protocol's code, with the server's class for each. */
const SCALARS = [
  [0x01, 'ascii', 'AsciiType'],
  [0x02, 'bigint', 'LongType'],
  [0x03, 'blob', 'BytesType'],
  [0x04, 'boolean', 'BooleanType'],
  [0x05, 'counter', 'CounterColumnType'],
  [0x06, 'decimal', 'DecimalType'],
  [0x07, 'double', 'DoubleType'],
  [0x08, 'float', 'FloatType'],
  [0x09, 'int', 'Int32Type'],
  [0x0b, 'timestamp', 'TimestampType'],
  [0x0c, 'uuid', 'UUIDType'],
  [0x0d, 'text', 'UTF8Type'],
  [0x0e, 'varint', 'IntegerType'],
  [0x0f, 'timeuuid', 'TimeUUIDType'],
  [0x10, 'inet', 'InetAddressType'],
  [0x11, 'date', 'SimpleDateType'],
  [0x12, 'time', 'TimeType'],
  [0x13, 'smallint', 'ShortType'],
  [0x14, 'tinyint', 'ByteType'],
  [0x15, 'duration', 'DurationType'],
] as const

export type Scalar = (typeof SCALARS)[number][1]

export interface Column {
  readonly name: string
  readonly type: CqlType
}

export type CqlType =
  | { readonly kind: Scalar }
  | { readonly kind: 'list' | 'set'; readonly item: CqlType }
  | { readonly kind: 'vector'; readonly item: CqlType; readonly length: number }
  | { readonly kind: 'map'; readonly key: CqlType; readonly value: CqlType }
  | { readonly kind: 'tuple'; readonly items: readonly CqlType[] }
  | { readonly kind: 'udt'; readonly fields: readonly Column[] }

interface WireType {
  readonly code: number
  readonly info?: unknown
}

/** A column as the driver reports it. */
export interface WireColumn {
  readonly name: string
  readonly type: WireType
}

export function columnsOf(columns: readonly WireColumn[]): Column[] {
  return columns.map(({ name, type }) => ({ name, type: fromWire(type) }))
}

function fromWire({ code, info }: WireType): CqlType {
  switch (code) {
    case 0x00:
      return fromClass(info as string)
    case 0x20:
      return { kind: 'list', item: fromWire(info as WireType) }
    case 0x21: {
      const [key, value] = (info as WireType[]).map(fromWire)
      return { kind: 'map', key, value }
    }
    case 0x22:
      return { kind: 'set', item: fromWire(info as WireType) }
    case 0x30:
      return { kind: 'udt', fields: columnsOf((info as { fields: WireColumn[] }).fields) }
    case 0x31:
      return { kind: 'tuple', items: (info as WireType[]).map(fromWire) }
    default:
      return { kind: SCALARS.find((scalar) => scalar[0] === code)?.[1] ?? 'blob' }
  }
}

/** A type with no code comes as a class, such as `VectorType(FloatType, 3)`. One that is unknown stays bytes. */
function fromClass(text: string): CqlType {
  const [, name, inside = ''] = /^\s*org\.apache\.cassandra\.db\.marshal\.(\w+)(?:\((.*)\))?\s*$/.exec(text) ?? []
  const parts = splitArguments(inside)
  switch (name) {
    case 'FrozenType':
    case 'ReversedType':
      return fromClass(inside)
    case 'ListType':
      return { kind: 'list', item: fromClass(inside) }
    case 'SetType':
      return { kind: 'set', item: fromClass(inside) }
    case 'MapType':
      return { kind: 'map', key: fromClass(parts[0]), value: fromClass(parts[1]) }
    case 'VectorType':
      return { kind: 'vector', item: fromClass(parts[0]), length: Number(parts[1]) }
    case 'TupleType':
      return { kind: 'tuple', items: parts.map(fromClass) }
    case 'UserType':
      // After the keyspace and the type's name.
      return { kind: 'udt', fields: parts.slice(2).map(fieldOf) }
    default:
      return { kind: SCALARS.find((scalar) => scalar[2] === name)?.[1] ?? 'blob' }
  }
}

function fieldOf(text: string): Column {
  const colon = text.indexOf(':')
  return { name: Buffer.from(text.slice(0, colon).trim(), 'hex').toString(), type: fromClass(text.slice(colon + 1)) }
}

function splitArguments(text: string): string[] {
  const parts = ['']
  let depth = 0
  for (const character of text) {
    depth += Number(character === '(') - Number(character === ')')
    if (character === ',' && depth === 0) parts.push('')
    else parts[parts.length - 1] += character
  }
  return parts
}

/** Not `date`, `time`, `smallint` or `tinyint`: the server counts those as of varying width. */
const WIDTHS: Partial<Record<CqlType['kind'], number>> = {
  boolean: 1,
  int: 4,
  float: 4,
  bigint: 8,
  double: 8,
  timestamp: 8,
  uuid: 16,
  timeuuid: 16,
}

/** The bytes that an item of this type takes in a vector, or 0 if each has its length before it. */
export function widthOf(type: CqlType): number {
  return type.kind === 'vector' ? type.length * widthOf(type.item) : (WIDTHS[type.kind] ?? 0)
}
