// The CQL values that JavaScript has no type for, as text and back. A parser gives `undefined` for other text.

import { isIPv4, isIPv6 } from 'node:net'

export interface Decimal {
  readonly unscaled: bigint
  /** Digits after the point. */
  readonly scale: number
}

/** Past this, an exponent is used: a scale may be two billion. */
const MOST_LEADING_ZEROS = 32

export function decimalText({ unscaled, scale }: Decimal): string {
  if (scale === 0) return String(unscaled)
  const digits = String(unscaled < 0n ? -unscaled : unscaled)
  if (scale < 0) return `${unscaled}E+${-scale}`
  if (scale > digits.length + MOST_LEADING_ZEROS) return `${unscaled}E-${scale}`
  const padded = digits.padStart(scale + 1, '0')
  return `${unscaled < 0n ? '-' : ''}${padded.slice(0, -scale)}.${padded.slice(-scale)}`
}

export function parseDecimal(text: string): Decimal | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text) ?? []
  const scale = fraction.length - Number(exponent)
  if ((!whole && !fraction) || scale !== (scale | 0)) return undefined
  return { unscaled: BigInt(`${sign}${whole}${fraction}`), scale }
}

export const DAY_MS = 86_400_000
/** The calendar repeats every 400 years, which lets a `Date` name days far outside its range. */
const [CYCLE_YEARS, CYCLE_DAYS] = [400, 146_097]

/** As ISO 8601 writes the day that is so many after 1 January 1970. */
export function dateText(days: number): string {
  const cycles = Math.floor(days / CYCLE_DAYS)
  const date = new Date((days - cycles * CYCLE_DAYS) * DAY_MS)
  const year = date.getUTCFullYear() + cycles * CYCLE_YEARS
  const padded = (n: number, width: number): string => String(n).padStart(width, '0')
  const shownYear = year >= 0 && year <= 9999 ? padded(year, 4) : (year < 0 ? '-' : '+') + padded(Math.abs(year), 6)
  return `${shownYear}-${padded(date.getUTCMonth() + 1, 2)}-${padded(date.getUTCDate(), 2)}`
}

export function parseDate(text: string): number | undefined {
  const parts = /^(\d{4}|[+-]\d{4,7})-(\d\d)-(\d\d)$/.exec(text)
  if (!parts) return undefined
  const [year, month, day] = parts.slice(1).map(Number)
  const cycles = Math.floor((year - 2000) / CYCLE_YEARS)
  const date = new Date(Date.UTC(year - cycles * CYCLE_YEARS, month - 1, day))
  // A day that its month lacks has rolled into another.
  return date.getUTCMonth() === month - 1 ? date.getTime() / DAY_MS + cycles * CYCLE_DAYS : undefined
}

const HEX_DIGITS = Buffer.from('0123456789abcdef')
const UUID_PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34]
const uuidDraft = Buffer.alloc(36, '-')

export function uuidText(bytes: Buffer, start: number): string {
  for (let i = 0; i < 16; i++) {
    uuidDraft[UUID_PLACES[i]] = HEX_DIGITS[bytes[start + i] >> 4]
    uuidDraft[UUID_PLACES[i] + 1] = HEX_DIGITS[bytes[start + i] & 15]
  }
  return uuidDraft.toString('latin1')
}

export function parseUuid(text: string): Buffer | undefined {
  return /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)
    ? Buffer.from(text.replaceAll('-', ''), 'hex')
    : undefined
}

/** The shortest form, in hexadecimal throughout. */
function canonicalIPv6(text: string): string {
  return new URL(`http://[${text}]`).hostname.slice(1, -1)
}

export function inetText(bytes: Buffer): string {
  return bytes.length === 4 ? bytes.join('.') : canonicalIPv6(bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:'))
}

export function parseInet(text: string): Buffer | undefined {
  if (isIPv4(text)) return Buffer.from(text.split('.').map(Number))
  if (!isIPv6(text) || text.includes('%')) return undefined
  const hexOf = (groups: string): string => groups.replace(/(\w+):?/g, (_, group: string) => group.padStart(4, '0'))
  const [before, after = ''] = canonicalIPv6(text).split('::').map(hexOf)
  return Buffer.from(before + after.padStart(32 - before.length, '0'), 'hex')
}
