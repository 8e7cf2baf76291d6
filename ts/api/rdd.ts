// The table of contents of the API: each method is its documentation and a hand-off to a module in `operators`.

import { checkString } from '../common/arguments'
import { PairddError } from '../common/errors'
import type { ActionOptions, BoundedDouble, Data, Growable, Pair, Records, Stats, Zero } from '../common/types'
import type { SaveCassandraOptions } from '../connectors/cassandra/options'
import type { HadoopConf, SaveHadoopOptions } from '../connectors/hadoop/options'
import type { SaveHBaseOptions } from '../connectors/hbase/options'
import { cassandra, hadoop, hbase } from '../connectors/lazy'
import type { SaveCsvOptions, SaveOptions, SaveSequenceOptions, SaveTextOptions } from '../files'
import type { AnyFunction, Node, Partitioner } from '../lineage/node'
import { partitioningOf } from '../lineage/partitioning'
import { StorageLevel, type StorageLevelName } from '../lineage/storage-level'
import * as approximate from '../operators/actions/approximate'
import * as cardinality from '../operators/actions/cardinality'
import * as actions from '../operators/actions/collect'
import * as numeric from '../operators/actions/numeric'
import * as reduce from '../operators/actions/reduce'
import { save } from '../operators/actions/save'
import { Call } from '../operators/call'
import * as describe from '../operators/debug-string'
import * as jobs from '../operators/jobs'
import * as keeping from '../operators/persistence'
import * as combine from '../operators/transformations/combine'
import * as elementwise from '../operators/transformations/elementwise'
import * as join from '../operators/transformations/join'
import * as partitions from '../operators/transformations/partitions'
import { pipe } from '../operators/transformations/pipe'
import * as sample from '../operators/transformations/sample'
import * as sets from '../operators/transformations/sets'
import * as sort from '../operators/transformations/sort'
import * as zip from '../operators/transformations/zip'
import { Session } from '../session'
import { nodeOf, register } from '../session/handles'
import { DRIVER_ONLY } from '../shared/driver-only'
import type { SparkContext } from './context'

/** An RDD of `[key, value]` pairs, on which the by-key methods type-check. */
export type PairRDD<K, V> = RDD<[K, V]>

/**
 * A dataset in partitions, made by a {@link SparkContext}. A transformation returns a new RDD at once and computes
 * nothing. An action runs a job and returns a promise; its last argument may be `{ signal }`, to cancel it.
 */
export class RDD<out T> implements AsyncIterable<T> {
  readonly #context: SparkContext
  readonly #session: Session
  readonly #node: Node

  /** @internal */
  constructor(context: SparkContext, session: Session, node: Node) {
    if (!(session instanceof Session)) {
      throw new PairddError('INVALID_ARGUMENT', 'An RDD comes from a SparkContext, such as by sc.parallelize(records)')
    }
    this.#context = context
    this.#session = session
    this.#node = node
    register(this, { node, session })
  }

  /** Only a public method may call this, and directly: it counts stack frames to find the user's line. */
  #call(method: string): Call {
    return new Call(this.#session, method, this.#call)
  }

  #derive<U>(node: Node): RDD<U> {
    return new RDD(this.#context, this.#session, node)
  }

  // Identity

  /**
   * A number that no other RDD in the process has.
   * @example
   * sc.range(0, 3).id === sc.range(0, 3).id // false
   */
  get id(): number {
    return this.#node.id
  }

  /**
   * The name given by {@link setName}. An RDD of files starts with their path.
   * @example
   * sc.range(0, 3).name // undefined
   */
  get name(): string | undefined {
    return this.#node.name
  }

  /**
   * What placed the keys, if that is still known. A shuffle under an equal partitioner moves nothing.
   * @example
   * const placed = sc.parallelize([['a', 1]]).partitionBy(3)
   * placed.mapValues((n) => n + 1).partitioner?.numPartitions // 3
   * placed.map((pair) => pair).partitioner // undefined
   */
  get partitioner(): Partitioner | undefined {
    return partitioningOf(this.#node).partitioner
  }

  /**
   * The context that this RDD belongs to.
   * @example
   * sc.range(0, 3).context === sc // true
   */
  get context(): SparkContext {
    return this.#context
  }

  /**
   * The same as {@link context}.
   * @example
   * sc.range(0, 3).sparkContext === sc // true
   */
  get sparkContext(): SparkContext {
    return this.#context
  }

  /**
   * Names this RDD, for {@link toString} and {@link toDebugString}.
   * @example
   * sc.range(0, 3).setName('digits').name // 'digits'
   */
  setName(name: string): this {
    this.#node.name = checkString(this.#call('setName'), 'the name', name)
    return this
  }

  /**
   * How many partitions there are. It may list files, but runs no job.
   * @example
   * sc.range(0, 100, 1, 4).getNumPartitions() // 4
   */
  getNumPartitions(): number {
    return partitioningOf(this.#node).numPartitions
  }

  /**
   * The lineage, one RDD on each line, with `+-` at each shuffle.
   * @example
   * const counts = sc.parallelize([['a', 1]], 4).reduceByKey((a, b) => a + b, 2)
   * counts.toDebugString().match(/^.*?RDD/gm) // ['(2) ShuffledRDD', ' +-(4) ParallelCollectionRDD']
   */
  toDebugString(): string {
    return describe.debugString(this.#node)
  }

  /**
   * Each stage, and for each function whether it runs `[native]`, on a `[worker]` or on the `[driver]`, and why.
   * It also names the optimiser's rules that apply.
   * @example
   * sc.range(0, 1_000_000).map((n) => n * 2).explain().includes('[native]') // true
   */
  explain(): string {
    return jobs.explain(this.#call('explain'), this.#node)
  }

  /**
   * The RDD's name, kind and id, and the call that made it.
   * @example
   * sc.range(0, 3).setName('digits').toString().startsWith('digits RangeRDD[') // true
   */
  toString(): string {
    return describe.label(this.#node)
  }

  /** @internal What `console.log` prints. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return this.toString()
  }

  // Element-wise

  /**
   * Replaces each record with what `f` gives for it.
   * @example
   * await sc.parallelize(['1', '2', '3']).map(parseInt).collect() // [1, 2, 3]
   */
  map<U extends Data>(f: (record: T) => U): RDD<U> {
    return this.#derive(elementwise.apply(this.#call('map'), this.#node, 'map', f))
  }

  /**
   * Replaces each record with all the items of the iterable that `f` gives for it.
   * @example
   * await sc.parallelize(['to be', 'or not']).flatMap((line) => line.split(' ')).collect() // ['to', 'be', 'or', 'not']
   */
  flatMap<U extends Data>(f: (record: T) => Iterable<U>): RDD<U> {
    return this.#derive(elementwise.apply(this.#call('flatMap'), this.#node, 'flatMap', f))
  }

  /**
   * Keeps the records for which `f` gives a truthy value. A type guard narrows the type.
   * @example
   * await sc.range(0, 6).filter((n) => n % 2 === 0).collect() // [0, 2, 4]
   */
  filter<S extends T>(f: (record: T) => record is S): RDD<S>
  filter(f: (record: T) => unknown): RDD<T>
  filter(f: AnyFunction): RDD<T> {
    return this.#derive(elementwise.apply(this.#call('filter'), this.#node, 'filter', f))
  }

  /**
   * Makes each record the value of a pair, whose key `f` gives.
   * @example
   * await sc.parallelize(['tea', 'milk']).keyBy((word) => word.length).collect() // [[3, 'tea'], [4, 'milk']]
   */
  keyBy<K extends Data>(f: (record: T) => K): PairRDD<K, T> {
    return this.#derive(elementwise.apply(this.#call('keyBy'), this.#node, 'keyBy', f))
  }

  /**
   * The key of each pair.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 1]]).keys().collect() // ['tea', 'jam']
   */
  keys<K, V>(this: RDD<Pair<K, V>>): RDD<K> {
    return this.#derive(elementwise.keys(this.#call('keys'), this.#node))
  }

  /**
   * The value of each pair.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 1]]).values().collect() // [2, 1]
   */
  values<K, V>(this: RDD<Pair<K, V>>): RDD<V> {
    return this.#derive(elementwise.values(this.#call('values'), this.#node))
  }

  /**
   * Replaces the value of each pair. Unlike {@link map}, it keeps the partitioner.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 1]]).mapValues((n) => n * 10).collect() // [['tea', 20], ['jam', 10]]
   */
  mapValues<K, V, U extends Data>(this: RDD<Pair<K, V>>, f: (value: V) => U): PairRDD<K, U> {
    return this.#derive(elementwise.apply(this.#call('mapValues'), this.#node, 'mapValues', f))
  }

  /**
   * Pairs each key with every item of the iterable that `f` gives for its value. It keeps the partitioner.
   * @example
   * await sc.parallelize([[1, 'a b']]).flatMapValues((text) => text.split(' ')).collect() // [[1, 'a'], [1, 'b']]
   */
  flatMapValues<K, V, U extends Data>(this: RDD<Pair<K, V>>, f: (value: V) => Iterable<U>): PairRDD<K, U> {
    return this.#derive(elementwise.apply(this.#call('flatMapValues'), this.#node, 'flatMapValues', f))
  }

  // Partitions

  /**
   * Replaces each partition, empty ones too, with what `f` gives for it. `f` may be async, or a generator.
   * @param preservesPartitioning Promises that `f` changes no key, so that the partitioner is kept.
   * @example
   * await sc.range(0, 5, 1, 2).mapPartitions((numbers) => [Math.max(...numbers)]).collect() // [1, 4]
   */
  mapPartitions<U extends Data>(f: (records: Iterable<T>) => Records<U>, preservesPartitioning = false): RDD<U> {
    return this.#derive(partitions.mapPartitions(this.#call('mapPartitions'), this.#node, f, preservesPartitioning))
  }

  /**
   * As {@link mapPartitions}, but `f` gets the partition's index first.
   * @example
   * const sizes = sc.range(0, 5, 1, 2).mapPartitionsWithIndex((index, numbers) => [[index, [...numbers].length]])
   * await sizes.collect() // [[0, 2], [1, 3]]
   */
  mapPartitionsWithIndex<U extends Data>(
    f: (index: number, records: Iterable<T>) => Records<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const call = this.#call('mapPartitionsWithIndex')
    return this.#derive(partitions.mapPartitionsWithIndex(call, this.#node, f, preservesPartitioning))
  }

  /**
   * Turns each partition into one record: the array of its records.
   * @example
   * await sc.range(0, 5, 1, 3).glom().collect() // [[0], [1, 2], [3, 4]]
   */
  glom(): RDD<T[]> {
    return this.#derive(partitions.glom(this.#call('glom'), this.#node))
  }

  /**
   * Starts a process for each partition, writes it a line for each record, and gives the lines that it prints. An
   * array or object is written as JSON. The job fails if a process exits with a status other than 0.
   * @param command A program and its arguments. A string is split on white space; no shell is involved.
   * @param env Variables to add to the process's environment.
   * @param printPipeContext Prints lines to go before the records.
   * @param printRDDElement Prints a record, in place of the usual line.
   * @example
   * await sc.parallelize(['tea', 'jam']).pipe('tr a-z A-Z').collect() // ['TEA', 'JAM']
   */
  pipe(
    command: string | readonly string[],
    env: Readonly<Record<string, string>> = {},
    printPipeContext?: (print: (line: string) => void) => void,
    printRDDElement?: (record: T, print: (line: string) => void) => void,
  ): RDD<string> {
    return this.#derive(pipe(this.#call('pipe'), this.#node, command, env, printPipeContext, printRDDElement))
  }

  /**
   * Joins neighbouring partitions until there are at most `numPartitions`. With `shuffle`, it is {@link repartition}.
   * @example
   * await sc.range(0, 4, 1, 4).coalesce(2).glom().collect() // [[0, 1], [2, 3]]
   */
  coalesce(numPartitions: number, shuffle = false): RDD<T> {
    return this.#derive(partitions.coalesce(this.#call('coalesce'), this.#node, numPartitions, shuffle))
  }

  /**
   * Deals the records evenly into exactly `numPartitions`, whatever their values.
   * @example
   * await sc.range(0, 6, 1, 1).repartition(3).glom().map((records) => records.length).collect() // [2, 2, 2]
   */
  repartition(numPartitions: number): RDD<T> {
    return this.#derive(partitions.repartition(this.#call('repartition'), this.#node, numPartitions))
  }

  // Sets

  /**
   * The records of both RDDs, duplicates included. If they share a partitioner, so does the result.
   * @example
   * await sc.parallelize([1, 2]).union(sc.parallelize([2, 3])).collect() // [1, 2, 2, 3]
   */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    const call = this.#call('union')
    return this.#derive(sets.union(call, [this.#node, nodeOf(call, other)]))
  }

  /**
   * The records that are in both RDDs, once each.
   * @example
   * await sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 2, 3])).collect() // [2]
   */
  intersection(other: RDD<T>, partitions?: number | Partitioner): RDD<T> {
    return this.#derive(sets.intersection(this.#call('intersection'), this.#node, other, partitions))
  }

  /**
   * The records that are not in `other`, with their duplicates.
   * @example
   * await sc.parallelize([1, 1, 2, 2]).subtract(sc.parallelize([2])).collect() // [1, 1]
   */
  subtract(other: RDD<T>, partitions?: number | Partitioner): RDD<T> {
    return this.#derive(sets.subtract(this.#call('subtract'), this.#node, other, partitions))
  }

  /**
   * Each record once. Records compare by value, as keys do.
   * @example
   * await sc.parallelize([{ x: 1 }, { x: 1 }]).distinct().collect() // [{ x: 1 }]
   */
  distinct(partitions?: number | Partitioner): RDD<T> {
    return this.#derive(sets.distinct(this.#call('distinct'), this.#node, partitions))
  }

  /**
   * Every record of this RDD paired with every record of `other`.
   * @example
   * await sc.parallelize([1, 2]).cartesian(sc.parallelize(['a'])).collect() // [[1, 'a'], [2, 'a']]
   */
  cartesian<U>(other: RDD<U>): PairRDD<T, U> {
    return this.#derive(sets.cartesian(this.#call('cartesian'), this.#node, other))
  }

  // Combine

  /**
   * Moves each pair to the partition of its key. A number stands for a `HashPartitioner`.
   * @example
   * const placed = sc.parallelize([[0, 'a'], [1, 'b'], [2, 'c']]).partitionBy(new HashPartitioner(2))
   * await placed.keys().glom().collect() // [[0, 2], [1]]
   */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, partitions: number | Partitioner): PairRDD<K, V> {
    return this.#derive(combine.partitionBy(this.#call('partitionBy'), this.#node, partitions))
  }

  /**
   * Merges each key's values with `f`, which must be associative. Values arrive in input order.
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 1], ['tea', 3]])
   * await sales.reduceByKey((a, b) => a + b).sortByKey().collect() // [['jam', 1], ['tea', 5]]
   */
  reduceByKey<K, Item>(
    this: RDD<Pair<K, [Item]>>,
    f: (a: Item[], b: Item[]) => Item[],
    partitions?: number | Partitioner,
  ): PairRDD<K, Item[]>
  reduceByKey<K, V extends Data>(
    this: RDD<Pair<K, V>>,
    f: (a: V, b: V) => V,
    partitions?: number | Partitioner,
  ): PairRDD<K, V>
  reduceByKey(f: AnyFunction, partitions?: number | Partitioner): RDD<unknown> {
    return this.#derive(combine.reduceByKey(this.#call('reduceByKey'), this.#node, f, partitions))
  }

  /**
   * As {@link reduceByKey}, but each key in each input partition starts from a fresh copy of `zero`.
   * @example
   * await sc.parallelize([['a', 2], ['a', 3]]).foldByKey(1, (a, b) => a * b).collect() // [['a', 6]]
   */
  foldByKey<K, V extends Data>(
    this: RDD<Pair<K, V>>,
    zero: V,
    f: (a: V, b: V) => V,
    partitions?: number | Partitioner,
  ): PairRDD<K, V> {
    return this.#derive(combine.aggregateByKey(this.#call('foldByKey'), this.#node, zero, f, f, partitions))
  }

  /**
   * Folds each key's values into a fresh copy of `zero` in each input partition with `seqOp`, and merges the results
   * with `combOp`. Both may change and return their first argument.
   * @example
   * const words = sc.parallelize([['t', 'tea'], ['t', 'toast']])
   * await words.aggregateByKey(0, (sum, word) => sum + word.length, (a, b) => a + b).collect() // [['t', 8]]
   */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: Zero<U>,
    seqOp: (total: U, value: V) => Zero<U>,
    combOp: (a: U, b: U) => Zero<U>,
    partitions?: number | Partitioner,
  ): PairRDD<K, U> {
    const call = this.#call('aggregateByKey')
    return this.#derive(combine.aggregateByKey(call, this.#node, zero, seqOp, combOp, partitions))
  }

  /**
   * The general form of folding by key. In each input partition a key's first value goes to `createCombiner` and the
   * rest to `mergeValue`; `mergeCombiners` joins the results. The last two may change and return their first argument.
   * @example
   * const totals = sc.parallelize([['tea', 2], ['tea', 4]]).combineByKey(
   *   (price) => [price, 1],
   *   ([sum, count], price) => [sum + price, count + 1],
   *   (a, b) => [a[0] + b[0], a[1] + b[1]],
   * )
   * await totals.collect() // [['tea', [6, 2]]]
   */
  combineByKey<K, V, C extends Data>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: Growable<C>, value: V) => Growable<C>,
    mergeCombiners: (a: Growable<C>, b: Growable<C>) => Growable<C>,
    partitions?: number | Partitioner,
  ): PairRDD<K, Growable<C>>
  combineByKey<K, V, C extends Data>(
    this: RDD<Pair<K, V>>,
    createCombiner: (value: V) => C,
    mergeValue: (combiner: C, value: V) => C,
    mergeCombiners: (a: C, b: C) => C,
    partitions?: number | Partitioner,
  ): PairRDD<K, C>
  combineByKey(
    create: AnyFunction,
    update: AnyFunction,
    merge: AnyFunction,
    partitions?: number | Partitioner,
  ): RDD<unknown> {
    return this.#derive(combine.combineByKey(this.#call('combineByKey'), this.#node, create, update, merge, partitions))
  }

  /**
   * Gathers each key's values into an array, in input order. To total them, {@link reduceByKey} is much cheaper.
   * @example
   * await sc.parallelize([['tea', 2], ['tea', 3]]).groupByKey().collect() // [['tea', [2, 3]]]
   */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, partitions?: number | Partitioner): PairRDD<K, V[]> {
    return this.#derive(combine.groupByKey(this.#call('groupByKey'), this.#node, partitions))
  }

  /**
   * Gathers the records for which `f` gives the same key into an array, in input order.
   * @example
   * await sc.range(0, 5).groupBy((n) => n % 2).sortByKey().collect() // [[0, [0, 2, 4]], [1, [1, 3]]]
   */
  groupBy<K extends Data>(f: (record: T) => K, partitions?: number | Partitioner): PairRDD<K, T[]> {
    return this.#derive(combine.groupBy(this.#call('groupBy'), this.#node, f, partitions))
  }

  // Join

  /**
   * For each key in both RDDs, every value here with every value there.
   * @example
   * const prices = sc.parallelize([['tea', 2], ['jam', 5]])
   * await prices.join(sc.parallelize([['tea', 'India']])).collect() // [['tea', [2, 'India']]]
   */
  join<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<K, W>>, partitions?: number | Partitioner): PairRDD<K, [V, W]> {
    return this.#derive(join.join(this.#call('join'), this.#node, other, 'inner', partitions))
  }

  /**
   * As {@link join}, but a pair here with no match is kept, beside `undefined`.
   * @example
   * const prices = sc.parallelize([['jam', 5]])
   * await prices.leftOuterJoin(sc.parallelize([['tea', 'India']])).collect() // [['jam', [5, undefined]]]
   */
  leftOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, W>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V, W | undefined]> {
    return this.#derive(join.join(this.#call('leftOuterJoin'), this.#node, other, 'left', partitions))
  }

  /**
   * As {@link join}, but a pair of `other` with no match is kept, beside `undefined`.
   * @example
   * const prices = sc.parallelize([['jam', 5]])
   * await prices.rightOuterJoin(sc.parallelize([['tea', 'India']])).collect() // [['tea', [undefined, 'India']]]
   */
  rightOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, W>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V | undefined, W]> {
    return this.#derive(join.join(this.#call('rightOuterJoin'), this.#node, other, 'right', partitions))
  }

  /**
   * As {@link join}, but a pair of either side with no match is kept, beside `undefined`.
   * @example
   * const both = sc.parallelize([['jam', 5]]).fullOuterJoin(sc.parallelize([['tea', 'India']]))
   * await both.sortByKey().collect() // [['jam', [5, undefined]], ['tea', [undefined, 'India']]]
   */
  fullOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, W>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V | undefined, W | undefined]> {
    return this.#derive(join.join(this.#call('fullOuterJoin'), this.#node, other, 'full', partitions))
  }

  /**
   * For each key in this RDD or in up to three others, the array of its values in each.
   * @example
   * const both = sc.parallelize([['tea', 2], ['tea', 3]]).cogroup(sc.parallelize([['jam', true]]))
   * await both.sortByKey().collect() // [['jam', [[], [true]]], ['tea', [[2, 3], []]]]
   */
  cogroup<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, W>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[]]>
  cogroup<K, V, W, X>(
    this: RDD<Pair<K, V>>,
    second: RDD<Pair<K, W>>,
    third: RDD<Pair<K, X>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[], X[]]>
  cogroup<K, V, W, X, Y>(
    this: RDD<Pair<K, V>>,
    second: RDD<Pair<K, W>>,
    third: RDD<Pair<K, X>>,
    fourth: RDD<Pair<K, Y>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[], X[], Y[]]>
  cogroup(...args: unknown[]): RDD<unknown> {
    return this.#derive(join.cogroup(this.#call('cogroup'), this.#node, args))
  }

  /**
   * The same as {@link cogroup}.
   * @example
   * await sc.parallelize([['tea', 2]]).groupWith(sc.parallelize([['tea', 'hot']])).collect() // [['tea', [[2], ['hot']]]]
   */
  groupWith<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, W>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[]]>
  groupWith<K, V, W, X>(
    this: RDD<Pair<K, V>>,
    second: RDD<Pair<K, W>>,
    third: RDD<Pair<K, X>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[], X[]]>
  groupWith<K, V, W, X, Y>(
    this: RDD<Pair<K, V>>,
    second: RDD<Pair<K, W>>,
    third: RDD<Pair<K, X>>,
    fourth: RDD<Pair<K, Y>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, [V[], W[], X[], Y[]]>
  groupWith(...args: unknown[]): RDD<unknown> {
    return this.#derive(join.cogroup(this.#call('groupWith'), this.#node, args))
  }

  /**
   * The pairs whose key is not in `other`.
   * @example
   * const prices = sc.parallelize([['tea', 2], ['jam', 5]])
   * await prices.subtractByKey(sc.parallelize([['tea', 'sold out']])).collect() // [['jam', 5]]
   */
  subtractByKey<K, V>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<K, unknown>>,
    partitions?: number | Partitioner,
  ): PairRDD<K, V> {
    return this.#derive(join.subtractByKey(this.#call('subtractByKey'), this.#node, other, partitions))
  }

  // Sort

  /**
   * Sorts pairs by key, across all partitions. Pairs with equal keys stay in input order.
   * @example
   * await sc.parallelize([[10, 'b'], [9, 'a']]).sortByKey().collect() // [[9, 'a'], [10, 'b']]
   */
  sortByKey<K, V>(this: RDD<Pair<K, V>>, ascending = true, numPartitions?: number): PairRDD<K, V> {
    return this.#derive(sort.sortByKey(this.#call('sortByKey'), this.#node, ascending, numPartitions))
  }

  /**
   * Sorts records by the key that `f` gives. An array as the key sorts by several things. Ties stay in input order.
   * @example
   * await sc.parallelize(['tea', 'milk', 'jam']).sortBy((word) => [word.length, word]).collect() // ['jam', 'tea', 'milk']
   */
  sortBy(f: (record: T) => unknown, ascending = true, numPartitions?: number): RDD<T> {
    return this.#derive(sort.sortBy(this.#call('sortBy'), this.#node, f, ascending, numPartitions))
  }

  /**
   * As {@link partitionBy}, with each partition sorted by key.
   * @example
   * const pairs = sc.parallelize([[3, 'd'], [2, 'c'], [1, 'b'], [0, 'a']])
   * await pairs.repartitionAndSortWithinPartitions(2).keys().glom().collect() // [[0, 2], [1, 3]]
   */
  repartitionAndSortWithinPartitions<K, V>(this: RDD<Pair<K, V>>, partitions: number | Partitioner): PairRDD<K, V> {
    const call = this.#call('repartitionAndSortWithinPartitions')
    return this.#derive(sort.repartitionAndSortWithinPartitions(call, this.#node, partitions))
  }

  /**
   * Keeps the pairs whose key is from `lower` to `upper`, both included. The RDD need not be sorted.
   * @example
   * await sc.range(0, 9).keyBy((n) => n).filterByRange(3, 5).keys().collect() // [3, 4, 5]
   */
  filterByRange<K, V>(this: RDD<Pair<K, V>>, lower: K, upper: K): PairRDD<K, V> {
    return this.#derive(sort.filterByRange(this.#call('filterByRange'), this.#node, lower, upper))
  }

  // Zip

  /**
   * Pairs records by position. The job fails unless both RDDs have as many partitions, and as many records in each.
   * @example
   * await sc.range(0, 2).zip(sc.parallelize(['a', 'b'])).collect() // [[0, 'a'], [1, 'b']]
   */
  zip<U>(other: RDD<U>): PairRDD<T, U> {
    return this.#derive(zip.zip(this.#call('zip'), this.#node, other))
  }

  /**
   * Calls `f` with the same partition of this RDD and of up to three others, which must have as many partitions.
   * `preservesPartitioning` may stand before `f`.
   * @example
   * const both = sc.range(0, 4, 1, 2).zipPartitions(sc.parallelize(['a', 'b'], 2), (a, b) => [[...a, ...b].join('')])
   * await both.collect() // ['01a', '23b']
   */
  zipPartitions<B, U extends Data>(other: RDD<B>, f: (a: Iterable<T>, b: Iterable<B>) => Records<U>): RDD<U>
  zipPartitions<B, U extends Data>(
    other: RDD<B>,
    preservesPartitioning: boolean,
    f: (a: Iterable<T>, b: Iterable<B>) => Records<U>,
  ): RDD<U>
  zipPartitions<B, C, U extends Data>(
    second: RDD<B>,
    third: RDD<C>,
    f: (a: Iterable<T>, b: Iterable<B>, c: Iterable<C>) => Records<U>,
  ): RDD<U>
  zipPartitions<B, C, U extends Data>(
    second: RDD<B>,
    third: RDD<C>,
    preservesPartitioning: boolean,
    f: (a: Iterable<T>, b: Iterable<B>, c: Iterable<C>) => Records<U>,
  ): RDD<U>
  zipPartitions<B, C, D, U extends Data>(
    second: RDD<B>,
    third: RDD<C>,
    fourth: RDD<D>,
    f: (a: Iterable<T>, b: Iterable<B>, c: Iterable<C>, d: Iterable<D>) => Records<U>,
  ): RDD<U>
  zipPartitions<B, C, D, U extends Data>(
    second: RDD<B>,
    third: RDD<C>,
    fourth: RDD<D>,
    preservesPartitioning: boolean,
    f: (a: Iterable<T>, b: Iterable<B>, c: Iterable<C>, d: Iterable<D>) => Records<U>,
  ): RDD<U>
  zipPartitions(...args: unknown[]): RDD<unknown> {
    return this.#derive(zip.zipPartitions(this.#call('zipPartitions'), this.#node, args))
  }

  /**
   * Pairs each record with its position. With several partitions, the first job that needs it counts them first.
   * @example
   * await sc.parallelize(['a', 'b', 'c']).zipWithIndex().collect() // [['a', 0], ['b', 1], ['c', 2]]
   */
  zipWithIndex(): PairRDD<T, number> {
    return this.#derive(zip.zipWithIndex(this.#call('zipWithIndex'), this.#node))
  }

  /**
   * Pairs each record with a number of its own, with no counting: record `j` of partition `k` of `n` gets `j * n + k`.
   * @example
   * await sc.parallelize(['a', 'b', 'c'], 2).zipWithUniqueId().collect() // [['a', 0], ['b', 1], ['c', 3]]
   */
  zipWithUniqueId(): PairRDD<T, number> {
    return this.#derive(zip.zipWithUniqueId(this.#call('zipWithUniqueId'), this.#node))
  }

  // Sample

  /**
   * Keeps each record with probability `fraction`, or with replacement that many times on average. The size varies.
   * @example
   * const size = await sc.range(0, 10_000).sample(false, 0.1, 42).count()
   * size > 900 && size < 1100 // true
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return this.#derive(sample.sample(this.#call('sample'), this.#node, withReplacement, fraction, seed))
  }

  /**
   * As {@link sample}, with a fraction for each key. The job fails on a key that has none.
   * @example
   * const pairs = sc.parallelize([['keep', 1], ['drop', 2]])
   * await pairs.sampleByKey(false, new Map([['keep', 1], ['drop', 0]])).collect() // [['keep', 1]]
   */
  sampleByKey<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: ReadonlyMap<K, number>,
    seed?: number,
  ): PairRDD<K, V> {
    return this.#derive(sample.sampleByKey(this.#call('sampleByKey'), this.#node, withReplacement, fractions, seed))
  }

  /**
   * As {@link sampleByKey}, but gives exactly `Math.ceil(count * fraction)` pairs of each key, at the cost of a count.
   * @example
   * const pairs = sc.range(0, 10).keyBy(() => 'all')
   * await pairs.sampleByKeyExact(false, new Map([['all', 0.25]])).count() // 3
   */
  sampleByKeyExact<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: ReadonlyMap<K, number>,
    seed?: number,
  ): PairRDD<K, V> {
    const call = this.#call('sampleByKeyExact')
    return this.#derive(sample.sampleByKeyExact(call, this.#node, withReplacement, fractions, seed))
  }

  /**
   * Splits the records at random in the proportions of `weights`. Each record lands in exactly one part.
   * @example
   * const [training, test] = sc.range(0, 1000).randomSplit([4, 1], 42)
   * await training.count() + await test.count() // 1000
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return sample.randomSplit(this.#call('randomSplit'), this.#node, weights, seed).map((part) => this.#derive(part))
  }

  /**
   * Exactly `n` random records in random order; without replacement, all of them if there are fewer.
   * @example
   * new Set(await sc.range(0, 100).takeSample(false, 5)).size // 5
   */
  takeSample(withReplacement: boolean, n: number, seed?: number, options?: ActionOptions): Promise<T[]> {
    return sample.takeSample(this.#call('takeSample'), this.#node, withReplacement, n, seed, options)
  }

  // Actions

  /**
   * All the records, in order. They must fit in the JavaScript heap; `for await` takes any number.
   * @example
   * await sc.range(0, 3).collect() // [0, 1, 2]
   */
  collect(options?: ActionOptions): Promise<T[]> {
    return actions.collect(this.#call('collect'), this.#node, options)
  }

  /**
   * The pairs as a `Map` whose `get` and `has` compare keys by value. A repeated key keeps its last value.
   * @example
   * const cells = await sc.parallelize([[[0, 1], 'old'], [[0, 1], 'new']]).collectAsMap()
   * cells.get([0, 1]) // 'new'
   */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return actions.collectAsMap(this.#call('collectAsMap'), this.#node, options)
  }

  /**
   * Streams the records in order, computing them only as they are asked for. Leaving the loop stops the work.
   * @example
   * let sum = 0
   * for await (const n of sc.range(0, 4)) sum += n
   * sum // 6
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T> {
    return jobs.stream(this.#call('for await'), this.#node, undefined)
  }

  /**
   * What `for await` uses, for when you need a signal or the iterator itself.
   * @example
   * const numbers = sc.range(0, 1).toLocalIterator()
   * await numbers.next() // { value: 0, done: false }
   * await numbers.next() // { value: undefined, done: true }
   */
  toLocalIterator(options?: ActionOptions): AsyncIterableIterator<T> {
    return jobs.stream(this.#call('toLocalIterator'), this.#node, options)
  }

  /**
   * The first `n` records. It reads little more than it needs.
   * @example
   * await sc.range(0, 1e12).take(3) // [0, 1, 2]
   */
  take(n: number, options?: ActionOptions): Promise<T[]> {
    return actions.take(this.#call('take'), this.#node, n, options)
  }

  /**
   * The first record. It rejects if there is none.
   * @example
   * await sc.range(5, 9).first() // 5
   */
  first(options?: ActionOptions): Promise<T> {
    return actions.first(this.#call('first'), this.#node, options)
  }

  /**
   * Whether there are no records.
   * @example
   * await sc.range(0, 9).filter((n) => n > 9).isEmpty() // true
   */
  isEmpty(options?: ActionOptions): Promise<boolean> {
    return actions.isEmpty(this.#call('isEmpty'), this.#node, options)
  }

  /**
   * The `n` largest records, or those with the largest `key`, largest first. Ties stay in input order.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 5], ['egg', 3]]).top(2, ([, n]) => n) // [['jam', 5], ['egg', 3]]
   */
  top(n: number, key?: ((record: T) => unknown) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return actions.ordered(this.#call('top'), this.#node, n, false, key, options)
  }

  /**
   * The `n` smallest records, or those with the smallest `key`, smallest first. Ties stay in input order.
   * @example
   * await sc.parallelize([10, 9, 2]).takeOrdered(2) // [2, 9]
   */
  takeOrdered(n: number, key?: ((record: T) => unknown) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return actions.ordered(this.#call('takeOrdered'), this.#node, n, true, key, options)
  }

  /**
   * The largest record, or the first with the largest `key`. It rejects if there is none.
   * @example
   * await sc.parallelize(['tea', 'milk']).max((word) => word.length) // 'milk'
   */
  max(key?: ((record: T) => unknown) | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.extreme(this.#call('max'), this.#node, false, key, options)
  }

  /**
   * The smallest record, or the first with the smallest `key`. It rejects if there is none.
   * @example
   * await sc.parallelize([10, 9, 12]).min() // 9
   */
  min(key?: ((record: T) => unknown) | ActionOptions, options?: ActionOptions): Promise<T> {
    return actions.extreme(this.#call('min'), this.#node, true, key, options)
  }

  /**
   * The values of one key. With a partitioner, only that key's partition is read.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]).lookup('tea') // [2, 3]
   */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: K, options?: ActionOptions): Promise<V[]> {
    return actions.lookup(this.#call('lookup'), this.#node, key, options)
  }

  /**
   * Calls `f` with each record, for its effects. If it gives a promise, the partition's next record waits for it.
   * @example
   * const total = sc.longAccumulator()
   * await sc.range(0, 4).foreach((n) => total.add(n))
   * total.value // 6
   */
  foreach(f: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    return actions.foreach(this.#call('foreach'), this.#node, f, options)
  }

  /**
   * Calls `f` with each partition, empty ones too, for its effects. It may be async.
   * @example
   * const batches = sc.longAccumulator()
   * await sc.range(0, 100, 1, 4).foreachPartition(async () => batches.add(1))
   * batches.value // 4
   */
  foreachPartition(f: (records: Iterable<T>) => unknown, options?: ActionOptions): Promise<void> {
    return actions.foreachPartition(this.#call('foreachPartition'), this.#node, f, options)
  }

  // Reduce

  /**
   * How many records there are.
   * @example
   * await sc.range(0, 10, 3).count() // 4
   */
  count(options?: ActionOptions): Promise<number> {
    return reduce.count(this.#call('count'), this.#node, options)
  }

  /**
   * How often each record occurs, as a `Map` that compares keys by value.
   * @example
   * await sc.parallelize(['a', 'b', 'a']).countByValue() // new Map([['a', 2], ['b', 1]])
   */
  countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    return reduce.countByValue(this.#call('countByValue'), this.#node, options)
  }

  /**
   * How many pairs each key has, as a `Map` that compares keys by value.
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]).countByKey() // new Map([['tea', 2], ['jam', 1]])
   */
  countByKey<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, number>> {
    return reduce.countByKey(this.#call('countByKey'), this.#node, options)
  }

  /**
   * {@link reduceByKey}, then {@link collectAsMap}.
   * @example
   * await sc.parallelize([['tea', 2], ['tea', 3]]).reduceByKeyLocally((a, b) => a + b) // new Map([['tea', 5]])
   */
  reduceByKeyLocally<K, V extends Data>(
    this: RDD<Pair<K, V>>,
    f: (a: V, b: V) => V,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    return reduce.reduceByKeyLocally(this.#call('reduceByKeyLocally'), this.#node, f, options)
  }

  /**
   * Merges all the records, in order, with `f`, which must be associative. It rejects if there are none.
   * @example
   * await sc.range(1, 5).reduce((a, b) => a * b) // 24
   */
  reduce(f: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return reduce.reduce(this.#call('reduce'), this.#node, f, options)
  }

  /**
   * The same as {@link reduce}: `depth` changes nothing.
   * @example
   * await sc.range(1, 5).treeReduce((a, b) => a + b, 3) // 10
   */
  treeReduce(f: (a: T, b: T) => T, depth = 2, options?: ActionOptions): Promise<T> {
    return reduce.reduce(reduce.withDepth(this.#call('treeReduce'), depth), this.#node, f, options)
  }

  /**
   * As {@link reduce}, but each partition starts from a copy of `zero`, and so does the merging of their results.
   * @example
   * await sc.range(1, 4, 1, 3).fold(0, (a, b) => a + b) // 6
   * await sc.range(1, 4, 1, 3).fold(10, (a, b) => a + b) // 46
   */
  fold(zero: T, f: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return reduce.aggregate(this.#call('fold'), this.#node, zero, f, f, options)
  }

  /**
   * Folds each partition into a copy of `zero` with `seqOp`, and merges the results into one more with `combOp`. Both
   * may change and return their first argument.
   * @example
   * const words = sc.parallelize(['tea', 'toast'])
   * await words.aggregate(0, (sum, word) => sum + word.length, (a, b) => a + b) // 8
   */
  aggregate<U>(
    zero: Zero<U>,
    seqOp: (total: U, record: T) => Zero<U>,
    combOp: (a: U, b: U) => Zero<U>,
    options?: ActionOptions,
  ): Promise<U> {
    return reduce.aggregate(this.#call('aggregate'), this.#node, zero, seqOp, combOp, options)
  }

  /**
   * The same as {@link aggregate}: `depth` changes nothing.
   * @example
   * await sc.range(0, 4).treeAggregate('', (text, n) => text + n, (a, b) => a + b) // '0123'
   */
  treeAggregate<U>(
    zero: Zero<U>,
    seqOp: (total: U, record: T) => Zero<U>,
    combOp: (a: U, b: U) => Zero<U>,
    depth = 2,
    options?: ActionOptions,
  ): Promise<U> {
    const call = reduce.withDepth(this.#call('treeAggregate'), depth)
    return reduce.aggregate(call, this.#node, zero, seqOp, combOp, options)
  }

  // Numeric

  /**
   * The sum of the numbers, or 0 if there are none. The job fails on a record that is not a number.
   * @example
   * await sc.range(1, 5).sum() // 10
   */
  sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.sum(this.#call('sum'), this.#node, options)
  }

  /**
   * The count, mean, sum, extremes and spread of the numbers, in one pass.
   * @example
   * const { mean, stdev } = await sc.parallelize([1, 5]).stats()
   * mean // 3
   * stdev // 2
   */
  stats(this: RDD<number>, options?: ActionOptions): Promise<Stats> {
    return numeric.stats(this.#call('stats'), this.#node, options)
  }

  /**
   * The mean of the numbers.
   * @example
   * await sc.parallelize([1, 5]).mean() // 3
   */
  mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('mean'), this.#node, 'mean', options)
  }

  /**
   * The variance of the numbers, dividing by their count.
   * @example
   * await sc.parallelize([1, 5]).variance() // 4
   */
  variance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('variance'), this.#node, 'variance', options)
  }

  /**
   * The square root of {@link variance}.
   * @example
   * await sc.parallelize([1, 5]).stdev() // 2
   */
  stdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('stdev'), this.#node, 'stdev', options)
  }

  /**
   * The same as {@link variance}.
   * @example
   * await sc.parallelize([1, 5]).popVariance() // 4
   */
  popVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('popVariance'), this.#node, 'variance', options)
  }

  /**
   * The same as {@link stdev}.
   * @example
   * await sc.parallelize([1, 5]).popStdev() // 2
   */
  popStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('popStdev'), this.#node, 'stdev', options)
  }

  /**
   * The variance of the numbers, dividing by one less than their count.
   * @example
   * await sc.parallelize([1, 5]).sampleVariance() // 8
   */
  sampleVariance(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('sampleVariance'), this.#node, 'sampleVariance', options)
  }

  /**
   * The square root of {@link sampleVariance}.
   * @example
   * await sc.parallelize([1, 5]).sampleStdev() // Math.sqrt(8)
   */
  sampleStdev(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return numeric.statistic(this.#call('sampleStdev'), this.#node, 'sampleStdev', options)
  }

  /**
   * Counts the numbers in buckets. Each includes its lower edge, and the last its upper edge too. Given how many
   * buckets, it spaces them evenly from the least number to the greatest and gives `[edges, counts]`. Given the edges,
   * it gives the counts, and skips NaN and numbers outside them.
   * @example
   * await sc.range(0, 11).histogram(2) // [[0, 5, 10], [5, 6]]
   * await sc.range(0, 11).histogram([0, 2, 4]) // [2, 3]
   */
  histogram(this: RDD<number>, buckets: number, options?: ActionOptions): Promise<[edges: number[], counts: number[]]>
  histogram(this: RDD<number>, edges: readonly number[], options?: ActionOptions): Promise<number[]>
  histogram(buckets: number | readonly number[], options?: ActionOptions): Promise<unknown> {
    return numeric.histogram(this.#call('histogram'), this.#node, buckets, options)
  }

  // Approximate

  /**
   * As {@link count}, but after `timeout` milliseconds it stops, and estimates from the partitions that have finished.
   * @example
   * await sc.range(0, 1000).countApprox(60_000) // { mean: 1000, confidence: 1, low: 1000, high: 1000 }
   */
  countApprox(timeout: number, confidence = 0.95, options?: ActionOptions): Promise<BoundedDouble> {
    return approximate.count(this.#call('countApprox'), this.#node, { timeout, confidence }, options)
  }

  /**
   * {@link countByValue} with a deadline, as in {@link countApprox}.
   * @example
   * const counts = await sc.parallelize(['a', 'b', 'a']).countByValueApprox(60_000)
   * counts.get('a')?.mean // 2
   */
  countByValueApprox(timeout: number, confidence = 0.95, options?: ActionOptions): Promise<Map<T, BoundedDouble>> {
    return approximate.countBy(this.#call('countByValueApprox'), this.#node, 'value', { timeout, confidence }, options)
  }

  /**
   * {@link countByKey} with a deadline, as in {@link countApprox}.
   * @example
   * const counts = await sc.parallelize([['tea', 2], ['tea', 3]]).countByKeyApprox(60_000)
   * counts.get('tea')?.mean // 2
   */
  countByKeyApprox<K, V>(
    this: RDD<Pair<K, V>>,
    timeout: number,
    confidence = 0.95,
    options?: ActionOptions,
  ): Promise<Map<K, BoundedDouble>> {
    return approximate.countBy(this.#call('countByKeyApprox'), this.#node, 'key', { timeout, confidence }, options)
  }

  /**
   * {@link sum} with a deadline, as in {@link countApprox}.
   * @example
   * await sc.range(1, 5).sumApprox(60_000) // { mean: 10, confidence: 1, low: 10, high: 10 }
   */
  sumApprox(this: RDD<number>, timeout: number, confidence = 0.95, options?: ActionOptions): Promise<BoundedDouble> {
    return approximate.sum(this.#call('sumApprox'), this.#node, { timeout, confidence }, options)
  }

  /**
   * {@link mean} with a deadline, as in {@link countApprox}.
   * @example
   * await sc.parallelize([1, 5]).meanApprox(60_000) // { mean: 3, confidence: 1, low: 3, high: 3 }
   */
  meanApprox(this: RDD<number>, timeout: number, confidence = 0.95, options?: ActionOptions): Promise<BoundedDouble> {
    return approximate.mean(this.#call('meanApprox'), this.#node, { timeout, confidence }, options)
  }

  /**
   * About how many distinct records there are, by HyperLogLog, in little memory.
   * @param relativeSD The standard error, as a share of the answer. It must exceed 0.000017.
   * @example
   * const estimate = await sc.range(0, 10_000).map((n) => n % 1000).countApproxDistinct()
   * estimate > 850 && estimate < 1150 // true
   */
  countApproxDistinct(relativeSD = 0.05, options?: ActionOptions): Promise<number> {
    return cardinality.countApproxDistinct(this.#call('countApproxDistinct'), this.#node, relativeSD, options)
  }

  /**
   * For each key, about how many distinct values it has, as in {@link countApproxDistinct}.
   * @example
   * await sc.parallelize([['a', 1], ['a', 1], ['a', 2]]).countApproxDistinctByKey().collect() // [['a', 2]]
   */
  countApproxDistinctByKey<K, V>(
    this: RDD<Pair<K, V>>,
    relativeSD = 0.05,
    partitions?: number | Partitioner,
  ): PairRDD<K, number> {
    const call = this.#call('countApproxDistinctByKey')
    return this.#derive(cardinality.countApproxDistinctByKey(call, this.#node, relativeSD, partitions))
  }

  // Keeping

  /**
   * The same as `persist(StorageLevel.MEMORY_ONLY)`.
   * @example
   * sc.range(0, 3).cache().getStorageLevel() // StorageLevel.MEMORY_ONLY
   */
  cache(): this {
    keeping.persist(this.#call('cache'), this.#node, StorageLevel.MEMORY_ONLY)
    return this
  }

  /**
   * Keeps each partition once a job has computed it, for later jobs. To change the level, {@link unpersist} first.
   * @example
   * const calls = sc.longAccumulator()
   * const kept = sc.range(0, 3).filter(() => calls.add(1)).persist(StorageLevel.MEMORY_AND_DISK)
   * await kept.count()
   * await kept.count()
   * calls.value // 3
   */
  persist(level: StorageLevel | StorageLevelName = StorageLevel.MEMORY_ONLY): this {
    keeping.persist(this.#call('persist'), this.#node, level)
    return this
  }

  /**
   * Frees what {@link persist} has kept, and keeps no more.
   * @example
   * sc.range(0, 3).cache().unpersist().getStorageLevel() // StorageLevel.NONE
   */
  unpersist(): this {
    keeping.unpersist(this.#call('unpersist'), this.#node)
    return this
  }

  /**
   * The level that this RDD is persisted at.
   * @example
   * sc.range(0, 3).persist('DISK_ONLY').getStorageLevel().useDisk // true
   */
  getStorageLevel(): StorageLevel {
    return keeping.storageLevel(this.#node)
  }

  /**
   * Marks this RDD to be saved under the checkpoint directory by the next action on it or on a descendant. From then on
   * it is read from there, and its lineage is forgotten.
   * @example
   * sc.setCheckpointDir('checkpoints')
   * const squares = sc.range(0, 3).map((n) => n * n).checkpoint()
   * await squares.collect() // [0, 1, 4]
   * squares.isCheckpointed() // true
   */
  checkpoint(): this {
    keeping.checkpoint(this.#call('checkpoint'), this.#node)
    return this
  }

  /**
   * As {@link checkpoint}, but needs no directory: the records stay in memory, or on local disk past the budget.
   * @example
   * const squares = sc.range(0, 3).map((n) => n * n).localCheckpoint()
   * await squares.count() // 3
   * squares.toDebugString().includes('RangeRDD') // false
   */
  localCheckpoint(): this {
    keeping.localCheckpoint(this.#call('localCheckpoint'), this.#node)
    return this
  }

  /**
   * Whether a checkpoint of either kind has been made, and not only asked for.
   * @example
   * sc.range(0, 3).localCheckpoint().isCheckpointed() // false
   */
  isCheckpointed(): boolean {
    return keeping.isCheckpointed(this.#node)
  }

  /**
   * The directory of this RDD's checkpoint, once it has been made. A local checkpoint has none.
   * @example
   * sc.setCheckpointDir('checkpoints')
   * const numbers = sc.range(0, 3).checkpoint()
   * await numbers.count()
   * numbers.getCheckpointFile() // `${sc.getCheckpointDir()}/rdd-${numbers.id}`
   */
  getCheckpointFile(): string | undefined {
    return keeping.checkpointFile(this.#node)
  }

  // Save

  /**
   * Writes a new directory with a file for each partition, `part-00000` onwards, and a line for each record: a string
   * as it is, an array or object as JSON. The directory appears only if the job succeeds.
   * @example
   * await sc.parallelize(['tea', ['jam', 5]]).saveAsTextFile('out')
   * await sc.textFile('out').collect() // ['tea', '["jam",5]']
   */
  saveAsTextFile(path: string, options?: SaveTextOptions & ActionOptions): Promise<void> {
    return save(this.#call('saveAsTextFile'), this.#node, 'text', path, options)
  }

  /**
   * As {@link saveAsTextFile}, as CSV with a header in each file.
   * @example
   * await sc.parallelize([{ item: 'tea', price: 2 }], 1).saveAsCsvFile('out')
   * await sc.textFile('out').collect() // ['item,price', 'tea,2']
   */
  saveAsCsvFile(path: string, options?: SaveCsvOptions & ActionOptions): Promise<void> {
    return save(this.#call('saveAsCsvFile'), this.#node, 'csv', path, options)
  }

  /**
   * As {@link saveAsTextFile}, as JSON Lines.
   * @example
   * await sc.parallelize([{ item: 'tea' }]).saveAsJsonFile('out')
   * await sc.textFile('out').collect() // ['{"item":"tea"}']
   */
  saveAsJsonFile(path: string, options?: SaveTextOptions & ActionOptions): Promise<void> {
    return save(this.#call('saveAsJsonFile'), this.#node, 'json', path, options)
  }

  /**
   * As {@link saveAsTextFile}, as Hadoop SequenceFiles.
   * @example
   * await sc.parallelize([['tea', 2]]).saveAsSequenceFile('out', { valueType: 'int' })
   * await sc.sequenceFile('out').collect() // [['tea', 2]]
   */
  saveAsSequenceFile<K, V>(
    this: RDD<Pair<K, V>>,
    path: string,
    options?: SaveSequenceOptions & ActionOptions,
  ): Promise<void> {
    return save(this.#call('saveAsSequenceFile'), this.#node, 'sequence', path, options)
  }

  /**
   * As {@link saveAsTextFile}, in pairdd's own format, from which `sc.objectFile` gives the records back as they were.
   * @example
   * await sc.parallelize([new Set([1n])]).saveAsObjectFile('out')
   * await sc.objectFile('out').collect() // [new Set([1n])]
   */
  saveAsObjectFile(path: string, options?: SaveOptions & ActionOptions): Promise<void> {
    return save(this.#call('saveAsObjectFile'), this.#node, 'object', path, options)
  }

  // Saving to other stores

  /**
   * Writes each record as a row of a Cassandra table that exists. It needs `cassandra-driver`.
   * @example
   * await sc.parallelize([{ item: 'tea', price: 2 }]).saveToCassandra('shop', 'menu')
   * await sc.cassandraTable('shop', 'menu').collect() // [{ item: 'tea', price: 2 }]
   */
  saveToCassandra(keyspace: string, table: string, options?: SaveCassandraOptions & ActionOptions): Promise<void> {
    return cassandra().saveToCassandra(this.#call('saveToCassandra'), this.#node, keyspace, table, options)
  }

  /**
   * Writes each `[key, cells]` as a row of an HBase table that exists, through HBase's REST gateway.
   * @example
   * const url = 'http://localhost:8080'
   * await sc.parallelize([['tea', { 'info:price': '2' }]]).saveToHBase('menu', { url })
   * await sc.hbaseTable('menu', { url }).count() // 1
   */
  saveToHBase(table: string, options?: SaveHBaseOptions & ActionOptions): Promise<void> {
    return hbase().saveToHBase(this.#call('saveToHBase'), this.#node, table, options)
  }

  /**
   * Writes the pairs with an OutputFormat of Hadoop's `mapred` API. Classes are given by name. It needs Spark.
   * @example
   * const [text, format] = ['org.apache.hadoop.io.Text', 'org.apache.hadoop.mapred.TextOutputFormat']
   * await sc.parallelize([['tea', 'hot']]).saveAsHadoopFile('out', text, text, format)
   * await sc.textFile('out').collect() // ['tea\thot']
   */
  saveAsHadoopFile<K, V>(
    this: RDD<Pair<K, V>>,
    path: string,
    keyClass: string,
    valueClass: string,
    outputFormat: string,
    options?: SaveHadoopOptions & ActionOptions,
  ): Promise<void> {
    const call = this.#call('saveAsHadoopFile')
    return hadoop().saveAsHadoopFile(call, this.#node, path, keyClass, valueClass, outputFormat, options)
  }

  /**
   * As {@link saveAsHadoopFile}, with an OutputFormat of the `mapreduce` API.
   * @example
   * const [text, format] = ['org.apache.hadoop.io.Text', 'org.apache.hadoop.mapreduce.lib.output.TextOutputFormat']
   * await sc.parallelize([['tea', 'hot']]).saveAsNewAPIHadoopFile('out', text, text, format)
   * await sc.textFile('out').collect() // ['tea\thot']
   */
  saveAsNewAPIHadoopFile<K, V>(
    this: RDD<Pair<K, V>>,
    path: string,
    keyClass: string,
    valueClass: string,
    outputFormat: string,
    options?: SaveHadoopOptions & ActionOptions,
  ): Promise<void> {
    const call = this.#call('saveAsNewAPIHadoopFile')
    return hadoop().saveAsNewAPIHadoopFile(call, this.#node, path, keyClass, valueClass, outputFormat, options)
  }

  /**
   * As {@link saveAsHadoopFile}, with Hadoop's settings naming the classes and where to write.
   * @example
   * await sc.parallelize([['tea', 'hot']]).saveAsHadoopDataset({
   *   'mapred.output.format.class': 'org.apache.hadoop.mapred.TextOutputFormat',
   *   'mapreduce.job.output.key.class': 'org.apache.hadoop.io.Text',
   *   'mapreduce.job.output.value.class': 'org.apache.hadoop.io.Text',
   *   'mapreduce.output.fileoutputformat.outputdir': 'out',
   * })
   * await sc.textFile('out').collect() // ['tea\thot']
   */
  saveAsHadoopDataset<K, V>(
    this: RDD<Pair<K, V>>,
    conf: HadoopConf,
    options?: SaveHadoopOptions & ActionOptions,
  ): Promise<void> {
    return hadoop().saveAsHadoopDataset(this.#call('saveAsHadoopDataset'), this.#node, conf, options)
  }

  /**
   * As {@link saveAsHadoopDataset}, with an OutputFormat of the `mapreduce` API.
   * @example
   * await sc.parallelize([['tea', 'hot']]).saveAsNewAPIHadoopDataset({
   *   'mapreduce.job.outputformat.class': 'org.apache.hadoop.mapreduce.lib.output.TextOutputFormat',
   *   'mapreduce.job.output.key.class': 'org.apache.hadoop.io.Text',
   *   'mapreduce.job.output.value.class': 'org.apache.hadoop.io.Text',
   *   'mapreduce.output.fileoutputformat.outputdir': 'out',
   * })
   * await sc.textFile('out').collect() // ['tea\thot']
   */
  saveAsNewAPIHadoopDataset<K, V>(
    this: RDD<Pair<K, V>>,
    conf: HadoopConf,
    options?: SaveHadoopOptions & ActionOptions,
  ): Promise<void> {
    return hadoop().saveAsNewAPIHadoopDataset(this.#call('saveAsNewAPIHadoopDataset'), this.#node, conf, options)
  }
}

Object.defineProperty(RDD.prototype, DRIVER_ONLY, { value: 'an RDD' })
