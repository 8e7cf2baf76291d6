// Steps for random pipelines. Each turns pairs into pairs, once through pairdd and once on plain arrays.

import type { PairRDD } from 'pairdd'

export type Row = [key: unknown, value: unknown]
export type Partitions = Row[][]
type Pairs = PairRDD<unknown, unknown>

export interface Step {
  /** `other` is a second input, with at most two rows for a key. */
  run(rdd: Pairs, other: Pairs, n: number): Pairs
  model(partitions: Partitions, other: Partitions, n: number): Partitions
  /** What the model gets right: each partition, the sequence of all rows, that of each key's rows, or just the rows. */
  promises: 'partitions' | 'sequence' | 'byKey' | 'bag'
}

/** Equal for values that are equal as keys. */
export function canonical(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value !== 'object' || value === null) return `${typeof value} ${value}`
  if (value instanceof Date) return `date ${value.getTime()}`
  if (Buffer.isBuffer(value)) return `bytes ${value.toString('hex')}`
  if (Array.isArray(value)) return `[${value.map(canonical)}]`
  if (value instanceof Map) return `map ${canonical([...value])}`
  return `{${Object.entries(value).map(canonical).sort()}}`
}

const TYPES = ['undefined', 'null', 'boolean', 'number', 'bigint', 'string', 'Date', 'Buffer', 'Array', 'Object']

function typeOf(key: unknown): string {
  return key === null ? 'null' : typeof key === 'object' ? key.constructor.name : typeof key
}

export function compareKeys(a: unknown, b: unknown): number {
  const type = typeOf(a)
  if (type !== typeOf(b)) return TYPES.indexOf(type) - TYPES.indexOf(typeOf(b))
  if (type === 'Object') return compareKeys(Object.entries(a as object).sort(), Object.entries(b as object).sort())
  if (type === 'Array' || type === 'Buffer') {
    const [x, y] = [a, b] as unknown[][]
    for (let at = 0; at < Math.min(x.length, y.length); at++) {
      const order = compareKeys(x[at], y[at])
      if (order !== 0) return order
    }
    return x.length - y.length
  }
  const [x, y] = [a, b] as number[]
  return x < y ? -1 : x > y ? 1 : Number(Number.isNaN(x)) - Number(Number.isNaN(y))
}

export function groups(rows: Row[]): Map<string, [key: unknown, values: unknown[]]> {
  const found = new Map<string, [unknown, unknown[]]>()
  for (const [key, value] of rows) {
    const group = found.get(canonical(key))
    if (group) group[1].push(value)
    else found.set(canonical(key), [key, [value]])
  }
  return found
}

/** Folds each key's values in each partition, and then merges those results in order. */
function combined<C>(partitions: Partitions, fold: (values: unknown[]) => C, merge: (a: C, b: C) => C): Partitions {
  const partial = partitions.flatMap((rows) => [...groups(rows).values()].map(([key, all]): Row => [key, fold(all)]))
  return [[...groups(partial).values()].map(([key, all]) => [key, (all as C[]).reduce((a, b) => merge(a, b))])]
}

function cogrouped(left: Partitions, right: Partitions): [unknown, [unknown[], unknown[]]][] {
  const [ours, theirs] = [groups(left.flat()), groups(right.flat())]
  return [...new Map([...theirs, ...ours])].map(([id, [key]]) => [
    key,
    [ours.get(id)?.[1] ?? [], theirs.get(id)?.[1] ?? []],
  ])
}

function eachRow(run: Step['run'], f: (row: Row) => Row[]): Step {
  return { run, model: (partitions) => partitions.map((rows) => rows.flatMap(f)), promises: 'partitions' }
}

function mapping(f: (row: Row) => Row): Step {
  return eachRow(
    (rdd) => rdd.map(f),
    (row) => [f(row)],
  )
}

function reducing<V>(prepare: (value: unknown) => V, f: (a: V, b: V) => V): Step {
  return {
    run: (rdd, _, n) => rdd.mapValues(prepare).reduceByKey(f, n),
    model: (partitions) => combined(partitions, (all) => all.map(prepare).reduce((a, b) => f(a, b)), f),
    promises: 'byKey',
  }
}

function joining(method: 'join' | 'leftOuterJoin' | 'rightOuterJoin' | 'fullOuterJoin'): Step {
  const padded = (values: unknown[], pads: RegExp) => (values.length === 0 && pads.test(method) ? [undefined] : values)
  return {
    run: (rdd, other, n) => rdd[method](other, n > 3 ? undefined : n),
    model: (left, right) => [
      cogrouped(left, right).flatMap(([key, [ours, theirs]]) =>
        padded(ours, /right|full/).flatMap((a) => padded(theirs, /left|full/).map((b): Row => [key, [a, b]])),
      ),
    ],
    promises: 'byKey',
  }
}

function without(left: Partitions, right: Partitions, by: (row: Row) => unknown): Partitions {
  const unwanted = new Set(right.flat().map((row) => canonical(by(row))))
  return [left.flat().filter((row) => !unwanted.has(canonical(by(row))))]
}

function unique(rows: Row[]): Partitions {
  return [[...groups(rows.map((row) => [row, 0])).values()].map(([row]) => row as Row)]
}

/** Halves add exactly, in any grouping. */
const size = (value: unknown) =>
  typeof value === 'number' ? value % 1000 : typeof value === 'string' ? value.length : 1
const letter = (value: unknown) => (typeof value === 'number' ? `${value % 10}` : 'x')
const add = (a: number, b: number) => a + b
const isLight = ([, value]: Row) => typeof value !== 'number' || value % 3 !== 0
const words = (value: unknown) => (typeof value === 'string' ? value.split(' ').slice(0, 2) : [value])
const checksum = (sum: number, value: unknown) => (sum * 31 + (typeof value === 'number' ? value | 0 : 7)) % 1009

export const STEPS = {
  rekey: mapping(([key, value]) => [typeof value === 'number' ? value % 7 : key, value]),
  textKey: mapping(([key, value]) => [typeof key === 'number' ? `k${key}` : key, value]),
  tupleKey: mapping((row) => [[row[0], typeof row[1] === 'string'], row[1]]),
  wrap: eachRow(
    (rdd) => rdd.mapValues((value) => ({ value, seen: true })),
    ([key, value]) => [[key, { value, seen: true }]],
  ),
  size: eachRow(
    (rdd) => rdd.mapValues(size),
    ([key, value]) => [[key, size(value)]],
  ),
  filter: eachRow(
    (rdd) => rdd.filter(isLight),
    (row) => [row].filter(isLight),
  ),
  words: eachRow(
    (rdd) => rdd.flatMapValues(words),
    ([key, value]) => words(value).map((word) => [key, word]),
  ),
  flatMap: eachRow(
    (rdd) => rdd.flatMap((row) => (row[1] ? [row, [row[0], 0]] : [])),
    (row) => (row[1] ? [row, [row[0], 0]] : []),
  ),
  cache: eachRow(
    (rdd, _, n) => rdd.filter(() => true).persist(n % 2 ? 'MEMORY_ONLY' : 'DISK_ONLY'),
    (row) => [row],
  ),
  localCheckpoint: eachRow(
    (rdd) => rdd.filter(() => true).localCheckpoint(),
    (row) => [row],
  ),
  reverse: {
    run: (rdd) => rdd.mapPartitions((rows) => [...rows].reverse(), true),
    model: (partitions) => partitions.map((rows) => rows.toReversed()),
    promises: 'partitions',
  },
  zipWithIndex: {
    run: (rdd) => rdd.keys().zipWithIndex(),
    model: (partitions) => [partitions.flat().map(([key], index) => [key, index])],
    promises: 'sequence',
  },
  zip: eachRow(
    (rdd) => rdd.keys().zip(rdd.values()),
    (row) => [row],
  ),
  coalesce: { run: (rdd, _, n) => rdd.coalesce(n), model: (partitions) => partitions, promises: 'sequence' },
  repartition: { run: (rdd, _, n) => rdd.repartition(n), model: (partitions) => partitions, promises: 'bag' },
  union: { run: (rdd, other) => rdd.union(other), model: (left, right) => [...left, ...right], promises: 'partitions' },
  partitionBy: { run: (rdd, _, n) => rdd.partitionBy(n), model: (partitions) => partitions, promises: 'byKey' },
  customPartitioner: {
    run: (rdd, _, n) => rdd.partitionBy({ numPartitions: n, getPartition: (key) => (typeof key).length % n }),
    model: (partitions, _, n) =>
      Array.from({ length: n }, (_, index) => partitions.flat().filter(([key]) => (typeof key).length % n === index)),
    promises: 'partitions',
  },
  sum: reducing(size, add),
  max: reducing(size, (a, b) => Math.max(a, b)),
  concatenate: reducing(letter, (a, b) => a + b),
  last: reducing(
    (value) => value,
    (_, b) => b,
  ),
  sumAndCount: reducing(
    (value) => [size(value), 1],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  ),
  foldByKey: {
    run: (rdd) => rdd.mapValues(size).foldByKey(5, add),
    model: (partitions) => combined(partitions, (all) => all.map(size).reduce(add, 5), add),
    promises: 'byKey',
  },
  aggregateByKey: {
    run: (rdd, _, n) => rdd.aggregateByKey(1, checksum, add, n),
    model: (partitions) => combined(partitions, (all) => all.reduce(checksum, 1), add),
    promises: 'byKey',
  },
  combineByKey: {
    run: (rdd, _, n) =>
      rdd.combineByKey(
        (_first) => [1],
        (counts) => [counts[0] + 1],
        (a, b) => a.concat(b),
        n,
      ),
    model: (partitions) =>
      combined(
        partitions,
        (all) => [all.length],
        (a, b) => a.concat(b),
      ),
    promises: 'byKey',
  },
  groupByKey: {
    run: (rdd, _, n) => rdd.groupByKey(n),
    model: (partitions) => [[...groups(partitions.flat()).values()]],
    promises: 'byKey',
  },
  cogroup: {
    run: (rdd, other) => rdd.cogroup(other),
    model: (left, right) => [cogrouped(left, right)],
    promises: 'byKey',
  },
  join: joining('join'),
  leftOuterJoin: joining('leftOuterJoin'),
  rightOuterJoin: joining('rightOuterJoin'),
  fullOuterJoin: joining('fullOuterJoin'),
  subtractByKey: {
    run: (rdd, other) => rdd.subtractByKey(other),
    model: (left, right) => without(left, right, ([key]) => key),
    promises: 'byKey',
  },
  subtract: {
    run: (rdd, other) => rdd.subtract(other),
    model: (left, right) => without(left, right, (row) => row),
    promises: 'bag',
  },
  intersection: {
    run: (rdd, other) => rdd.intersection(other),
    model: (left, right) =>
      unique(
        without(
          left,
          without(left, right, (row) => row),
          (row) => row,
        ).flat(),
      ),
    promises: 'bag',
  },
  distinct: { run: (rdd) => rdd.distinct(), model: (partitions) => unique(partitions.flat()), promises: 'bag' },
  sortByKey: {
    run: (rdd, _, n) => rdd.sortByKey(n % 2 === 1, n),
    model: (partitions, _, n) => [partitions.flat().sort(([a], [b]) => compareKeys(a, b) * (n % 2 ? 1 : -1))],
    promises: 'sequence',
  },
} satisfies Record<string, Step>
