import type { CorruptRecord, CsvOptions, JsonOptions, RDD, SparkContext } from 'pairdd'

declare const sc: SparkContext
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function holds<Wanted>(): <T>(rdd: RDD<T>, ...mismatch: Same<T, Wanted> extends true ? [] : [never]) => void

holds<string>()(sc.textFile(['a', 'b'], { recordStart: /^\d/, mode: 'dropMalformed' }))
holds<[string, string]>()(sc.textFile('a', { filename: true }))
holds<string | CorruptRecord>()(sc.textFile('a', { mode: 'permissive' }))
holds<[string, number]>()(sc.textFile('a', { filename: true }).mapValues((line) => line.length))

holds<string>()(sc.csvFile('a', { filename: true }).map((row) => row._file))
holds<string | null>()(sc.csvFile('a', { nullPadding: true }).map((row) => row.note))
holds<number | null>()(sc.csvFile('a', { nullValues: ['NA'], columns: { kg: 'number?' } }).map((row) => row.kg))
holds<Date>()(
  sc.csvFile('a', { inferSchema: true, columns: { at: { type: 'date', format: '%s' } } }).map((row) => row.at),
)
holds<string | number | bigint | boolean | Date | null>()(sc.csvFile('a', { inferSchema: true }).map((row) => row.kg))
const rows = sc.csvFile('a', { mode: 'permissive', columns: { kg: 'number' } })
holds<number>()(rows.map((row) => (row._corrupt_record === undefined ? row.kg : row._line)))
holds<number>()(rows.flatMap((row) => ('_corrupt_record' in row ? [] : [row.kg])))
// @ts-expect-error: a record may be a malformed one
rows.map((row) => row.kg)

type Event = { id: number }
holds<Event | CorruptRecord>()(sc.jsonFile<Event>('a', { mode: 'permissive' }))
holds<string>()(sc.jsonFile<Event>('a', { filename: true }).map((event) => event._file))

// Options whose values are not known to the compiler give the plain record.
declare const [csv, json]: [CsvOptions<{ kg: 'number' }>, JsonOptions]
holds<string>()(sc.csvFile('a', csv).map((row) => row.note))
holds<Event>()(sc.jsonFile<Event>('a', json))

// @ts-expect-error: no such mode
sc.csvFile('a', { mode: 'drop' })
// @ts-expect-error: a line has no fields
sc.textFile('a', { hivePartitioning: true })
