// The public types of the Cassandra source and sink.

import type { ActionOptions, Bytes } from '../../common/types'

/** A row, by column name. docs/cassandra.md says what each CQL type becomes. */
export type CassandraRow = Record<string, unknown>

export type CassandraConsistency =
  'ONE' | 'TWO' | 'THREE' | 'QUORUM' | 'ALL' | 'LOCAL_ONE' | 'LOCAL_QUORUM' | 'EACH_QUORUM'

/** As in Node's `tls.connect`. Certificates and keys are contents, not paths. */
export interface CassandraTls {
  /** The authorities to trust, in place of the well-known ones. */
  readonly ca?: string | Bytes | undefined
  readonly cert?: string | Bytes | undefined
  readonly key?: string | Bytes | undefined
  readonly pfx?: Bytes | undefined
  readonly passphrase?: string | undefined
  /** The name that each node's certificate must have. By default its address will do, or any name in `hosts`. */
  readonly servername?: string | undefined
  /** `false` accepts any certificate. */
  readonly rejectUnauthorized?: boolean | undefined
}

/** An option that is left out is taken from the context's `spark.cassandra.*` settings. */
export interface CassandraConnectionOptions {
  /** Nodes to ask for the rest, each `host` or `host:port`. The default is `['127.0.0.1']`. */
  readonly hosts?: readonly string[] | undefined
  /** The default is 9042. */
  readonly port?: number | undefined
  /** The only data centre to talk to. The default is that of the first host to answer. */
  readonly localDataCenter?: string | undefined
  readonly username?: string | undefined
  readonly password?: string | undefined
  readonly tls?: boolean | CassandraTls | undefined
  /** The default is `LOCAL_ONE` for reading and `LOCAL_QUORUM` for writing. */
  readonly consistency?: CassandraConsistency | undefined
  /** Milliseconds to wait for each step of connecting. The default is 5,000. */
  readonly connectTimeout?: number | undefined
  /** Milliseconds to wait for each answer. The default is 30,000. */
  readonly timeout?: number | undefined
  /** How often a task tries again after failures in a row. The default, 20, waits for about a minute in all. */
  readonly retries?: number | undefined
}

export interface CassandraOptions extends CassandraConnectionOptions {
  /** The default is all of them. Names are exact: CQL keeps an unquoted name in lower case. */
  readonly columns?: readonly string[] | undefined
  /** CQL relations joined by `AND`, with a `?` for each of `values`, such as `'day >= ? AND shop = ?'`. */
  readonly where?: string | undefined
  readonly values?: readonly unknown[] | undefined
  /** How many token ranges to read. The default follows the table's size, and is at least the default parallelism. */
  readonly numPartitions?: number | undefined
  /** Rows in each request. The default is 5,000. */
  readonly pageSize?: number | undefined
}

export interface SaveCassandraOptions extends CassandraConnectionOptions, ActionOptions {
  /** The only fields of an object to write, or the columns that the items of an array go to. */
  readonly columns?: readonly string[] | undefined
  /** The most requests that one task has under way. The default is 32. */
  readonly concurrency?: number | undefined
  /** Seconds until what is written expires, or 0 for never. The default is the table's. */
  readonly ttl?: number | undefined
  /** The write time, in microseconds since 1970. The default is when each row is written. */
  readonly timestamp?: number | bigint | undefined
  /** Whether `null` leaves a cell as it is, like a missing field. By default it deletes the cell. */
  readonly ignoreNulls?: boolean | undefined
}
