// File sources. Each checks its arguments at once, and says how the engine is to read its files.

import { types } from 'node:util'
import { PairddError } from '../common/errors'
import { MAX_PARTITIONS } from '../lineage/partitioners'
import { addon } from '../native/addon'
import { check, checkOptions, flag, names, object, oneOf, type Rule, type Rules, text, wholeNumber } from './checks'
import { columnSpecs } from './columns'
import { type FilesOperation, filesOperation, hadoopSetting } from './listing'
import type {
  CsvOptions,
  FileOptions,
  FileSettings,
  JsonOptions,
  LineOptions,
  Paths,
  SequenceOptions,
  TextOptions,
} from './options'

const RECORD_DELIMITER = 'textinputformat.record.delimiter'
const MAX_RECORD_LENGTH = 256 * 2 ** 20

function matching(pattern: RegExp, expected: string): Rule {
  return { expected, accepts: (value) => typeof value === 'string' && value.isWellFormed() && pattern.test(value) }
}

const paths: Rule = {
  expected: `${text.expected}, or an array of one or more`,
  accepts: (value) => (Array.isArray(value) ? value.length > 0 && [...value].every(text.accepts) : text.accepts(value)),
}
const separator = matching(/^.{1,1000}$/s, 'a string of 1 to 1000 characters')
const mark = matching(/^[^\r\n]{1,32}$/, 'a string of 1 to 32 characters with no line end')
const strings: Rule = {
  expected: 'an array of strings',
  accepts: (value) =>
    Array.isArray(value) && [...value].every((item) => typeof item === 'string' && item.isWellFormed()),
}

const FILE_RULES: Rules = { minPartitions: wholeNumber(0, MAX_PARTITIONS) }
const TEXT_RULES: Rules = { ...FILE_RULES, encoding: text, replaceInvalid: flag }
const RECORD_RULES: Rules = { ...TEXT_RULES, mode: oneOf('failFast', 'dropMalformed', 'permissive'), filename: flag }
const ROW_RULES: Rules = { ...RECORD_RULES, hivePartitioning: flag, columns: object }
const LINE_RULES: Rules = {
  ...RECORD_RULES,
  lineSep: separator,
  recordStart: { expected: 'a RegExp', accepts: types.isRegExp },
}
const JSON_RULES: Rules = { ...ROW_RULES, layout: oneOf('lines', 'array'), bigint: flag }
const CSV_RULES: Rules = {
  ...ROW_RULES,
  delimiter: mark,
  quote: matching(/^[!-~]?$/, "one visible ASCII character, or '' for none"),
  escape: matching(/^[!-~]$/, 'one visible ASCII character'),
  comment: mark,
  header: names,
  skipLines: wholeNumber(0, 10_000),
  nullValues: strings,
  nullPadding: flag,
  inferSchema: flag,
  unescapeFormulas: flag,
}

function refuse(method: string, cause: string): never {
  throw new PairddError('INVALID_ARGUMENT', `${method}: ${cause}`)
}

function checked<T extends FileOptions>(method: string, path: Paths, given: number | T | undefined, rules: Rules): T {
  check(method, 'the path', path, paths)
  const options = (typeof given === 'object' ? given : { minPartitions: given }) as T
  checkOptions(method, options, rules)
  return options
}

function source(settings: FileSettings, kind: string, path: Paths, options: FileOptions & object): FilesOperation {
  const { minPartitions, ...rest } = options
  return filesOperation(settings, path, { kind, ...rest }, minPartitions)
}

function textualSource(
  settings: FileSettings,
  kind: string,
  path: Paths,
  options: TextOptions & object,
): FilesOperation {
  const { encoding, replaceInvalid, ...rest } = options
  if (encoding) addon().filesCommand(JSON.stringify({ command: 'checkEncoding', label: encoding }))
  const decoded = { ...rest, decoding: { encoding, replaceInvalid } }
  return source(settings, kind, path, decoded)
}

export function textSource(settings: FileSettings, path: Paths, options?: number | LineOptions): FilesOperation {
  const { recordStart, lineSep, ...rest } = checked('textFile', path, options, LINE_RULES)
  if (recordStart && lineSep) refuse('textFile', 'give lineSep or recordStart, not both')
  // A sticky pattern matches only at the start.
  const pattern = recordStart && {
    source: recordStart.sticky ? `^(?:${recordStart.source})` : recordStart.source,
    flags: recordStart.flags.replace(/[dgy]/g, ''),
  }
  const ending = { ...rest, recordStart: pattern, lineSep: lineSep ?? hadoopSetting(settings, RECORD_DELIMITER) }
  return textualSource(settings, 'text', path, ending)
}

export function csvSource(settings: FileSettings, path: Paths, options?: number | CsvOptions): FilesOperation {
  const given = checked('csvFile', path, options, CSV_RULES)
  const { delimiter = '', quote = '"', escape: escapeMark = '', comment = '' } = given
  if ([quote, escapeMark].some((mark) => mark !== '' && delimiter.includes(mark))) {
    refuse('csvFile', 'the delimiter cannot hold the quote or the escape')
  }
  if (comment !== '' && (comment === delimiter || comment === quote)) {
    refuse('csvFile', 'the comment cannot be the delimiter or the quote')
  }
  const typed = { ...given, columns: columnSpecs('csvFile', given.columns) }
  return textualSource(settings, 'csv', path, typed)
}

export function jsonSource(settings: FileSettings, path: Paths, options?: number | JsonOptions): FilesOperation {
  const given = checked('jsonFile', path, options, JSON_RULES)
  if (given.columns && !given.hivePartitioning) {
    refuse('jsonFile', "columns gives the types of folders' keys, so it needs { hivePartitioning: true }")
  }
  const typed = { ...given, columns: columnSpecs('jsonFile', given.columns) }
  return textualSource(settings, 'json', path, typed)
}

export function wholeTextSource(settings: FileSettings, path: Paths, options?: number | TextOptions): FilesOperation {
  return textualSource(settings, 'wholeText', path, checked('wholeTextFiles', path, options, TEXT_RULES))
}

export function binarySource(settings: FileSettings, path: Paths, options?: number | FileOptions): FilesOperation {
  return source(settings, 'binary', path, checked('binaryFiles', path, options, FILE_RULES))
}

export function binaryRecordsSource(
  settings: FileSettings,
  path: Paths,
  recordLength: number,
  options?: number | FileOptions,
): FilesOperation {
  check('binaryRecords', 'the record length', recordLength, wholeNumber(1, MAX_RECORD_LENGTH))
  const sized = { ...checked('binaryRecords', path, options, FILE_RULES), recordLength }
  return source(settings, 'binaryRecords', path, sized)
}

export function sequenceSource(
  settings: FileSettings,
  path: Paths,
  options?: number | SequenceOptions,
): FilesOperation {
  return source(settings, 'sequence', path, checked('sequenceFile', path, options, { ...FILE_RULES, bigint: flag }))
}

export function objectSource(settings: FileSettings, path: Paths, options?: number | FileOptions): FilesOperation {
  return source(settings, 'object', path, checked('objectFile', path, options, FILE_RULES))
}
