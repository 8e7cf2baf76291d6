export { SparkContext } from './api/context'
export { type PairRDD, RDD } from './api/rdd'
export { SparkFiles } from './attachments/spark-files'
export { type ErrorCode, PairddError } from './common/errors'
export type {
  ActionOptions,
  BoundedDouble,
  Conf,
  Data,
  Pair,
  PartitionedSource,
  SparkContextOptions,
  Stats,
} from './common/types'
export type {
  CassandraConnectionOptions,
  CassandraConsistency,
  CassandraOptions,
  CassandraRow,
  CassandraTls,
  SaveCassandraOptions,
} from './connectors/cassandra/options'
export type { HadoopConf, HadoopOptions, SaveHadoopOptions } from './connectors/hadoop/options'
export type {
  HBaseEncoding,
  HBaseGatewayOptions,
  HBaseOptions,
  HBaseRow,
  SaveHBaseOptions,
} from './connectors/hbase/options'
export type {
  CorruptRecord,
  CsvColumn,
  CsvColumns,
  CsvOptions,
  CsvRow,
  CsvType,
  FileOptions,
  JsonOptions,
  LineOptions,
  SaveCsvOptions,
  SaveOptions,
  SaveSequenceOptions,
  SaveTextOptions,
  SequenceOptions,
  TextOptions,
  WritableType,
} from './files'
export type { Partitioner } from './lineage/node'
export { HashPartitioner } from './lineage/partitioners'
export { StorageLevel, type StorageLevelName } from './lineage/storage-level'
export type { JobStatus, StageStatus, Status } from './monitor/status'
export { RangePartitioner } from './operators/range-partitioner'
export type { Accumulator, AccumulatorSpec, NumberAccumulator } from './shared/accumulator'
export type { Broadcast } from './shared/broadcast'
