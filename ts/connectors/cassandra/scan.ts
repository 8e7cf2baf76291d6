// Reads one partition, page by page. Each page is asked for by the state that the one before gave, so asking again
// after a failure neither loses a row nor repeats one.

import type { Client } from 'cassandra-driver'
import { retrying } from '../retry'
import { stoppable } from '../stoppable'
import { lenderFor, requestOptions } from './clients'
import { columnsOf } from './column-types'
import { decodeRows } from './decode'
import { explained, failure, mayPass } from './failures'
import type { CassandraRow } from './options'
import { boundsOf, cutAt, type TokenRange } from './ring'
import type { ScanPartition } from './scan-plan'
import type { ScanSettings } from './settings'

/** Rows that are decoded at a time: few enough to die young. */
const SLICE = 500

/** Where a page starts. */
interface Position {
  readonly piece: number
  readonly pageState?: string
}

export function scanPartition(scan: ScanSettings, partition: ScanPartition): AsyncIterable<CassandraRow[]> {
  return stoppable((signal) => pages(scan, partition, signal))
}

async function* pages(
  scan: ScanSettings,
  partition: ScanPartition,
  signal: AbortSignal,
): AsyncGenerator<CassandraRow[], void> {
  const { query, values, tokens } = partition
  const lend = lenderFor(scan.endpoint)
  let pieces: TokenRange[] = []

  const request = async (client: Client, { piece, pageState }: Position) => {
    const options = { ...requestOptions(scan, true), fetchSize: scan.pageSize, pageState }
    if (!tokens) return client.execute(query, [...values], options)
    if (pieces.length === 0) pieces = cutAt(tokens.range, nodeTokens(client))
    // The driver takes a token here too.
    const routingKey = client.metadata.newToken(String(pieces[piece][1])) as unknown as Buffer
    return client.execute(query, [...values, ...boundsOf(tokens.partitioner, pieces[piece])], {
      ...options,
      routingKey,
    })
  }
  const fetch = (position: Position) => {
    const page = retrying({ retries: scan.retries, mayPass, signal }, () => lend((client) => request(client, position)))
    // Nothing awaits a page that was fetched ahead if the task ends first.
    page.catch(() => {})
    return page
  }

  let piece = 0
  for (let coming: ReturnType<typeof fetch> | undefined = fetch({ piece }); coming; ) {
    const { rows, columns, pageState }: Awaited<ReturnType<typeof fetch>> = await coming.catch((error: unknown) =>
      Promise.reject(explained(scan, error)),
    )
    if (!Buffer.isBuffer(rows))
      throw failure(scan, 'PACKAGE_MISSING', 'this version of cassandra-driver is not supported')
    if (pageState) coming = fetch({ piece, pageState })
    else coming = ++piece < pieces.length ? fetch({ piece }) : undefined
    // The driver writes a request in a later turn, which would not come while these rows are worked on.
    await new Promise(setImmediate)
    yield* decodeRows(columnsOf(columns), rows, SLICE)
  }
}

/** Between two of these, the same nodes hold all the rows. */
function nodeTokens(client: Client): bigint[] {
  const hosts = client.hosts.values()
  return hosts.length > 1 ? hosts.flatMap((host) => host.tokens ?? []).map(BigInt) : []
}
