// An aggregator's functions, called with exactly their arguments and blamed for what they throw.

import { copyOf } from '../codec'
import { blame } from './failures'
import type { FoldScript, Label } from './script'

type Binary = (state: unknown, value: unknown) => unknown

export interface Folder {
  create(value: unknown): unknown
  readonly update: Binary
  readonly merge: Binary
}

/** `fn`, a user's function of a state and a value, failing with an error that names it and the value. */
export function blaming(label: Label, fn: unknown): Binary {
  const f = fn as Binary
  return (state, value) => {
    try {
      return f(state, value)
    } catch (error) {
      throw blame(label, error, value)
    }
  }
}

export function folderOf(fold: FoldScript, values: readonly unknown[]): Folder {
  const [update, merge] = [fold.update, fold.merge].map(({ label, value }) => blaming(label, values[value]))
  if (fold.zero !== undefined) {
    const zero = values[fold.zero]
    return { create: (value) => update(copyOf(zero), value), update, merge }
  }
  if (!fold.create) return { create: (value) => value, update, merge }
  const { label } = fold.create
  const f = values[fold.create.value] as (value: unknown) => unknown
  const create = (value: unknown): unknown => {
    try {
      return f(value)
    } catch (error) {
      throw blame(label, error, value)
    }
  }
  return { create, update, merge }
}
