// The public types of `hbaseTable` and `saveToHBase`.

import type { ActionOptions, Bytes } from '../../common/types'

/** How keys and values are read: as they are, or as text. */
export type HBaseEncoding = 'bytes' | 'utf8'

type Decoded<E extends HBaseEncoding> = E extends 'utf8' ? string : Bytes

/** A row's key, and the newest value of each of its columns, by `family:qualifier`. */
export type HBaseRow<E extends HBaseEncoding = 'bytes'> = [key: Decoded<E>, cells: Record<string, Decoded<E>>]

/** How to reach HBase's REST gateway. */
export interface HBaseGatewayOptions {
  /** `http://localhost:8080` by default. It may have a path, as it does behind a proxy. */
  readonly url?: string | undefined
  /** For HTTP basic authentication, with `password`. */
  readonly username?: string | undefined
  readonly password?: string | undefined
  /** Sent with every request, such as `{ authorization: 'Bearer ...' }`. */
  readonly headers?: Readonly<Record<string, string>> | undefined
  /** The certificates, in PEM, that an `https` gateway is checked against in place of the usual authorities. */
  readonly ca?: string | Uint8Array | undefined
  /** How many milliseconds the gateway may stay silent during a request. 60,000 by default. */
  readonly timeout?: number | undefined
  /** How often to try again after failures in a row. 8 by default, which waits for up to 16 seconds in all. */
  readonly retries?: number | undefined
}

export interface HBaseOptions<E extends HBaseEncoding = 'bytes'> extends HBaseGatewayOptions {
  /** The least key to read. A string stands for its UTF-8. */
  readonly startRow?: string | Uint8Array | undefined
  /** Reading stops before this key. */
  readonly stopRow?: string | Uint8Array | undefined
  /** Whole families, `'info'`, and single columns, `'info:name'`. All by default. */
  readonly columns?: readonly string[] | undefined
  /** With `'utf8'`, keys and values are strings, and bytes that are not UTF-8 fail the job. */
  readonly encoding?: E | undefined
  /** The most cells in one response. 10,000 by default; fewer are asked for when cells are large. */
  readonly pageSize?: number | undefined
}

export interface SaveHBaseOptions extends HBaseGatewayOptions, ActionOptions {
  /** The most rows in one request. 1,000 by default. */
  readonly batchSize?: number | undefined
  /** A request also ends with the row that brings it to this many bytes. 2 MiB by default. */
  readonly batchBytes?: number | undefined
}
