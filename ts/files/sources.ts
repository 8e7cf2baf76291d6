// File sources. Each checks its arguments at once, and lists its files only when they are first needed.

import { PairddError } from '../common/errors'
import type { Node, Operation, Split } from '../lineage/node'
import { MAX_PARTITIONS } from '../lineage/partitioners'
import { addon } from '../native/addon'
import { check, checkOptions, delimiter, flag, names, object, oneOf, type Rules, text, wholeNumber } from './checks'
import type {
  CsvColumn,
  CsvOptions,
  FileOptions,
  FileSettings,
  JsonOptions,
  SequenceOptions,
  TextOptions,
} from './options'
import { storeSettings } from './store'

/** `list` is present for a remote store, which may be slow to answer. */
export type FilesOperation = Extract<Operation, { kind: 'files' }> & Pick<Node, 'list'>

const MIN_SPLIT = 'mapreduce.input.fileinputformat.split.minsize'
const MAX_RECORD_LENGTH = 256 * 2 ** 20
const COLUMN_TYPE = oneOf(...['string', 'number', 'bigint', 'boolean', 'date'].flatMap((type) => [type, `${type}?`]))

const FILE_RULES: Rules = { minPartitions: wholeNumber(0, MAX_PARTITIONS) }
const TEXT_RULES: Rules = { ...FILE_RULES, encoding: text, replaceInvalid: flag }
const CSV_RULES: Rules = { ...TEXT_RULES, columns: object, delimiter, header: names, skipLines: wholeNumber(0, 10_000) }
const COLUMN_RULES: Rules = {
  type: COLUMN_TYPE,
  decimal: oneOf('.', ','),
  thousands: oneOf(',', '.', ' ', "'"),
  order: oneOf('ymd', 'dmy', 'mdy'),
}

function checked<T extends TextOptions>(method: string, path: string, given: number | T | undefined, rules: Rules): T {
  check(method, 'the path', path, text)
  const options = (typeof given === 'object' ? given : { minPartitions: given }) as T
  checkOptions(method, options, rules)
  if (options.encoding) addon().filesCommand(JSON.stringify({ command: 'checkEncoding', label: options.encoding }))
  return options
}

function minSplitOf({ conf }: FileSettings): number {
  const given = conf[`spark.hadoop.${MIN_SPLIT}`] ?? conf[MIN_SPLIT] ?? '0'
  const bytes = /^\s*\d+\s*$/.test(given) ? Number(given) : given
  check(MIN_SPLIT, 'the number of bytes', bytes, wholeNumber(0, Number.MAX_SAFE_INTEGER))
  return bytes as number
}

function source(settings: FileSettings, kind: string, path: string, options: FileOptions & object): FilesOperation {
  const { minPartitions = settings.defaultMinPartitions, ...rest } = options
  const format = { kind, ...rest, store: storeSettings(settings, path) }
  const request = JSON.stringify({ command: 'plan', format, path, minPartitions, minSplit: minSplitOf(settings) })
  let splits: Split[][] | undefined
  const list = async (): Promise<void> => {
    const listed = splits ?? (JSON.parse(await addon().filesCommandAsync(request)) as Split[][])
    splits ??= listed
  }
  const isRemote = /\b(hdfs|s3a?):/.test(`${path} ${format.store['fs.defaultFS']}`)
  return {
    kind: 'files',
    format,
    splits: () => (splits ??= JSON.parse(addon().filesCommand(request)) as Split[][]),
    list: isRemote && path !== '-' ? list : undefined,
  }
}

function typedColumn([name, column]: [string, CsvColumn]): object {
  const spec = typeof column === 'object' && column !== null ? column : { type: column }
  const subject = `csvFile, column ${JSON.stringify(name)}`
  check(subject, 'the type', spec.type, COLUMN_TYPE)
  checkOptions(subject, spec, COLUMN_RULES)
  const { type, decimal = '.', thousands, order = 'ymd' } = spec
  if (decimal === thousands) {
    throw new PairddError('INVALID_ARGUMENT', `${subject}: decimal and thousands cannot both be "${decimal}"`)
  }
  return { name, type: type.replace('?', ''), optional: type.endsWith('?'), decimal, thousands, order }
}

export function textSource(settings: FileSettings, path: string, options?: number | TextOptions): FilesOperation {
  return source(settings, 'text', path, checked('textFile', path, options, TEXT_RULES))
}

export function csvSource(settings: FileSettings, path: string, options?: number | CsvOptions): FilesOperation {
  const { columns = {}, ...rest } = checked('csvFile', path, options, CSV_RULES)
  const typed = { ...rest, header: rest.header?.slice(), columns: Object.entries(columns).map(typedColumn) }
  return source(settings, 'csv', path, typed)
}

export function jsonSource(settings: FileSettings, path: string, options?: number | JsonOptions): FilesOperation {
  const rules = { ...TEXT_RULES, layout: oneOf('lines', 'array') }
  return source(settings, 'json', path, checked('jsonFile', path, options, rules))
}

export function wholeTextSource(settings: FileSettings, path: string, options?: number | TextOptions): FilesOperation {
  return source(settings, 'wholeText', path, checked('wholeTextFiles', path, options, TEXT_RULES))
}

export function binarySource(settings: FileSettings, path: string, options?: number | FileOptions): FilesOperation {
  return source(settings, 'binary', path, checked('binaryFiles', path, options, FILE_RULES))
}

export function binaryRecordsSource(
  settings: FileSettings,
  path: string,
  recordLength: number,
  options?: number | FileOptions,
): FilesOperation {
  check('binaryRecords', 'the record length', recordLength, wholeNumber(1, MAX_RECORD_LENGTH))
  const sized = { ...checked('binaryRecords', path, options, FILE_RULES), recordLength }
  return source(settings, 'binaryRecords', path, sized)
}

export function sequenceSource(
  settings: FileSettings,
  path: string,
  options?: number | SequenceOptions,
): FilesOperation {
  return source(settings, 'sequence', path, checked('sequenceFile', path, options, { ...FILE_RULES, bigint: flag }))
}

export function objectSource(settings: FileSettings, path: string, options?: number | FileOptions): FilesOperation {
  return source(settings, 'object', path, checked('objectFile', path, options, FILE_RULES))
}
