// Checks a record against its table, and gives the statement and the values that write it.

import type { PairddError } from '../../common/errors'
import { shown } from '../../common/errors'
import { encoderOf, hasFields, Misfit } from './encode'
import { failure } from './failures'
import { isKey, type SavePlan } from './save-plan'
import { noSuchColumn } from './schema'
import type { SaveSettings } from './settings'

/** `null` deletes a cell, and `undefined` leaves it as it is. */
type Cell = Buffer | null | undefined

export interface Write {
  readonly query: string
  readonly params: Cell[]
  /** The parts of its partition key. */
  readonly key: readonly Buffer[]
}

/** The encoder gives nothing for a record that would change nothing. */
export function rowEncoder(save: SaveSettings, plan: SavePlan): (record: unknown) => Write | undefined {
  const { columns, isCounter, wholeRow, staticsOnly } = plan
  const places = new Map(columns.map(({ name }, i) => [name, i]))
  const encoders = columns.map(({ type }) => encoderOf(type))
  const keyLength = columns.filter(({ role }) => role === 'partition_key').length
  const primaryLength = columns.filter(isKey).length
  // A counter that was never added to reads as null.
  const forNull = save.ignoreNulls || isCounter ? undefined : null

  const refuse = (record: unknown, reason: string): PairddError =>
    failure(save, 'NOT_SERIALIZABLE', `${reason}\n  record: ${shown(record)}`)

  function cellsOf(record: unknown): Cell[] {
    const isList = Array.isArray(record) && record.length === save.columns?.length
    if (!isList && !hasFields(record)) {
      throw refuse(record, 'a record must be an object, or an array with an item for each of the option columns')
    }
    const cells = new Array<Cell>(columns.length).fill(undefined)
    const names = save.columns ?? Object.keys(record)
    for (let i = 0; i < names.length; i++) {
      const name = names[i]
      const place = places.get(name)
      if (place === undefined) throw refuse(record, noSuchColumn(name, columns))
      const value: unknown = isList || Object.hasOwn(record, name) ? Reflect.get(record, isList ? i : name) : undefined
      try {
        if (value !== undefined) cells[place] = value === null ? forNull : encoders[place](value)
      } catch (error) {
        throw error instanceof Misfit ? refuse(record, `the column ${JSON.stringify(name)} ${error.message}`) : error
      }
    }
    return cells
  }

  return (record) => {
    const cells = cellsOf(record)
    const isStatic =
      staticsOnly?.takes.some((place) => place >= keyLength && cells[place] !== undefined) &&
      cells.every((cell, place) => !cell || staticsOnly.takes.includes(place))
    const missing = cells.findIndex((cell) => !cell)
    if (missing >= 0 && missing < (isStatic ? keyLength : primaryLength)) {
      throw refuse(
        record,
        `the column ${JSON.stringify(columns[missing].name)} is in the primary key, and has no value`,
      )
    }
    if (isCounter && cells.findLastIndex(Boolean) < primaryLength) return undefined
    const { query, takes } = (isStatic && staticsOnly) || wholeRow
    return { query, params: takes.map((place) => cells[place]), key: cells.slice(0, keyLength) as Buffer[] }
  }
}
