// Reading and writing lines, for the two engines that are plain JavaScript.

import { isAscii } from 'node:buffer'
import { closeSync, fstatSync, openSync, readSync, writeFileSync } from 'node:fs'

/** Small enough to stay in the processor's cache and in V8's young generation. No input has a longer line. */
const CHUNK_BYTES = 64 * 1024
const NEWLINE = 10

/** Yields text of whole lines, each with its newline: share `part` of `parts` of the file. */
export function* chunksOf(path, part = 0, parts = 1) {
  const file = openSync(path, 'r')
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES)
  const read = (at, size) => buffer.subarray(0, readSync(file, buffer, 0, Math.min(size, CHUNK_BYTES), at))
  const boundary = (share) => {
    const at = Math.floor((fstatSync(file).size * share) / parts)
    return at === 0 ? 0 : at + read(at - 1, CHUNK_BYTES).indexOf(NEWLINE)
  }
  try {
    const end = boundary(part + 1)
    for (let at = boundary(part); at < end; ) {
      const bytes = read(at, end - at)
      const lines = bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1)
      if (lines.length === 0) throw new Error(`${path} has a line of more than ${CHUNK_BYTES} bytes`)
      at += lines.length
      yield lines.toString(isAscii(lines) ? 'latin1' : 'utf8')
    }
  } finally {
    closeSync(file)
  }
}

export function forEachLine(path, f, part = 0, parts = 1) {
  for (const text of chunksOf(path, part, parts)) {
    for (let start = 0; start < text.length; ) {
      const end = text.indexOf('\n', start)
      f(text.slice(start, end))
      start = end + 1
    }
  }
}

export function writeLines(path, lines) {
  const file = openSync(path, 'w')
  for (let i = 0; i < lines.length; i += 2048) writeFileSync(file, `${lines.slice(i, i + 2048).join('\n')}\n`)
  closeSync(file)
}

export function summary(values) {
  let [count, sum, squares] = [0, 0, 0]
  for (const value of values) {
    count++
    sum += value
    squares += value * value
  }
  return [[count, sum, squares]]
}
