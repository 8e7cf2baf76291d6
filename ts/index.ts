export { SparkContext } from './context'
export { type ErrorCode, PairddError } from './errors'
export type {
  CsvColumn,
  CsvColumns,
  CsvOptions,
  CsvRow,
  CsvType,
  FileOptions,
  JsonOptions,
  SaveCsvOptions,
  SaveOptions,
  SaveSequenceOptions,
  SaveTextOptions,
  SequenceOptions,
  TextOptions,
  WritableType,
} from './files'
export type { JobStatus, StageStatus, Status } from './monitor/status'
export type { HadoopConf, HadoopOptions, SaveHadoopOptions } from './operators/hadoop-options'
export type { Partitioner } from './plan/node'
export { HashPartitioner } from './plan/partitioners'
export { RangePartitioner } from './range-partitioner'
export { type PairRDD, RDD } from './rdd'
export type { Accumulator, AccumulatorSpec, NumberAccumulator } from './shared/accumulator'
export type { Broadcast } from './shared/broadcast'
export { SparkFiles } from './spark-files'
export { StorageLevel, type StorageLevelName } from './storage-level'
export type {
  CassandraConnectionOptions,
  CassandraConsistency,
  CassandraOptions,
  CassandraRow,
  CassandraTls,
  SaveCassandraOptions,
} from './stores/cassandra/options'
export type {
  HBaseEncoding,
  HBaseGatewayOptions,
  HBaseOptions,
  HBaseRow,
  SaveHBaseOptions,
} from './stores/hbase/options'
export type {
  ActionOptions,
  BoundedDouble,
  Conf,
  Data,
  Pair,
  PartitionedSource,
  SparkContextOptions,
  Stats,
} from './types'
