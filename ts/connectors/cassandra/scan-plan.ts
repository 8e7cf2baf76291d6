// Turns a scan's settings into its partitions: one query, and a range of tokens for each.

import type { Client } from 'cassandra-driver'
import { MAX_PARTITIONS } from '../../lineage/partitioners'
import { lenderFor } from './clients'
import { type Column, columnsOf } from './column-types'
import { quoted } from './cql'
import { encoderOf, Misfit } from './encode'
import { explained, failure } from './failures'
import { markersOf } from './internals'
import { evenRanges, isDivisible, type Partitioner, shareOf, type TokenRange } from './ring'
import { describeTable, qualifiedName, rowsAbout } from './schema'
import type { ScanSettings } from './settings'

export interface ScanPartition {
  readonly query: string
  /** The condition's. The bounds of a range come after them. */
  readonly values: readonly Buffer[]
  /** Absent when one query reads all. */
  readonly tokens?: { readonly partitioner: Partitioner; readonly range: TokenRange }
}

export async function planScan(scan: ScanSettings): Promise<ScanPartition[]> {
  try {
    return await lenderFor(scan.endpoint)((client) => plan(client, scan))
  } catch (error) {
    throw explained(scan, error)
  }
}

async function plan(client: Client, scan: ScanSettings): Promise<ScanPartition[]> {
  const { condition } = scan
  const columns = await describeTable(client, scan)
  const key = columns.filter(({ role }) => role === 'partition_key').map(({ name }) => name)
  const partitioner: string = (await client.execute('SELECT partitioner FROM system.local')).first().partitioner
  // The server goes straight to the keys that a condition lists.
  const isRanged = isDivisible(partitioner) && !key.every((name) => condition?.pinned.includes(name))

  const token = `token(${key.map(quoted).join(', ')})`
  const relations = [...(condition ? [condition.text] : []), ...(isRanged ? [`${token} > ?`, `${token} <= ?`] : [])]
  const query = [
    `SELECT ${(scan.columns ?? columns.map(({ name }) => name)).map(quoted).join(', ')} FROM ${qualifiedName(scan)}`,
    ...(relations.length > 0 ? [`WHERE ${relations.join(' AND ')}`] : []),
    ...(condition ? ['ALLOW FILTERING'] : []),
  ].join(' ')
  const markers = columnsOf(await markersOf(client, query))
  const values = bind(scan, isRanged ? markers.slice(0, -2) : markers)
  if (!isRanged) return [{ query, values }]

  const count = scan.numPartitions ?? (await partitionCount(client, scan, partitioner))
  return evenRanges(partitioner, count).map((range) => ({ query, values, tokens: { partitioner, range } }))
}

function bind(scan: ScanSettings, markers: readonly Column[]): Buffer[] {
  if (markers.length !== scan.values.length) {
    throw failure(scan, 'INVALID_ARGUMENT', 'where must mark each value with ?, and not with a name')
  }
  return markers.map(({ name, type }, i) => {
    try {
      return encoderOf(type)(scan.values[i])
    } catch (error) {
      if (!(error instanceof Misfit)) throw error
      throw failure(scan, 'INVALID_ARGUMENT', `values[${i}], for ${JSON.stringify(name)}, ${error.message}`)
    }
  })
}

type Estimate = Record<'range_start' | 'range_end' | 'partitions_count' | 'mean_partition_size', { toString(): string }>

/** A node estimates the size of its own ranges only, every few minutes. The rest of the ring is taken to be alike. */
async function partitionCount(client: Client, scan: ScanSettings, partitioner: Partitioner): Promise<number> {
  // Some services that speak CQL have no estimates.
  const estimates = await rowsAbout<Estimate>(client, scan, 'system.size_estimates').catch(() => [])
  let [bytes, share] = [0, 0]
  for (const estimate of estimates) {
    bytes += Number(String(estimate.partitions_count)) * Number(String(estimate.mean_partition_size))
    share += shareOf(partitioner, [BigInt(String(estimate.range_start)), BigInt(String(estimate.range_end))])
  }
  const bySize = share > 0 ? Math.ceil(bytes / share / scan.partitionBytes) : 0
  return Math.min(Math.max(bySize, scan.leastPartitions), MAX_PARTITIONS)
}
