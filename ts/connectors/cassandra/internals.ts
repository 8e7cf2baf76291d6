// All that pairdd uses of cassandra-driver beyond its documented interface. The integration tests cover each use.

import type { Client } from 'cassandra-driver'
import type { WireColumn } from './column-types'

interface Frame {
  readonly header: { readonly streamId: number }
  readonly meta: unknown
  readonly flagsInfo: unknown
}

interface Connection {
  readonly netClient: { unref(): void }
  readonly _operations: Map<number, { request: { queryId?: Buffer | null } }>
  readonly parser: {
    parseRows(frame: Frame, reader: { read(): Buffer }): void
    push(item: unknown): void
  }
  prepareOnceAsync(query: string, keyspace: null): Promise<{ meta: { columns: WireColumn[] } }>
  close(): void
}

interface Host {
  readonly pool: { readonly connections: Connection[]; on(event: 'open', listener: () => void): void }
  readonly _healthResponseCountTimer: NodeJS.Timeout | null
}

interface Inside {
  readonly hosts: { values(): Host[] }
  readonly controlConnection: { readonly connection: Connection | null; shutdown(): void }
}

function inside(client: Client): Inside {
  return client as unknown as Inside
}

/**
 * Changes three things about a client that has connected, and nothing about any other:
 * - The `rows` of a prepared query are one `Buffer`, as it came. Decoding by the driver cannot be turned off, and loses data.
 * - While idle it does not keep the process alive. A request does, by its timeout.
 * - It keeps the hosts that it has. Finding them anew after a failure would leave timers that no shutdown clears.
 */
export function adapt(client: Client): void {
  const { hosts, controlConnection } = inside(client)
  controlConnection.shutdown()
  for (const host of hosts.values()) {
    const adaptPool = (): void => {
      host._healthResponseCountTimer?.unref()
      for (const connection of host.pool.connections) adaptConnection(connection)
    }
    host.pool.on('open', adaptPool)
    adaptPool()
  }
}

function adaptConnection(connection: Connection): void {
  const { parser } = connection
  const { parseRows } = Object.getPrototypeOf(parser) as Connection['parser']
  connection.netClient.unref()
  parser.parseRows = (frame, reader) => {
    const { header, meta, flagsInfo: flags } = frame
    if (!connection._operations.get(header.streamId)?.request.queryId) parseRows.call(parser, frame, reader)
    else parser.push({ header, result: { rows: reader.read(), meta, flags } })
  }
}

/** The name and type of each `?` in a query. */
export async function markersOf(client: Client, query: string): Promise<WireColumn[]> {
  const [connection] = inside(client)
    .hosts.values()
    .flatMap((host) => host.pool.connections)
  if (!connection) throw Object.assign(new Error('Socket was closed'), { isSocketError: true })
  return (await connection.prepareOnceAsync(query, null)).meta.columns
}

/** `shutdown` alone leaves the socket of a client that logged in and then failed to start. */
export function close(client: Client): void {
  inside(client).controlConnection.connection?.close()
  client.shutdown().catch(() => {})
}
