// Turns a save's settings into the statements that its tasks run.

import type { Client } from 'cassandra-driver'
import { lenderFor } from './clients'
import { type Column, columnsOf } from './column-types'
import { quoted } from './cql'
import { explained, failure } from './failures'
import { markersOf } from './internals'
import { describeTable, qualifiedName, type TableColumn } from './schema'
import type { SaveSettings } from './settings'

export interface Statement {
  readonly query: string
  /** The index of the column that each `?` takes. An insert has one more, for the write time. */
  readonly takes: readonly number[]
}

export interface SavePlan {
  /** Those that may be written. The partition key comes first. */
  readonly columns: readonly (TableColumn & Column)[]
  readonly isCounter: boolean
  /** One that is not frozen. */
  readonly hasList: boolean
  readonly wholeRow: Statement
  /** For a record that has a partition's static columns, and no row of it. */
  readonly staticsOnly: Statement | undefined
}

export function isKey({ role }: TableColumn): boolean {
  return role === 'partition_key' || role === 'clustering'
}

export async function planSave(save: SaveSettings): Promise<SavePlan> {
  try {
    return await lenderFor(save.endpoint)((client) => plan(client, save))
  } catch (error) {
    throw explained(save, error)
  }
}

async function plan(client: Client, save: SaveSettings): Promise<SavePlan> {
  const all = await describeTable(client, save)
  const columns = all.filter((column) => isKey(column) || (save.columns?.includes(column.name) ?? true))
  const isCounter = all.some(({ declared }) => declared === 'counter')
  if (isCounter && (save.ttl !== undefined || save.timestamp !== undefined)) {
    throw failure(save, 'INVALID_ARGUMENT', 'a counter takes neither a ttl nor a timestamp')
  }
  if (isCounter && columns.every(isKey)) throw failure(save, 'INVALID_ARGUMENT', 'columns must name a counter')

  const statement = (chosen: readonly TableColumn[]): Statement => {
    const ordered = isCounter ? [...chosen.filter((column) => !isKey(column)), ...chosen.filter(isKey)] : chosen
    const takes = ordered.map((column) => columns.indexOf(column))
    return { query: isCounter ? increment(save, ordered) : insert(save, ordered), takes }
  }
  const wholeRow = statement(columns)
  const statics = columns.filter(({ role }) => role === 'partition_key' || role === 'static')
  const markers = columnsOf(await markersOf(client, wholeRow.query))
  return {
    columns: columns.map((column, i) => ({ ...column, type: markers[wholeRow.takes.indexOf(i)].type })),
    isCounter,
    hasList: columns.some(({ declared }) => declared.startsWith('list<')),
    wholeRow,
    staticsOnly: statics.every(isKey) ? undefined : statement(statics),
  }
}

function insert(save: SaveSettings, columns: readonly TableColumn[]): string {
  const [names, markers] = [columns.map(({ name }) => quoted(name)), columns.map(() => '?')]
  const using = `USING TIMESTAMP ?${save.ttl === undefined ? '' : ` AND TTL ${save.ttl}`}`
  return `INSERT INTO ${qualifiedName(save)} (${names.join(', ')}) VALUES (${markers.join(', ')}) ${using}`
}

function increment(save: SaveSettings, columns: readonly TableColumn[]): string {
  const counters = columns.filter((column) => !isKey(column)).map(({ name }) => `${quoted(name)} = ${quoted(name)} + ?`)
  const key = columns.filter(isKey).map(({ name }) => `${quoted(name)} = ?`)
  return `UPDATE ${qualifiedName(save)} SET ${counters.join(', ')} WHERE ${key.join(' AND ')}`
}
