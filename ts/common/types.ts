// The types that appear in the public signatures.

/**
 * Any value. As a type parameter's bound it makes TypeScript read `[word, 1]` as a pair, `[string, number]`, and not
 * as an array of either.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that returns nothing may be mapped
export type Data = [Data, ...Data[]] | NonNullable<unknown> | null | undefined | void

/** A record with a key and a value. */
export type Pair<K, V> = readonly [K, V]

/** The value that a fold starts from. `[0, 0]` is read as a tuple, yet `0` as any number, which {@link Data} would not do. */
export type Zero<U> = U | (U & [Data, ...Data[]])

/** `v => [v]` starts a list, not a tuple of one. */
export type Growable<C> = C extends [infer Item] ? Item[] : C

/** What a function of a whole partition gives back. */
export type Records<U> = Iterable<U> | AsyncIterable<U> | PromiseLike<Iterable<U> | AsyncIterable<U>>

/** A `Buffer`. A project that has not loaded Node's types sees the `Uint8Array` that it extends. */
export type Bytes = typeof globalThis extends { Buffer: { isBuffer(value: unknown): value is infer B } }
  ? B
  : Uint8Array

/** The last argument of every action. */
export interface ActionOptions {
  /** Aborting it stops the job, which rejects with the code `CANCELLED`. */
  readonly signal?: AbortSignal | undefined
}

/** A summary of some numbers. `variance` and `stdev` divide by the count, the sample forms by one less. */
export interface Stats {
  readonly count: number
  readonly mean: number
  readonly sum: number
  readonly min: number
  readonly max: number
  readonly variance: number
  readonly stdev: number
  readonly sampleVariance: number
  readonly sampleStdev: number
}

/** An estimate, `mean`, and the interval that holds the true value with probability `confidence`. */
export interface BoundedDouble {
  readonly mean: number
  readonly confidence: number
  readonly low: number
  readonly high: number
}

/** Settings by name. See the guide for the list. */
export type Conf = Readonly<Record<string, string | number | boolean | undefined>>

export interface SparkContextOptions {
  /** `local` for one thread, `local[N]` for N, or `local[*]`, the default, for one on each core. */
  readonly master?: string | undefined
  readonly appName?: string | undefined
  readonly conf?: Conf | undefined
}

/** Records that can be listed in parts and read page by page, such as a database's table. See `sc.fromSource`. */
export interface PartitionedSource<T, P> {
  /** The RDD's name. The web page shows it, so it should hold no secret. */
  readonly name?: string | undefined
  /** Describes each partition, as data. It is called on the driver's machine, and its first answer is kept. */
  partitions(): Iterable<P> | PromiseLike<Iterable<P>>
  /** One partition's records, in pages. It runs in a task. If the job ends early, the iterator is told to `return()`. */
  read(partition: P): AsyncIterable<readonly T[]> | Iterable<readonly T[]>
}

/** Any function of a user's. The public API has checked its real type. */
export type AnyFunction = (...args: never[]) => unknown

/** Decides which partition a key belongs to. */
export interface Partitioner {
  readonly numPartitions: number
  getPartition(key: unknown): number
}
