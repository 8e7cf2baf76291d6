// Values as the bytes of a CQL type. The driver's own encoder would round or wrap what does not fit.

import { types } from 'node:util'
import { shown } from '../../common/errors'
import { type Column, type CqlType, type Scalar, widthOf } from './column-types'
import { DAY_MS, parseDate, parseDecimal, parseInet, parseUuid } from './notation'

export type Encode = (value: unknown) => Buffer

/** A value that its type cannot hold exactly. The message goes after the column's name. */
export class Misfit extends Error {
  constructor(kind: string, wanted: string, value: unknown) {
    super(`holds ${shown(value)}, where the type ${kind} needs ${wanted}`)
  }
}

/** What a type takes, and its bytes for a value, if that fits. */
type Rule = readonly [wanted: string, bytesOf: (value: unknown) => Buffer | undefined | false]

function filled(size: number, write: (bytes: Buffer) => unknown): Buffer {
  const bytes = Buffer.allocUnsafe(size)
  write(bytes)
  return bytes
}

export function intBytes(value: number, size = 4): Buffer {
  return filled(size, (bytes) => bytes.writeIntBE(value, 0, size))
}

export function longBytes(value: bigint): Buffer {
  return filled(8, (bytes) => bytes.writeBigInt64BE(value))
}

export function varintBytes(value: bigint): Buffer {
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1
  const hex = BigInt.asUintN(8 * size, value).toString(16)
  return Buffer.from(hex.padStart(2 * size, '0'), 'hex')
}

/** An unsigned number whose leading one bits count the bytes that follow. */
function vintBytes(value: bigint): Buffer {
  const more = Math.min(8, Math.ceil(value.toString(2).length / 7) - 1)
  const bytes = Buffer.from(value.toString(16).padStart(2 * more + 2, '0'), 'hex')
  bytes[0] |= 0xff00 >> more
  return bytes
}

/** A larger number may have been rounded already. */
function whole(value: unknown, bits?: number): bigint | undefined {
  const big = Number.isSafeInteger(value) ? BigInt(value as number) : value
  return typeof big === 'bigint' && (bits === undefined || BigInt.asIntN(bits, big) === big) ? big : undefined
}

function given<T>(value: T | undefined, bytesOf: (value: T) => Buffer | false): Buffer | false {
  return value !== undefined && bytesOf(value)
}

function integer(size: number): Rule {
  const limit = 2 ** (8 * size - 1)
  return [
    `a whole number from ${-limit} to ${limit - 1}`,
    (value) => {
      const n = (typeof value === 'bigint' ? Number(value) : value) as number
      return Number.isInteger(n) && n >= -limit && n < limit && intBytes(n, size)
    },
  ]
}

function fromText(wanted: string, parse: (text: string) => Buffer | undefined | false): Rule {
  return [wanted, (value) => typeof value === 'string' && parse(value)]
}

/** Not an array, a `Map`, a `Date` or the like, whose contents are not fields. */
export function hasFields(value: unknown): value is Readonly<Record<string, unknown>> {
  return Object.prototype.toString.call(value) === '[object Object]'
}

function dateBytes(value: unknown): Buffer | false {
  const days = typeof value === 'string' ? parseDate(value) : types.isDate(value) && value.getTime() / DAY_MS
  return typeof days === 'number' && days === (days | 0) && intBytes(days ^ (1 << 31))
}

function decimalBytes(value: unknown): Buffer | false {
  const isExact = typeof value === 'number' ? Math.abs(value) <= Number.MAX_SAFE_INTEGER : typeof value === 'bigint'
  const decimal = isExact || typeof value === 'string' ? parseDecimal(String(value)) : undefined
  return given(decimal, ({ scale, unscaled }) => Buffer.concat([intBytes(scale), varintBytes(unscaled)]))
}

function durationBytes(value: unknown): Buffer | false {
  if (!hasFields(value)) return false
  const { months = 0, days = 0, nanoseconds = 0, ...others } = value
  const parts = [whole(months, 32), whole(days, 32), whole(nanoseconds, 64)].filter((part) => part !== undefined)
  const hasOneSign = parts.every((part) => part >= 0n) || parts.every((part) => part <= 0n)
  if (parts.length < 3 || !hasOneSign || Object.keys(others).length > 0) return false
  return Buffer.concat(parts.map((part) => vintBytes((part << 1n) ^ (part >> 63n))))
}

const LONG: Rule = ['a bigint of at most 64 bits, or a safe integer', (value) => given(whole(value, 64), longBytes)]

const SCALARS: Record<Scalar, Rule> = {
  ascii: fromText('a string of ASCII characters', (text) => !/\P{ASCII}/u.test(text) && Buffer.from(text, 'latin1')),
  text: fromText('a string with no lone surrogate', (text) => text.isWellFormed() && Buffer.from(text)),
  blob: ['a Buffer or a Uint8Array', (value) => types.isUint8Array(value) && Buffer.from(value)],
  boolean: ['true or false', (value) => typeof value === 'boolean' && intBytes(Number(value), 1)],
  tinyint: integer(1),
  smallint: integer(2),
  int: integer(4),
  bigint: LONG,
  counter: LONG,
  varint: ['a bigint or a safe integer', (value) => given(whole(value), varintBytes)],
  float: [
    'a number that 32 bits hold exactly, as Math.fround gives',
    (n) => typeof n === 'number' && Object.is(Math.fround(n), n) && filled(4, (bytes) => bytes.writeFloatBE(n)),
  ],
  double: ['a number', (n) => typeof n === 'number' && filled(8, (bytes) => bytes.writeDoubleBE(n))],
  decimal: ["a string such as '12.50', a bigint, or a number within the safe integers", decimalBytes],
  timestamp: [
    'a valid Date, or whole milliseconds since 1970',
    (value) => given(whole(types.isDate(value) ? value.getTime() : value, 64), longBytes),
  ],
  date: ["a day such as '2024-02-29', or a Date at midnight UTC", dateBytes],
  time: [
    'whole nanoseconds since midnight, less than a day',
    (value) => given(whole(value), (time) => time >= 0n && time < DAY_MS * 1e6 && longBytes(time)),
  ],
  duration: ['{ months, days, nanoseconds }, whole numbers of one sign and of 32, 32 and 64 bits', durationBytes],
  uuid: fromText('a UUID as a string', parseUuid),
  timeuuid: fromText('a UUID of version 1 as a string', (text) => text[14] === '1' && parseUuid(text)),
  inet: fromText('an IPv4 or IPv6 address as a string', parseInet),
}

/** The server refuses a value of no bytes for these. */
const NEVER_EMPTY = new Set([
  'tinyint',
  'smallint',
  'counter',
  'date',
  'time',
  'duration',
  'list',
  'set',
  'map',
  'vector',
])

/** The encoder throws a `Misfit`. */
export function encoderOf(type: CqlType, mayBeEmpty = !NEVER_EMPTY.has(type.kind)): Encode {
  const [wanted, bytesOf] = ruleOf(type)
  return (value) => {
    const bytes = bytesOf(value) || (mayBeEmpty && Buffer.isBuffer(value) && value.length === 0 && value)
    if (bytes) return bytes
    throw new Misfit(type.kind, wanted, value)
  }
}

/** Each part after its length. */
function joined(parts: readonly (Buffer | null)[], count?: number): Buffer {
  const cells = parts.flatMap((part) => (part ? [intBytes(part.length), part] : [intBytes(-1)]))
  return Buffer.concat(count === undefined ? cells : [intBytes(count), ...cells])
}

function orNull(encode: Encode, value: unknown): Buffer | null {
  return value === null || value === undefined ? null : encode(value)
}

function ruleOf(type: CqlType): Rule {
  switch (type.kind) {
    case 'list':
    case 'set': {
      // The server turns an item of no bytes in a list into null.
      const item = type.kind === 'list' ? encoderOf(type.item, false) : encoderOf(type.item)
      const listed = (items: Buffer[]): Buffer => joined(items, items.length)
      return ['an array or a Set', (all) => (Array.isArray(all) || types.isSet(all)) && listed(Array.from(all, item))]
    }
    case 'map':
      return mapRule(encoderOf(type.key), encoderOf(type.value))
    case 'tuple': {
      const items = type.items.map((item) => encoderOf(item))
      const fits = (all: unknown): all is unknown[] =>
        Array.isArray(all) && all.length > 0 && all.length <= items.length
      return [
        `an array of 1 to ${items.length} items`,
        (all) => fits(all) && joined(Array.from(all, (item, i) => orNull(items[i], item))),
      ]
    }
    case 'udt':
      return udtRule(type.fields)
    case 'vector':
      return vectorRule(type.item, type.length)
    default:
      return SCALARS[type.kind]
  }
}

function mapRule(key: Encode, value: Encode): Rule {
  const isEntry = (entry: unknown): entry is [unknown, unknown] => Array.isArray(entry) && entry.length === 2
  return [
    'a Map, an object, or an array of [key, value]',
    (map) => {
      const entries = hasFields(map) ? Object.entries(map) : (types.isMap(map) || Array.isArray(map)) && [...map]
      if (entries === false || !entries.every(isEntry)) return false
      const parts = entries.flatMap((entry) => [key(entry[0]), value(entry[1])])
      return joined(parts, entries.length)
    },
  ]
}

function udtRule(fields: readonly Column[]): Rule {
  const encoders = new Map(fields.map(({ name, type }) => [name, encoderOf(type)]))
  return [
    `an object with no fields but ${fields.map(({ name }) => JSON.stringify(name)).join(', ')}`,
    (value) =>
      hasFields(value) &&
      Object.keys(value).every((name) => encoders.has(name)) &&
      joined(
        Array.from(encoders, ([name, encode]) => (Object.hasOwn(value, name) ? orNull(encode, value[name]) : null)),
      ),
  ]
}

function vectorRule(type: CqlType, length: number): Rule {
  const isFixed = widthOf(type) > 0
  const item = isFixed ? encoderOf(type, false) : encoderOf(type)
  return [
    `an array or a typed array of ${length} items`,
    (vector) => {
      if (!(Array.isArray(vector) || types.isTypedArray(vector)) || vector.length !== length) return false
      const items = Array.from(vector as ArrayLike<unknown>, item)
      return Buffer.concat(isFixed ? items : items.flatMap((bytes) => [vintBytes(BigInt(bytes.length)), bytes]))
    },
  ]
}
