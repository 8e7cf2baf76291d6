// Writes the inputs under bench/data, each once.

import { execFileSync } from 'node:child_process'
import { createHash } from 'node:crypto'
import * as fs from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { gunzipSync } from 'node:zlib'
import { DATASETS } from './datasets.mjs'

export const DATA_DIRECTORY = fileURLToPath(new URL('data', import.meta.url))

const REAL_TEXT_BYTES = 100e6

/** There is no real text to be had on this machine. */
export class NoRealText extends Error {}

/** The path of the input `name` at `scale`. `text` is a file to take real text from. */
export function ensureInput(name, { scale, text }) {
  if (name !== 'realText') return ensureFile(`${name}-${scale}.txt`, () => chunksOf(DATASETS[name], scale))
  const source = text === undefined ? 'gcide' : createHash('sha256').update(fs.readFileSync(text)).digest('hex')
  return ensureFile(`realText-${source.slice(0, 8)}-${scale}.txt`, () => {
    const path = text ?? ensureFile('gcide.txt', () => [downloadDictionary()])
    return repeated(fs.readFileSync(path, 'utf8'), REAL_TEXT_BYTES * scale)
  })
}

/** A file gets its name only when it is whole, so an interrupted run leaves no short input behind. */
function ensureFile(name, makeChunks) {
  const path = join(DATA_DIRECTORY, name)
  if (fs.existsSync(path)) return path
  fs.mkdirSync(DATA_DIRECTORY, { recursive: true })
  const chunks = makeChunks()
  console.error(`Writing ${path}`)
  const partial = `${path}.${process.pid}.partial`
  const file = fs.openSync(partial, 'w')
  for (const chunk of chunks) fs.writeFileSync(file, chunk)
  // Otherwise the system would be writing it out during the first runs.
  fs.fsyncSync(file)
  fs.closeSync(file)
  fs.renameSync(partial, path)
  return path
}

function* chunksOf({ bytes = Infinity, lines = () => Infinity, source }, scale) {
  const nextLine = source(scale)
  let [bytesLeft, linesLeft] = [bytes * scale, lines(scale)]
  while (bytesLeft > 0 && linesLeft > 0) {
    let text = ''
    for (; text.length < Math.min(bytesLeft, 1 << 16) && linesLeft > 0; linesLeft--) text += `${nextLine()}\n`
    const chunk = Buffer.from(text)
    bytesLeft -= chunk.length
    yield chunk
  }
}

/** Whole lines of `text`, over and over, up to `size` bytes. */
function* repeated(text, size) {
  // The peers read lines as one-column CSV, so control characters must be free to serve as the separator.
  const bytes = Buffer.from(`${text.replace(/(?![\n\t])\p{Cc}/gu, ' ').trimEnd()}\n`)
  let left = Math.floor(size)
  for (; left > bytes.length; left -= bytes.length) yield bytes
  yield bytes.subarray(0, bytes.lastIndexOf('\n', left) + 1)
}

/** The text of Debian's package of the GNU Collaborative International Dictionary of English. */
function downloadDictionary() {
  const cwd = fs.mkdtempSync(join(DATA_DIRECTORY, 'download-'))
  try {
    execFileSync('apt-get', ['download', 'dict-gcide'], { cwd, stdio: 'pipe' })
    execFileSync('dpkg-deb', ['--extract', fs.readdirSync(cwd)[0], '.'], { cwd, stdio: 'pipe' })
    return gunzipSync(fs.readFileSync(join(cwd, 'usr/share/dictd/gcide.dict.dz'))).toString('latin1')
  } catch (cause) {
    throw new NoRealText('`apt-get download dict-gcide` failed; run `apt-get update`, or pass --text FILE', { cause })
  } finally {
    fs.rmSync(cwd, { recursive: true, force: true })
  }
}
