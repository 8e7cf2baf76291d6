// What a user can say to a file source or sink.

/** What file sources and sinks need of their context. */
export interface FileSettings {
  readonly conf: Readonly<Record<string, string>>
  readonly defaultMinPartitions: number
}

/** A file, a directory, a glob or a comma-separated list of them; or an array of such paths, read in its order. */
export type Paths = string | readonly string[]

export interface FileOptions {
  /** The fewest partitions to aim for. A large file gets more, and a compressed one is never cut. */
  readonly minPartitions?: number | undefined
}

export interface TextOptions extends FileOptions {
  /** Such as `'utf-16le'`, `'windows-1252'`, `'gbk'` or `'shift_jis'`. UTF-8 by default; a byte order mark wins. */
  readonly encoding?: string | undefined
  /** Reads bytes that are not valid in the encoding as U+FFFD, where the job would otherwise fail. */
  readonly replaceInvalid?: boolean | undefined
}

export interface RecordOptions extends TextOptions {
  /**
   * What becomes of a malformed record. By default it fails the job. `'dropMalformed'` leaves it out, with one warning
   * for all of them, and `'permissive'` gives a {@link CorruptRecord} in its place.
   */
  readonly mode?: 'failFast' | 'dropMalformed' | 'permissive' | undefined
  /** Gives each row its file's path as the field `_file`, and each line as `[path, line]`. */
  readonly filename?: boolean | undefined
}

/** What `{ mode: 'permissive' }` gives in place of a malformed record. */
export type CorruptRecord = {
  /** Its text. */
  _corrupt_record: string
  _file: string
  /** The line on which it starts, from 1. */
  _line: number
  _reason: string
}

export interface LineOptions extends RecordOptions {
  /** The string that ends a record. By default `\n`, `\r\n` and `\r` each do. */
  readonly lineSep?: string | undefined
  /** A line that does not match this continues the record before it, joined by `\n`. */
  readonly recordStart?: RegExp | undefined
}

export interface RowOptions extends RecordOptions {
  /** Makes a field of each `key=value` folder in a file's path, and reads a directory to any depth. */
  readonly hivePartitioning?: boolean | undefined
}

/** A record of `textFile`, under the options `O`. */
export type Line<O> =
  | (O extends { readonly filename: true } ? [path: string, line: string] : string)
  | (O extends { readonly mode: 'permissive' } ? CorruptRecord : never)

interface CsvValues {
  string: string
  number: number
  bigint: bigint
  boolean: boolean
  date: Date
}

/** A column's type. With `?`, an empty field is `null`, as is the column in a file that lacks it. */
export type CsvType = keyof CsvValues | `${keyof CsvValues}?`

/** A column's type, alone or with how the file spells it. */
export type CsvColumn =
  | CsvType
  | {
      readonly type: CsvType
      /** The decimal mark of a number: `'.'` by default. */
      readonly decimal?: '.' | ',' | undefined
      /** What stands between a number's groups of digits: nothing by default. */
      readonly thousands?: ',' | '.' | ' ' | "'" | undefined
      /** The order of a date's day, month and year: `'ymd'` by default. */
      readonly order?: 'ymd' | 'dmy' | 'mdy' | undefined
      /** A date's `strftime` pattern, such as `'%d/%b/%Y:%H:%M:%S %z'`. */
      readonly format?: string | undefined
    }

export type CsvColumns = Readonly<Record<string, CsvColumn>>

type CsvValue<T> = T extends { readonly type: infer Type }
  ? CsvValue<Type>
  : T extends `${infer Name}?`
    ? CsvValue<Name> | null
    : CsvValues[T & keyof CsvValues]

/** A row: the columns that were given a type have it, and any other is a string or `Other`. */
export type CsvRow<C extends CsvColumns = Record<never, never>, Other = string> = {
  -readonly [Name in keyof C]: CsvValue<C[Name]>
} & Record<string, Other>

/** The options that make a record of `csvFile` more than a {@link CsvRow}. */
export type CsvReshaping =
  | { readonly mode: 'permissive' }
  | { readonly inferSchema: true }
  | { readonly nullPadding: true }
  | { readonly nullValues: readonly string[] }

type Untyped<O> = O extends { readonly inferSchema: true }
  ? CsvValues[keyof CsvValues] | null
  : O extends { readonly nullPadding: true } | { readonly nullValues: readonly string[] }
    ? string | null
    : string

type ShapedRow<O> = CsvRow<
  O extends { readonly columns: infer C extends CsvColumns } ? C : Record<never, never>,
  Untyped<O>
> &
  (O extends { readonly filename: true } ? { _file: string } : unknown)

/** A record of `csvFile`, under the options `O`. */
export type CsvRecord<O> = O extends { readonly mode: 'permissive' }
  ? (ShapedRow<O> & { _corrupt_record?: undefined }) | CorruptRecord
  : ShapedRow<O>

export interface CsvOptions<C extends CsvColumns = CsvColumns> extends RowOptions {
  /** The types of some columns, by name, such as `{ price: 'number', paid: 'date?' }`. */
  readonly columns?: C | undefined
  /** One character or several. By default, whichever of comma, semicolon, tab and `|` the file uses. */
  readonly delimiter?: string | undefined
  /** The character around a field that holds delimiters or line ends: `"` by default. `''` turns quoting off. */
  readonly quote?: string | undefined
  /** The character, such as `\`, before a quote that is part of a quoted field. */
  readonly escape?: string | undefined
  /** Lines that start with this are skipped. */
  readonly comment?: string | undefined
  /** The names of the columns, for files that have no header. */
  readonly header?: readonly string[] | undefined
  /** How many lines stand above the header. By default a title is recognised and skipped. */
  readonly skipLines?: number | undefined
  /** The spellings of `null`, such as `['NA', '\\N']`. A typed column needs a `?` to hold one. */
  readonly nullValues?: readonly string[] | undefined
  /** Reads the fields that a short row lacks as `null`. */
  readonly nullPadding?: boolean | undefined
  /** Gives each column that `columns` does not name the narrowest type that fits. It reads the input once more. */
  readonly inferSchema?: boolean | undefined
  /** Drops the `'` that `saveAsCsvFile` puts before a formula. */
  readonly unescapeFormulas?: boolean | undefined
}

export interface JsonOptions extends RowOptions {
  /** A record for each value in the file, or for each item of its one array. By default each file tells. */
  readonly layout?: 'lines' | 'array' | undefined
  /** Reads an integer past 2^53 as a `bigint`. By default it is rounded, with a warning. */
  readonly bigint?: boolean | undefined
  /** With `hivePartitioning`, the types of the folders' keys, which are otherwise strings. */
  readonly columns?: CsvColumns | undefined
}

export interface SequenceOptions extends FileOptions {
  /** Reads `LongWritable` and `VLongWritable` as `bigint`. By default they are numbers, and one past 2^53 is an error. */
  readonly bigint?: boolean | undefined
}

export interface SaveOptions {
  /** Replaces what is at the path, once the job has succeeded. */
  readonly overwrite?: boolean | undefined
  /** Ends each part's name with its format's extension, as in `part-00000.csv` and `part-00000.jsonl.gz`. */
  readonly extension?: boolean | undefined
}

export interface SaveTextOptions extends SaveOptions {
  readonly compression?: 'gzip' | 'zstd' | 'bzip2' | undefined
}

export interface SaveCsvOptions extends SaveTextOptions {
  /** The columns and their order. By default, all the fields of the partitions' first records. */
  readonly columns?: readonly string[] | undefined
  /** One ASCII character: a comma by default. */
  readonly delimiter?: string | undefined
  /** `false` leaves out the header. */
  readonly header?: boolean | undefined
  /** By default `'` is put before text that a spreadsheet would run as a formula. `false` writes text as it is. */
  readonly escapeFormulas?: boolean | undefined
  /** Starts each part with a byte order mark, by which Excel knows UTF-8. It turns `extension` on. */
  readonly bom?: boolean | undefined
}

/** One of Hadoop's Writables: `'int'` is `IntWritable`, and so on. */
export type WritableType = 'text' | 'int' | 'long' | 'float' | 'double' | 'boolean' | 'bytes' | 'null'

export interface SaveSequenceOptions extends SaveOptions {
  /** By default, from the first record: a string is `'text'`, a number `'double'` and a bigint `'long'`. */
  readonly keyType?: WritableType | undefined
  readonly valueType?: WritableType | undefined
  readonly compression?: 'deflate' | 'gzip' | 'zstd' | 'bzip2' | 'snappy' | undefined
  /** Whether each value is compressed by itself, or many records together (the default). */
  readonly compressionType?: 'record' | 'block' | undefined
}

/** The options of each kind of sink. */
export interface SaveOptionsByKind {
  text: SaveTextOptions
  json: SaveTextOptions
  csv: SaveCsvOptions
  sequence: SaveSequenceOptions
  object: SaveOptions
}
