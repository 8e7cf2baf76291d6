// What a user can say to a file source or sink.

/** What file sources and sinks need of their context. */
export interface FileSettings {
  readonly conf: Readonly<Record<string, string>>
  readonly defaultMinPartitions: number
}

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

interface CsvValues {
  string: string
  number: number
  bigint: bigint
  boolean: boolean
  date: Date
}

/** A column's type. With `?`, an empty field is `null`. */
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
    }

export type CsvColumns = Readonly<Record<string, CsvColumn>>

type CsvValue<T> = T extends { readonly type: infer Type }
  ? CsvValue<Type>
  : T extends `${infer Name}?`
    ? CsvValue<Name> | null
    : CsvValues[T & keyof CsvValues]

/** A row: the columns that were given a type have it, and any other is a string. */
export type CsvRow<C extends CsvColumns = Record<never, never>> = {
  -readonly [Name in keyof C]: CsvValue<C[Name]>
} & Record<string, string>

export interface CsvOptions<C extends CsvColumns = CsvColumns> extends TextOptions {
  /** The types of some columns, by name, such as `{ price: 'number', paid: 'date?' }`. */
  readonly columns?: C | undefined
  /** One ASCII character. By default, whichever of comma, semicolon, tab and `|` the file uses. */
  readonly delimiter?: string | undefined
  /** The names of the columns, for files that have no header. */
  readonly header?: readonly string[] | undefined
  /** How many lines stand above the header. By default a title is recognised and skipped. */
  readonly skipLines?: number | undefined
}

export interface JsonOptions extends TextOptions {
  /** A value on each line, or one array of records. By default each file tells. */
  readonly layout?: 'lines' | 'array' | undefined
}

export interface SequenceOptions extends FileOptions {
  /** Reads `LongWritable` and `VLongWritable` as `bigint`. By default they are numbers, and one past 2^53 is an error. */
  readonly bigint?: boolean | undefined
}

export interface SaveOptions {
  /** Replaces what is at the path, once the job has succeeded. */
  readonly overwrite?: boolean | undefined
}

export interface SaveTextOptions extends SaveOptions {
  readonly compression?: 'gzip' | 'zstd' | 'bzip2' | undefined
}

export interface SaveCsvOptions extends SaveTextOptions {
  /** The columns and their order. By default, the fields of each part's first record. */
  readonly columns?: readonly string[] | undefined
  /** One ASCII character: a comma by default. */
  readonly delimiter?: string | undefined
  /** `false` leaves out the header. */
  readonly header?: boolean | undefined
  /** By default `'` is put before text that a spreadsheet would run as a formula. `false` writes text as it is. */
  readonly escapeFormulas?: boolean | undefined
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
