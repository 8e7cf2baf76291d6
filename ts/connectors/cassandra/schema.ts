// What the server knows of a table: its columns, and the part that each plays.

import type { Client } from 'cassandra-driver'
import { quoted } from './cql'
import { failure } from './failures'
import type { Target } from './settings'

/** In the order in which `SELECT *` gives them. */
const ROLES = ['partition_key', 'clustering', 'static', 'regular'] as const

export interface TableColumn {
  readonly name: string
  readonly role: (typeof ROLES)[number]
  /** As CQL writes it. */
  readonly declared: string
}

export function qualifiedName({ keyspace, table }: Target): string {
  return `${quoted(keyspace)}.${quoted(table)}`
}

/** The rows that a system table has about the target. */
export async function rowsAbout<Row>(
  client: Client,
  { keyspace, table, timeout }: Target,
  source: string,
): Promise<Row[]> {
  const query = `SELECT * FROM ${source} WHERE keyspace_name = ? AND table_name = ?`
  const { rows } = await client.execute(query, [Buffer.from(keyspace), Buffer.from(table)], {
    fetchSize: 0,
    readTimeout: timeout,
  })
  return rows as Row[]
}

interface SchemaRow {
  readonly column_name: string
  readonly kind: TableColumn['role']
  readonly position: number
  readonly type: string
}

/** Fails unless the table is there, with each column that the target names. */
export async function describeTable(client: Client, target: Target): Promise<TableColumn[]> {
  const rows = await rowsAbout<SchemaRow>(client, target, 'system_schema.columns')
  if (rows.length === 0) {
    const hint = /[A-Z]/.test(qualifiedName(target)) ? '. CQL keeps an unquoted name in lower case' : ''
    throw failure(target, 'TABLE_NOT_FOUND', `there is no such table${hint}`)
  }
  const columns = rows
    .filter(({ type }) => type !== 'empty')
    .sort((a, b) => ROLES.indexOf(a.kind) - ROLES.indexOf(b.kind) || a.position - b.position)
    .map(({ column_name: name, kind: role, type: declared }) => ({ name, role, declared }))
  const unknown = target.columns?.find((name) => !columns.some((column) => column.name === name))
  if (unknown !== undefined) throw failure(target, 'INVALID_ARGUMENT', noSuchColumn(unknown, columns))
  return columns
}

export function noSuchColumn(name: string, columns: readonly TableColumn[]): string {
  const known = columns.map((column) => JSON.stringify(column.name)).join(', ')
  return `there is no column ${JSON.stringify(name)}; the table has ${known}`
}
