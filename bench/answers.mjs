// Puts every engine's answer in one form, and compares two of them.

import { createHash } from 'node:crypto'
import { createReadStream, readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'

/** Engines add floats in different orders. */
const RELATIVE_TOLERANCE = 1e-9

/** Flat rows of strings and numbers, in order of their first column. */
export function answerOf(rows) {
  return rows
    .map((row) => row.flat().map((cell) => (typeof cell === 'bigint' ? Number(cell) : cell)))
    .sort(([a], [b]) => (a < b ? -1 : 1))
}

/** A digest of a file, or of a directory's parts end to end. */
export async function answerInFiles(path) {
  const parts = () => readdirSync(path).filter((name) => name.startsWith('part-'))
  const files = statSync(path).isFile() ? [path] : parts().map((name) => join(path, name))
  const hash = createHash('sha256')
  for (const file of files.sort()) {
    for await (const chunk of createReadStream(file)) hash.update(chunk)
  }
  return [[hash.digest('hex')]]
}

/** Says where two answers differ, or gives `undefined` if they agree. */
export function differenceBetween(left, right) {
  if (left.length !== right.length) return `${left.length} rows against ${right.length}`
  const at = left.findIndex(
    (row, i) => row.length !== right[i].length || row.some((cell, j) => !sameCell(cell, right[i][j])),
  )
  return at < 0 ? undefined : `${JSON.stringify(left[at])} against ${JSON.stringify(right[at])}`
}

function sameCell(a, b) {
  if (typeof a !== 'number' || typeof b !== 'number') return a === b
  if (Number.isSafeInteger(a) && Number.isSafeInteger(b)) return a === b
  return Math.abs(a - b) <= RELATIVE_TOLERANCE * Math.max(1, Math.abs(a), Math.abs(b))
}
