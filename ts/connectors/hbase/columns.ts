// A column, `family:qualifier`, is named by any bytes, but a property by a string.
//
// A qualifier in UTF-8 is its text. In any other, each byte from 0x80 up is the lone surrogate 0xDC00 + byte. No text
// holds one of those, so two columns never share a name.

import { isUtf8 } from 'node:buffer'

const ESCAPE = 0xdc00
const NOT_A_BYTE = /[\x80-\udc7f\udd00-\uffff]/

export function nameOf(column: Buffer): string {
  if (isUtf8(column)) return column.toString()
  const colon = column.indexOf(':')
  return [column.subarray(0, colon), column.subarray(colon + 1)].map(textOf).join(':')
}

function textOf(part: Buffer): string {
  if (isUtf8(part)) return part.toString()
  return part.toString('latin1').replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(ESCAPE + byte.charCodeAt(0)))
}

/** Gives nothing for a string that names no family, or has a lone surrogate that stands for no byte. */
export function bytesOf(name: string): Buffer | undefined {
  const family = familyOf(name)
  if (family === '' || !family.isWellFormed()) return undefined
  if (name.isWellFormed()) return Buffer.from(name)
  const rest = name.slice(family.length)
  return NOT_A_BYTE.test(rest) ? undefined : Buffer.concat([Buffer.from(family), Buffer.from(rest, 'latin1')])
}

export function familyOf(name: string): string {
  return name.split(':', 1)[0]
}

/** HBase takes `info:name` beside `info` to mean that column alone, so it is left out. */
export function withoutCovered(names: readonly string[]): string[] {
  const all = new Set(names)
  return [...all].filter((name) => !name.includes(':') || !all.has(familyOf(name)))
}

/** No names at all choose every column. */
export function isChosen(names: readonly string[], column: string): boolean {
  return names.length === 0 || names.includes(column) || names.includes(familyOf(column))
}
