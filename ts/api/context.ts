import { checkIterable, checkString } from '../common/arguments'
import { PairddError } from '../common/errors'
import { readSettings } from '../common/settings'
import type { ActionOptions, Bytes, Data, PartitionedSource, SparkContextOptions } from '../common/types'
import type { CassandraOptions, CassandraRow } from '../connectors/cassandra/options'
import type { HadoopConf, HadoopOptions } from '../connectors/hadoop/options'
import type { HBaseEncoding, HBaseOptions, HBaseRow } from '../connectors/hbase/options'
import { cassandra, hadoop, hbase } from '../connectors/lazy'
import type {
  CorruptRecord,
  CsvColumns,
  CsvOptions,
  CsvRecord,
  CsvReshaping,
  CsvRow,
  FileOptions,
  FilesOperation,
  JsonOptions,
  Line,
  LineOptions,
  Paths,
  SequenceOptions,
  TextOptions,
} from '../files'
import type { Node } from '../lineage/node'
import type { Status } from '../monitor/status'
import { runJob } from '../operators/actions/collect'
import { Call } from '../operators/call'
import * as keeping from '../operators/persistence'
import * as sources from '../operators/sources'
import { files } from '../operators/sources'
import { union } from '../operators/transformations/sets'
import { Session } from '../session'
import { isRdd, nodeOf, rddOf } from '../session/handles'
import type { Accumulator, AccumulatorSpec, NumberAccumulator } from '../shared/accumulator'
import type { Broadcast } from '../shared/broadcast'
import { DRIVER_ONLY } from '../shared/driver-only'
import { type PairRDD, RDD } from './rdd'

/** Loaded when first used, as most jobs have none. */
function accumulators(): typeof import('../shared/accumulator') {
  return require('../shared/accumulator')
}

function attachments(): typeof import('../attachments') {
  return require('../attachments')
}

/**
 * Where RDDs come from, and what runs their jobs. There is nothing to start, and an idle context does not keep the
 * process alive. Several may live in one process.
 * @example
 * const small = new SparkContext({ master: 'local[2]', conf: { 'pairdd.memory': '256m' } })
 * await small.range(0, 10).count() // 10
 * await small.stop()
 */
export class SparkContext {
  readonly #session: Session
  #hasAddedFiles = false

  constructor(options: SparkContextOptions = {}) {
    this.#session = new Session(readSettings(options))
  }

  /** Only a public method may call this or the next, and directly: they count stack frames to find the user's line. */
  #call(method: string): Call {
    return new Call(this.#session, method, this.#call)
  }

  /** For what cannot be made once the context has stopped. */
  #making(method: string): Call {
    this.#session.checkRunning()
    return new Call(this.#session, method, this.#making)
  }

  #rdd<T>(node: Node): RDD<T> {
    return new RDD(this, this.#session, node)
  }

  #files<T>(call: Call, path: Paths, operation: FilesOperation): RDD<T> {
    return this.#rdd(sources.fromFiles(call, String(path), operation))
  }

  // The context

  /**
   * The master that this context was given.
   * @example
   * new SparkContext().master // 'local[*]'
   */
  get master(): string {
    return this.#session.settings.master
  }

  /**
   * The name that this context was given.
   * @example
   * new SparkContext({ appName: 'Nightly report' }).appName // 'Nightly report'
   */
  get appName(): string {
    return this.#session.settings.appName
  }

  /**
   * How many partitions {@link parallelize} and {@link range} make: `spark.default.parallelism`, or one for each thread.
   * @example
   * new SparkContext({ master: 'local[3]' }).defaultParallelism // 3
   */
  get defaultParallelism(): number {
    return this.#session.defaultParallelism
  }

  /**
   * The fewest partitions that file sources aim for: {@link defaultParallelism}, but at most 2.
   * @example
   * new SparkContext({ master: 'local[3]' }).defaultMinPartitions // 2
   */
  get defaultMinPartitions(): number {
    return this.#session.defaultMinPartitions
  }

  /**
   * Cancels the running jobs, and frees the threads, the memory and the temporary files. Calling it again does nothing.
   * @example
   * const numbers = sc.range(0, 3)
   * await sc.stop()
   * await numbers.count().catch((error) => error.code) // 'CONTEXT_STOPPED'
   */
  stop(): Promise<void> {
    const { session } = this.#call('stop')
    const stopped = session.stop()
    if (this.#hasAddedFiles) attachments().unlinkAll(session)
    return stopped
  }

  /** @internal What `console.log` prints. */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `SparkContext(master=${this.master}, appName=${this.appName})`
  }

  // Sources

  /**
   * An RDD of the items of an array or another iterable, cut into `numSlices` runs of nearly equal length.
   * @example
   * await sc.parallelize([1, 2, 3, 4, 5], 3).glom().collect() // [[1], [2, 3], [4, 5]]
   */
  parallelize<T extends Data>(records: Iterable<T>, numSlices?: number): RDD<T> {
    return this.#rdd(sources.parallelize(this.#making('parallelize'), records, numSlices))
  }

  /**
   * The same as {@link parallelize}.
   * @example
   * await sc.makeRDD(new Set(['a', 'b'])).collect() // ['a', 'b']
   */
  makeRDD<T extends Data>(records: Iterable<T>, numSlices?: number): RDD<T> {
    return this.#rdd(sources.parallelize(this.#making('makeRDD'), records, numSlices))
  }

  /**
   * The whole numbers from `start` up to, but not including, `end`. They take no memory.
   * @example
   * await sc.range(6, 0, -2).collect() // [6, 4, 2]
   */
  range(start: number, end: number, step = 1, numSlices?: number): RDD<number> {
    return this.#rdd(sources.range(this.#making('range'), start, end, step, numSlices))
  }

  /**
   * An RDD with no partitions.
   * @example
   * sc.emptyRDD<string>().getNumPartitions() // 0
   */
  emptyRDD<T = never>(): RDD<T> {
    return this.#rdd(sources.emptyRDD(this.#making('emptyRDD')))
  }

  /**
   * The records of all the RDDs, as {@link RDD.union} gives them for two.
   * @example
   * await sc.union([sc.range(0, 2), sc.range(5, 6), sc.range(8, 9)]).collect() // [0, 1, 5, 8]
   */
  union<T>(rdds: Iterable<RDD<T>>): RDD<T>
  union<T>(first: RDD<T>, ...rest: RDD<T>[]): RDD<T>
  union(...args: unknown[]): RDD<unknown> {
    const call = this.#making('union')
    const listed = args.length > 1 || isRdd(args[0])
    const rdds = listed ? args : checkIterable(call, 'an array of RDDs', args[0] as Iterable<unknown>)
    const parents = rdds.map((rdd) => nodeOf(call, rdd))
    return this.#rdd(union(call, parents))
  }

  /**
   * The lines of a file, a directory, a glob or a list of them. Compressed files and archives are read as they are.
   * @param options The fewest partitions to aim for, or options.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * await sc.textFile('*.txt').collect() // ['tea', 'jam']
   */
  textFile<const O extends LineOptions & ({ filename: true } | { mode: 'permissive' })>(
    path: Paths,
    options: O,
  ): RDD<Line<O>>
  textFile(path: Paths, options?: number | LineOptions): RDD<string>
  textFile(path: Paths, options?: number | LineOptions): RDD<unknown> {
    return this.#files(this.#making('textFile'), path, files().textSource(this.#session, path, options))
  }

  /**
   * One object for each row, with the header's names. Fields are strings, unless `columns` gives them a type.
   * @example
   * writeFileSync('menu.csv', 'item,price\ntea,2\n')
   * await sc.csvFile('menu.csv', { columns: { price: 'number' } }).collect() // [{ item: 'tea', price: 2 }]
   */
  csvFile<const O extends CsvOptions & CsvReshaping>(path: Paths, options: O): RDD<CsvRecord<O>>
  csvFile<const C extends CsvColumns = Record<never, never>>(
    path: Paths,
    options?: number | CsvOptions<C>,
  ): RDD<CsvRow<C>>
  csvFile(path: Paths, options?: number | CsvOptions): RDD<unknown> {
    return this.#files(this.#making('csvFile'), path, files().csvSource(this.#session, path, options))
  }

  /**
   * The values of JSON files, on one line each or on many, or the items of files that each hold one array. `T` is taken on trust.
   * @example
   * writeFileSync('menu.jsonl', '{"price":2}\n{"price":5}\n')
   * await sc.jsonFile<{ price: number }>('menu.jsonl').map((item) => item.price).sum() // 7
   */
  jsonFile<T = unknown>(
    path: Paths,
    options: JsonOptions & { mode: 'permissive'; filename: true },
  ): RDD<(T & { _file: string }) | CorruptRecord>
  jsonFile<T = unknown>(path: Paths, options: JsonOptions & { mode: 'permissive' }): RDD<T | CorruptRecord>
  jsonFile<T = unknown>(path: Paths, options: JsonOptions & { filename: true }): RDD<T & { _file: string }>
  jsonFile<T = unknown>(path: Paths, options?: number | JsonOptions): RDD<T>
  jsonFile(path: Paths, options?: number | JsonOptions): RDD<unknown> {
    return this.#files(this.#making('jsonFile'), path, files().jsonSource(this.#session, path, options))
  }

  /**
   * `[path, text]` for each file.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * await sc.wholeTextFiles('*.txt').values().collect() // ['tea\njam\n']
   */
  wholeTextFiles(path: Paths, options?: number | TextOptions): PairRDD<string, string> {
    return this.#files(this.#making('wholeTextFiles'), path, files().wholeTextSource(this.#session, path, options))
  }

  /**
   * `[path, bytes]` for each file.
   * @example
   * writeFileSync('data.bin', Buffer.of(1, 2, 3))
   * await sc.binaryFiles('*.bin').values().collect() // [Buffer.of(1, 2, 3)]
   */
  binaryFiles(path: Paths, options?: number | FileOptions): PairRDD<string, Bytes> {
    return this.#files(this.#making('binaryFiles'), path, files().binarySource(this.#session, path, options))
  }

  /**
   * The records of files in which each takes `recordLength` bytes.
   * @example
   * writeFileSync('data.bin', Buffer.of(1, 2, 3, 4))
   * await sc.binaryRecords('data.bin', 2).collect() // [Buffer.of(1, 2), Buffer.of(3, 4)]
   */
  binaryRecords(path: Paths, recordLength: number, options?: number | FileOptions): RDD<Bytes> {
    const call = this.#making('binaryRecords')
    return this.#files(call, path, files().binaryRecordsSource(this.#session, path, recordLength, options))
  }

  /**
   * The pairs in Hadoop SequenceFiles. `K` and `V` are taken on trust.
   * @example
   * await sc.parallelize([['tea', 2.5]]).saveAsSequenceFile('prices')
   * await sc.sequenceFile<string, number>('prices').collect() // [['tea', 2.5]]
   */
  sequenceFile<K = unknown, V = unknown>(path: Paths, options?: number | SequenceOptions): PairRDD<K, V> {
    return this.#files(this.#making('sequenceFile'), path, files().sequenceSource(this.#session, path, options))
  }

  /**
   * The records that {@link RDD.saveAsObjectFile} wrote. `T` is taken on trust.
   * @example
   * await sc.parallelize([new Date(0)]).saveAsObjectFile('dates')
   * await sc.objectFile<Date>('dates').collect() // [new Date(0)]
   */
  objectFile<T = unknown>(path: Paths, options?: number | FileOptions): RDD<T> {
    return this.#files(this.#making('objectFile'), path, files().objectSource(this.#session, path, options))
  }

  // Other stores

  /**
   * The records of a source of your own: it lists its partitions, and reads each in pages.
   * @example
   * const tens = sc.fromSource({
   *   partitions: () => [10, 20],
   *   async *read(start) {
   *     yield [start, start + 1]
   *     yield [start + 2]
   *   },
   * })
   * await tens.glom().collect() // [[10, 11, 12], [20, 21, 22]]
   */
  fromSource<T extends Data, P extends Data>(source: PartitionedSource<T, P>): RDD<T> {
    const { fromSource } = require('../connectors/partitioned') as typeof import('../connectors/partitioned')
    return this.#rdd(fromSource(this.#making('fromSource'), source))
  }

  /**
   * The rows of a Cassandra table, partitioned by token range. It needs `cassandra-driver`. `T` is taken on trust.
   * @example
   * await sc.cassandraTable<{ price: number }>('shop', 'menu').map((item) => item.price).sum() // 7
   */
  cassandraTable<T = CassandraRow>(keyspace: string, table: string, options?: CassandraOptions): RDD<T> {
    return this.#rdd(cassandra().cassandraTable(this.#making('cassandraTable'), keyspace, table, options))
  }

  /**
   * The rows of an HBase table, with a partition for each region, through HBase's REST gateway.
   * @example
   * const menu = sc.hbaseTable('menu', { url: 'http://localhost:8080', encoding: 'utf8' })
   * await menu.collect() // [['tea', { 'info:price': '2' }]]
   */
  hbaseTable<const E extends HBaseEncoding = 'bytes'>(table: string, options?: HBaseOptions<E>): RDD<HBaseRow<E>> {
    return this.#rdd(hbase().hbaseTable(this.#making('hbaseTable'), table, options))
  }

  /**
   * The pairs that an InputFormat of Hadoop's `mapred` API reads from a path. Classes are given by name. It needs Spark.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * const format = 'org.apache.hadoop.mapred.TextInputFormat'
   * const lines = sc.hadoopFile('menu.txt', format, 'org.apache.hadoop.io.LongWritable', 'org.apache.hadoop.io.Text')
   * await lines.values().collect() // ['tea', 'jam']
   */
  hadoopFile<K = unknown, V = unknown>(
    path: string,
    inputFormat: string,
    keyClass: string,
    valueClass: string,
    options?: HadoopOptions,
  ): PairRDD<K, V> {
    return this.#rdd(hadoop().hadoopFile(this.#making('hadoopFile'), path, inputFormat, keyClass, valueClass, options))
  }

  /**
   * As {@link hadoopFile}, for an InputFormat of the `mapreduce` API.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * const format = 'org.apache.hadoop.mapreduce.lib.input.TextInputFormat'
   * const lines = sc.newAPIHadoopFile('menu.txt', format, 'org.apache.hadoop.io.LongWritable', 'org.apache.hadoop.io.Text')
   * await lines.values().collect() // ['tea', 'jam']
   */
  newAPIHadoopFile<K = unknown, V = unknown>(
    path: string,
    inputFormat: string,
    keyClass: string,
    valueClass: string,
    options?: HadoopOptions,
  ): PairRDD<K, V> {
    return this.#rdd(
      hadoop().newAPIHadoopFile(this.#making('newAPIHadoopFile'), path, inputFormat, keyClass, valueClass, options),
    )
  }

  /**
   * As {@link hadoopFile}, with Hadoop's settings saying what to read.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * const format = 'org.apache.hadoop.mapred.TextInputFormat'
   * const conf = { 'mapreduce.input.fileinputformat.inputdir': 'menu.txt' }
   * const lines = sc.hadoopRDD(conf, format, 'org.apache.hadoop.io.LongWritable', 'org.apache.hadoop.io.Text')
   * await lines.values().collect() // ['tea', 'jam']
   */
  hadoopRDD<K = unknown, V = unknown>(
    conf: HadoopConf,
    inputFormat: string,
    keyClass: string,
    valueClass: string,
    options?: HadoopOptions,
  ): PairRDD<K, V> {
    return this.#rdd(hadoop().hadoopRDD(this.#making('hadoopRDD'), conf, inputFormat, keyClass, valueClass, options))
  }

  /**
   * As {@link hadoopRDD}, for an InputFormat of the `mapreduce` API.
   * @example
   * writeFileSync('menu.txt', 'tea\njam\n')
   * const format = 'org.apache.hadoop.mapreduce.lib.input.TextInputFormat'
   * const conf = { 'mapreduce.input.fileinputformat.inputdir': 'menu.txt' }
   * const lines = sc.newAPIHadoopRDD(conf, format, 'org.apache.hadoop.io.LongWritable', 'org.apache.hadoop.io.Text')
   * await lines.values().collect() // ['tea', 'jam']
   */
  newAPIHadoopRDD<K = unknown, V = unknown>(
    conf: HadoopConf,
    inputFormat: string,
    keyClass: string,
    valueClass: string,
    options?: HadoopOptions,
  ): PairRDD<K, V> {
    return this.#rdd(
      hadoop().newAPIHadoopRDD(this.#making('newAPIHadoopRDD'), conf, inputFormat, keyClass, valueClass, options),
    )
  }

  // What tasks need

  /**
   * Lets tasks on any machine find a file by its name, with `SparkFiles.get`.
   * @param recursive Must be `true` for a directory.
   * @example
   * writeFileSync('menu.txt', 'tea')
   * sc.addFile('menu.txt')
   * await sc.range(0, 1).map(() => readFileSync(SparkFiles.get('menu.txt'), 'utf8')).collect() // ['tea']
   */
  addFile(path: string, recursive = false): void {
    this.#hasAddedFiles = true
    attachments().addFile(this.#making('addFile'), path, recursive)
  }

  /**
   * Lets tasks on any machine load an installed npm package, with `SparkFiles.require`. Its dependencies go with it.
   * @example
   * sc.addPackage('acorn')
   * const parse = (code: string) => SparkFiles.require<typeof import('acorn')>('acorn').parse(code, { ecmaVersion: 2020 })
   * await sc.parallelize(['a; b']).map((code) => parse(code).body.length).collect() // [2]
   */
  addPackage(name: string): void {
    this.#hasAddedFiles = true
    attachments().addPackage(this.#making('addPackage'), name)
  }

  // Shared variables

  /**
   * A read-only copy of `value` that reaches each worker once, however many jobs use it.
   * @example
   * const names = sc.broadcast(new Map([[1, 'one'], [2, 'two']]))
   * await sc.parallelize([2, 1]).map((n) => names.value.get(n)).collect() // ['two', 'one']
   */
  broadcast<T>(value: T): Broadcast<T> {
    this.#making('broadcast')
    if (isRdd(value)) {
      throw new PairddError(
        'NOT_ALLOWED_IN_TASK',
        'An RDD cannot be broadcast. Call collect() and broadcast the result',
      )
    }
    const { Broadcast } = require('../shared/broadcast') as typeof import('../shared/broadcast')
    return new Broadcast(value)
  }

  /**
   * A total of whole numbers, which tasks add to and the driver reads.
   * @example
   * const blanks = sc.longAccumulator('blank lines')
   * await sc.parallelize(['a', '', '']).foreach((line) => blanks.add(line === '' ? 1 : 0))
   * blanks.value // 2
   */
  longAccumulator(name?: string): NumberAccumulator {
    this.#making('longAccumulator')
    return this.#session.watch(accumulators().longAccumulator(name))
  }

  /**
   * As {@link longAccumulator}, for any numbers.
   * @example
   * const total = sc.doubleAccumulator()
   * await sc.parallelize([0.5, 0.25]).foreach((n) => total.add(n))
   * total.value // 0.75
   */
  doubleAccumulator(name?: string): NumberAccumulator {
    this.#making('doubleAccumulator')
    return this.#session.watch(accumulators().doubleAccumulator(name))
  }

  /**
   * An array that tasks append to.
   * @example
   * const rejected = sc.collectionAccumulator<string>()
   * await sc.parallelize(['1', 'x']).foreach((text) => Number.isNaN(Number(text)) && rejected.add(text))
   * rejected.value // ['x']
   */
  collectionAccumulator<T = unknown>(name?: string): Accumulator<T, T[]> {
    this.#making('collectionAccumulator')
    return this.#session.watch(accumulators().collectionAccumulator<T>(name))
  }

  /**
   * An accumulator of your own. Each task starts from a copy of `zero` and takes in items with `add`; the driver joins
   * the tasks' totals with `merge`.
   * @example
   * const longest = sc.accumulator({ zero: 0, add: (most, word: string) => Math.max(most, word.length), merge: Math.max })
   * await sc.parallelize(['tea', 'toast']).foreach((word) => longest.add(word))
   * longest.value // 5
   */
  accumulator<Total, Item = Total>(rule: AccumulatorSpec<Item, Total>, name?: string): Accumulator<Item, Total> {
    this.#making('accumulator')
    return this.#session.watch(accumulators().customAccumulator(rule, name))
  }

  // Keeping

  /**
   * Says where {@link RDD.checkpoint} writes. The files are not removed when the context stops.
   * @example
   * sc.setCheckpointDir('checkpoints')
   * sc.getCheckpointDir()?.startsWith('checkpoints/') // true
   */
  setCheckpointDir(directory: string): void {
    this.#session.checkpointDirectory = keeping.checkpointDirectory(this.#call('setCheckpointDir'), directory)
  }

  /**
   * This context's own directory, inside the one given to {@link setCheckpointDir}.
   * @example
   * sc.getCheckpointDir() // undefined
   */
  getCheckpointDir(): string | undefined {
    return this.#session.checkpointDirectory
  }

  /**
   * The RDDs that are marked as persisted, by id.
   * @example
   * const kept = sc.range(0, 3).cache()
   * sc.getPersistentRDDs().get(kept.id) === kept // true
   */
  getPersistentRDDs(): Map<number, RDD<unknown>> {
    return new Map(keeping.persistedNodes(this.#session).map((node) => [node.id, rddOf(node) as RDD<unknown>]))
  }

  // Jobs

  /**
   * Calls `f` with each partition of `rdd`, or each of `partitions`, and gives the results in that order.
   * @example
   * await sc.runJob(sc.range(0, 6, 1, 3), (numbers) => [...numbers].join('+'), [2, 0]) // ['4+5', '0+1']
   */
  runJob<T, U>(
    rdd: RDD<T>,
    f: (records: Iterable<T>) => U | PromiseLike<U>,
    partitions?: Iterable<number>,
    options?: ActionOptions,
  ): Promise<U[]> {
    const call = this.#call('runJob')
    return runJob(call, nodeOf(call, rdd), f, partitions, options)
  }

  /**
   * Describes the jobs started from now on, in the message of one that is cancelled. `undefined` clears it.
   * @example
   * sc.setJobDescription('nightly totals')
   * const error = await sc.range(0, 3).count({ signal: AbortSignal.abort() }).catch((error) => error)
   * error.message.includes('nightly totals') // true
   */
  setJobDescription(description: string | undefined): void {
    const call = this.#call('setJobDescription')
    this.#session.jobDescription =
      description === undefined ? undefined : checkString(call, 'the description', description)
  }

  /**
   * Puts the jobs started from now on in a group, for {@link cancelJobGroup}.
   * @example
   * sc.setJobGroup('reports', 'nightly totals')
   * const total = sc.range(0, 1e12).sum()
   * sc.cancelJobGroup('reports')
   * await total.catch((error) => error.code) // 'CANCELLED'
   */
  setJobGroup(groupId: string, description?: string): void {
    checkString(this.#call('setJobGroup'), 'the group', groupId)
    this.setJobDescription(description)
    this.#session.jobGroup = groupId
  }

  /**
   * Leaves the jobs started from now on with no group and no description.
   * @example
   * sc.setJobGroup('reports')
   * sc.clearJobGroup()
   * const count = sc.range(0, 3).count()
   * sc.cancelJobGroup('reports')
   * await count // 3
   */
  clearJobGroup(): void {
    this.setJobDescription(undefined)
    this.#session.jobGroup = undefined
  }

  /**
   * Stops the running jobs of a group. They reject with the code `CANCELLED`.
   * @example
   * sc.setJobGroup('slow')
   * const slow = sc.range(0, 1e12).sum()
   * sc.setJobGroup('quick')
   * const quick = sc.range(0, 4).sum()
   * sc.cancelJobGroup('slow')
   * await slow.catch((error) => error.code) // 'CANCELLED'
   * await quick // 6
   */
  cancelJobGroup(groupId: string): void {
    this.#session.cancelJobs('cancelJobGroup()', checkString(this.#call('cancelJobGroup'), 'the group', groupId))
  }

  /**
   * Stops every running job of this context. They reject with the code `CANCELLED`, and later jobs run as usual.
   * @example
   * const total = sc.range(0, 1e12).sum()
   * sc.cancelAllJobs()
   * await total.catch((error) => error.code) // 'CANCELLED'
   */
  cancelAllJobs(): void {
    this.#session.cancelJobs('cancelAllJobs()')
  }

  // Monitoring

  /**
   * The address of the web page, once it is served. It is `undefined` unless `spark.ui.enabled` is set.
   * @example
   * const watched = new SparkContext({ conf: { 'spark.ui.enabled': true } })
   * const url = await watched.uiWebUrl
   * url?.startsWith('http://127.0.0.1:') // true
   * await watched.stop()
   */
  get uiWebUrl(): Promise<string | undefined> {
    return this.#session.pageUrl
  }

  /**
   * The web page's figures as plain data: recent jobs with their stages and what slowed them, cached RDDs and named
   * accumulators. With the page off, jobs and accumulators are recorded only from the first call of this on.
   * @example
   * sc.status().jobs // []
   * await sc.range(0, 10).filter((n) => n % 2 === 0).count()
   * const [stage] = sc.status().jobs[0].stages
   * stage.recordsOut // 5
   * stage.functions[0].place // 'native'
   */
  status(): Status {
    return structuredClone(this.#call('status').session.monitor.record().status())
  }
}

Object.defineProperty(SparkContext.prototype, DRIVER_ONLY, { value: 'a SparkContext' })
