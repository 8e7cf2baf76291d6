// Reading and writing through Hadoop's formats, which Spark runs. The other end is the Java package pairdd.hadoop.

import type { HadoopSpec, Node } from '../../lineage/node'
import type { Call } from '../../operators/call'
import { run } from '../../operators/jobs'
import { source } from '../../operators/sources'
import type { HadoopConf, HadoopOptions, SaveHadoopOptions } from './options'
import { type Api, readSpec, writeSpec } from './spec'

type Reader<Where> = (
  call: Call,
  where: Where,
  inputFormat: string,
  keyClass: string,
  valueClass: string,
  options?: number | HadoopOptions,
) => Node

type FileWriter = (
  call: Call,
  node: Node,
  path: string,
  keyClass: string,
  valueClass: string,
  outputFormat: string,
  options?: SaveHadoopOptions,
) => Promise<void>

type DatasetWriter = (call: Call, node: Node, conf: HadoopConf, options?: SaveHadoopOptions) => Promise<void>

export const hadoopFile: Reader<string> = fileReader('old')
export const newAPIHadoopFile: Reader<string> = fileReader('new')
export const hadoopRDD: Reader<HadoopConf> = datasetReader('old')
export const newAPIHadoopRDD: Reader<HadoopConf> = datasetReader('new')
export const saveAsHadoopFile: FileWriter = fileWriter('old')
export const saveAsNewAPIHadoopFile: FileWriter = fileWriter('new')
export const saveAsHadoopDataset: DatasetWriter = datasetWriter('old')
export const saveAsNewAPIHadoopDataset: DatasetWriter = datasetWriter('new')

function fileReader(api: Api): Reader<string> {
  return (call, path, format, keyClass, valueClass, options) =>
    read(call, readSpec(call, api, { path }, { format, keyClass, valueClass }, options))
}

function datasetReader(api: Api): Reader<HadoopConf> {
  return (call, conf, format, keyClass, valueClass, options) =>
    read(call, readSpec(call, api, { conf }, { format, keyClass, valueClass }, options))
}

function fileWriter(api: Api): FileWriter {
  return (call, node, path, keyClass, valueClass, format, options) =>
    write(call, node, writeSpec(call, api, { path }, { format, keyClass, valueClass }, options), options?.signal)
}

function datasetWriter(api: Api): DatasetWriter {
  return (call, node, conf, options) =>
    write(call, node, writeSpec(call, api, { conf }, undefined, options), options?.signal)
}

function read(call: Call, spec: HadoopSpec): Node {
  const input = call.session.spark.hadoopInput(spec)
  const node = source(call, 'HadoopRDD', { kind: 'hadoop', spec }, input.countPartitions, input.list)
  node.name = spec.path ?? spec.format
  return node
}

function write(call: Call, node: Node, spec: HadoopSpec, signal: AbortSignal | undefined): Promise<void> {
  return run(call, node, { signal }, (backend, job) => backend.saveWithHadoop(node, job, spec))
}
