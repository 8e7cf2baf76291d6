// What a user can say to a read or a write through one of Hadoop's formats.

import type { ActionOptions } from '../../common/types'

/** Hadoop's settings by name, such as `{ 'textinputformat.record.delimiter': '\n\n' }`. */
export type HadoopConf = Readonly<Record<string, string | number | boolean | undefined>>

interface FormatOptions {
  /** Settings for this read or write alone. They outrank all others. */
  readonly conf?: HadoopConf | undefined
  /** The name of a class that implements `java.util.function.Function`, through which every key goes. */
  readonly keyConverter?: string | undefined
  /** As `keyConverter`, for values. */
  readonly valueConverter?: string | undefined
}

export interface HadoopOptions extends FormatOptions {
  /** The fewest partitions to aim for. The InputFormat has the last word. */
  readonly minPartitions?: number | undefined
  /** Reads Java's longs as `bigint`. By default they are numbers, and one past 2^53 is an error. */
  readonly bigint?: boolean | undefined
}

export interface SaveHadoopOptions extends FormatOptions, ActionOptions {
  /** One of these, or the full name of a `CompressionCodec`. */
  readonly compression?: 'deflate' | 'gzip' | 'bzip2' | 'snappy' | 'lz4' | `${string}.${string}` | undefined
}
