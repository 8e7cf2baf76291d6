// Checks on what users pass. Each gives back the checked value, or throws at once.

import { PairddError, shown } from './errors'
import type { AnyFunction, Partitioner } from './types'

/** The most partitions that an RDD may be asked for. */
export const MAX_PARTITIONS = 1_000_000

/** The public method whose argument is being checked. */
interface Caller {
  readonly method: string
}

export function invalid({ method }: Caller, wanted: string, got: unknown): PairddError {
  return new PairddError('INVALID_ARGUMENT', `${method} needs ${wanted}, not ${shown(got)}`)
}

export function checkFunction<F>(caller: Caller, f: F): F {
  if (typeof f !== 'function') throw invalid(caller, 'a function', f)
  return f
}

/** Refuses a comparator, as `Array.prototype.sort` takes, which would give every record the key NaN. */
export function checkKeyFunction<F extends AnyFunction>(caller: Caller, f: F): F {
  if (checkFunction(caller, f).length !== 2 || isBuiltIn(f)) return f
  throw new PairddError(
    'INVALID_ARGUMENT',
    `${caller.method} needs a function from one record to its key, such as (sale) => sale.price, not one that compares two`,
  )
}

/** Such as `parseInt`, whose second parameter is optional. */
function isBuiltIn(f: AnyFunction): boolean {
  return Function.prototype.toString.call(f).endsWith('{ [native code] }')
}

export function checkBoolean(caller: Caller, name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw invalid(caller, `true or false for ${name}`, value)
  return value
}

export function checkString(caller: Caller, name: string, value: unknown): string {
  if (typeof value !== 'string') throw invalid(caller, `a string for ${name}`, value)
  return value
}

export function checkInteger(caller: Caller, name: string, value: unknown, least?: number): number {
  if (typeof value === 'number' && Number.isSafeInteger(value) && (least === undefined || value >= least)) return value
  throw invalid(caller, `a whole number${least === undefined ? '' : ` of at least ${least}`} for ${name}`, value)
}

export function checkPartitionCount(caller: Caller, count: unknown): number {
  if (typeof count === 'number' && Number.isInteger(count) && count >= 1 && count <= MAX_PARTITIONS) return count
  throw invalid(caller, `a whole number of partitions from 1 to ${MAX_PARTITIONS}`, count)
}

export function checkPartitioner(caller: Caller, partitioner: unknown): Partitioner {
  const { numPartitions, getPartition } = (partitioner ?? {}) as Partial<Partitioner>
  if (typeof getPartition !== 'function') {
    throw invalid(caller, 'a number of partitions, or a partitioner: { numPartitions, getPartition(key) }', partitioner)
  }
  checkPartitionCount(caller, numPartitions)
  return partitioner as Partitioner
}

export function checkIterable<T>(caller: Caller, wanted: string, items: Iterable<T>): T[] {
  if (typeof items?.[Symbol.iterator] !== 'function') throw invalid(caller, wanted, items)
  return Array.from(items)
}

export function checkOptions<O extends object>(caller: Caller, options: O, names: readonly (keyof O & string)[]): O {
  const isRecord = typeof options === 'object' && options !== null && !(options instanceof AbortSignal)
  if (isRecord && Object.keys(options).every((name) => (names as readonly string[]).includes(name))) return options
  throw invalid(caller, `options of the form { ${names.join(', ')} }`, options)
}
