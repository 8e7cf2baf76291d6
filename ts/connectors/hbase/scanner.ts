// One scanner on the gateway, from its opening to its closing.
//
// Each GET moves it on, whether or not the answer arrives. So none is sent twice: after any failure the scanner is spent.

import { setTimeout } from 'node:timers/promises'
import { unlessAborted } from '../../common/waiting'
import { type Page, pageOf } from './cell-set'
import { ask, JSON_TYPE, notHBase, PROTOBUF_TYPE, refusal, send, setback, type Table } from './gateway'
import type { KeyRange } from './keys'

export interface ScannerRequest extends KeyRange {
  /** Whole families and single columns. None means all. */
  readonly columns: readonly Buffer[]
  /** In the gateway's JSON form. */
  readonly filter?: object | undefined
  /** The most cells in a page. */
  readonly pageSize: number
}

/** Pages start small, since the size of a cell is not known and the job may want only a few. */
const FIRST_PAGE_CELLS = 100
const PAGE_GROWTH = 10
const PAGE_BYTES = 1 << 20
/** In milliseconds. A cancelled task has little time, and the gateway drops a forgotten scanner in the end. */
const WAIT_FOR_PAGE = 50
const WAIT_TO_CLOSE = 2000

/**
 * The pages, each asked for while the one before is being used. They end when the gateway has no more to give, which is
 * also how it reports most failures of HBase's.
 */
export async function* pagesOf(table: Table, request: ScannerRequest, signal: AbortSignal): AsyncGenerator<Page, void> {
  signal.throwIfAborted()
  const scanner = new Scanner(table, request)
  try {
    let cells = Math.min(FIRST_PAGE_CELLS, request.pageSize)
    let page = await unlessAborted(scanner.next(cells), signal)
    while (page?.cells === cells) {
      const fitting = Math.ceil((cells * PAGE_BYTES) / page.bytes.length)
      cells = Math.min(fitting, cells * PAGE_GROWTH, request.pageSize)
      const ahead = scanner.next(cells)
      yield page
      page = await unlessAborted(ahead, signal)
    }
    if (page) yield page
  } finally {
    await scanner.close()
  }
}

/** A page of the first cell alone. */
export async function firstCell(
  table: Table,
  request: Omit<ScannerRequest, 'pageSize'>,
  signal: AbortSignal,
): Promise<Page | undefined> {
  signal.throwIfAborted()
  const scanner = new Scanner(table, { ...request, pageSize: 1 })
  try {
    return await unlessAborted(scanner.next(1), signal)
  } finally {
    await scanner.close()
  }
}

class Scanner {
  readonly #table: Table
  readonly #path: Promise<string>
  readonly #closing = new AbortController()
  #isClosed = false
  #reading: Promise<unknown> | undefined

  constructor(table: Table, request: ScannerRequest) {
    this.#table = table
    this.#path = this.#open(request)
  }

  async #open({ start, end, columns, filter, pageSize }: ScannerRequest): Promise<string> {
    const body = JSON.stringify({
      startRow: start.toString('base64'),
      endRow: end.toString('base64'),
      column: columns.map((column) => column.toString('base64')),
      filter: filter && JSON.stringify(filter),
      batch: pageSize,
      // The most rows that the gateway fetches at once, which it otherwise bounds only in bytes.
      caching: pageSize,
      maxVersions: 1,
      // A scan would push out the blocks that the table's other readers need.
      cacheBlocks: false,
    })
    const { signal } = this.#closing
    const { headers } = await ask(this.#table, { method: 'POST', path: 'scanner', type: JSON_TYPE, body, signal })
    // Only the id is taken: behind a proxy, the host in this header is not ours.
    const path = headers.location?.match(/\/(scanner\/\w+)$/)?.[1]
    if (path === undefined) throw notHBase(this.#table)
    return path
  }

  /** It may fail before it is awaited, or never be. */
  next(cells: number): Promise<Page | undefined> {
    const page = this.#read(cells)
    this.#reading = page.catch(() => {})
    return page
  }

  async #read(cells: number): Promise<Page | undefined> {
    const table = this.#table
    const path = `${await this.#path}?c=${cells}`
    if (this.#isClosed) return undefined
    const answer = await send(table, { method: 'GET', path, type: PROTOBUF_TYPE, signal: this.#closing.signal })
    if (answer.status === 204) return undefined
    // It has expired, or the gateway has restarted. If it is the table that has gone, the next scanner finds that out.
    if (answer.status === 404) throw setback(table, 'lost its scanner (HTTP 404)')
    if (answer.status !== 200) throw refusal(table, answer)
    try {
      return pageOf(answer.body)
    } catch {
      throw setback(table, 'gave a page that cannot be read')
    }
  }

  /** Never fails. */
  async close(): Promise<void> {
    this.#isClosed = true
    const { signal } = this.#closing
    const after = (ms: number): Promise<void> => setTimeout(ms, undefined, { signal })
    const remove = async (): Promise<void> => {
      const path = await this.#path
      // Closed in the middle of a read, it could leave a scanner open on the region server.
      await Promise.race([this.#reading, after(WAIT_FOR_PAGE)])
      await send(this.#table, { method: 'DELETE', path, type: JSON_TYPE, signal })
    }
    await Promise.race([remove(), after(WAIT_TO_CLOSE)]).catch(() => {})
    this.#closing.abort()
  }
}
