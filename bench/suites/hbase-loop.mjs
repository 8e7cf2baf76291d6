// What one would write by hand with Node's own client: one scanner over the table, read page by page.

import { once } from 'node:events'
import { request } from 'node:http'

/** About the size of pairdd's pages, and with the same settings for the scanner. */
const SCANNER = { batch: 10_000, caching: 10_000, maxVersions: 1, cacheBlocks: false }

async function send(method, url, type, body) {
  const headers = { accept: type, 'content-type': type }
  const [response] = await once(request(url, { method, headers }).end(body), 'response')
  if (response.statusCode >= 300) throw new Error(`${method} ${url} gave HTTP ${response.statusCode}`)
  const chunks = []
  await once(
    response.on('data', (chunk) => chunks.push(chunk)),
    'end',
  )
  return { location: response.headers.location, page: Buffer.concat(chunks) }
}

function readJson(page, onKey, onCell) {
  const text = (base64) => Buffer.from(base64, 'base64').toString()
  for (const { key, Cell } of JSON.parse(page).Row) {
    onKey(text(key))
    for (const cell of Cell) onCell(text(cell.column), text(cell.$))
  }
}

function readProtobuf(page, onKey, onCell) {
  let at = 0
  /** Reads a tag and its number, which is a length in every field but a timestamp. */
  const number = () => {
    let value = 0
    at++
    for (let shift = 0; ; shift += 7) {
      value |= (page[at] & 0x7f) << shift
      if (page[at++] < 0x80) return value
    }
  }
  const text = () => {
    const length = number()
    at += length
    return page.toString('utf8', at - length, at)
  }
  while (at < page.length) {
    const rowEnd = number() + at
    onKey(text())
    while (at < rowEnd) {
      number()
      const column = text()
      number()
      onCell(column, text())
    }
  }
}

const FORMATS = {
  json: { type: 'application/json', read: readJson },
  protobuf: { type: 'application/x-protobuf', read: readProtobuf },
}

/** Visits each row as `[key, { 'family:qualifier': value }]`, in text. */
export async function forEachRow({ url, name }, format, visit) {
  const { type, read } = FORMATS[format]
  const { location } = await send('POST', `${url}/${name}/scanner`, 'application/json', JSON.stringify(SCANNER))
  let row
  const onKey = (key) => {
    if (key === row?.[0]) return
    if (row) visit(row)
    row = [key, {}]
  }
  const onCell = (column, value) => {
    row[1][column] = value
  }
  for (;;) {
    const { page } = await send('GET', location, type)
    if (page.length === 0) break
    read(page, onKey, onCell)
  }
  if (row) visit(row)
  await send('DELETE', location, type)
}
