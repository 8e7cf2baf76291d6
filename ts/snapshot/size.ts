// Finds that a collection is too large to copy without walking it, which would take a minute.

import { contentsOf } from './contents'
import { isObject } from './writer'

export interface Size {
  readonly values: number
  readonly objects: number
}

const LEAST_MEMBERS = 100_000
/** Enough that two of them share an object, if many members do. */
const SAMPLED = 50_000
const MOST_VALUES_PER_MEMBER = 2000

/** What `member` adds to the objects already `seen`, or the first part of that. */
function sizeOf(member: unknown, seen: Set<object>): Size {
  let [values, objects] = [1, 0]
  const pending = [member]
  while (pending.length > 0 && values < MOST_VALUES_PER_MEMBER) {
    const next = pending.pop()
    if (!isObject(next) || seen.has(next)) continue
    seen.add(next)
    objects++
    const contents = contentsOf(next, MOST_VALUES_PER_MEMBER)
    if (!Array.isArray(contents)) continue
    // A key and its value count as one.
    values += Array.isArray(next) || next instanceof Set ? contents.length : contents.length >> 1
    pending.push(...contents)
  }
  return { values, objects }
}

/** True if it would exceed `limit` even were all its members as small as the smallest of a large random sample. */
export function isSurelyLarger(collection: object, limit: Size): boolean {
  const isKeyed = collection instanceof Map || collection instanceof Set
  const count = Array.isArray(collection) ? collection.length : isKeyed ? collection.size : 0
  if (count < LEAST_MEMBERS) return false
  const exceeds = ({ values, objects }: Size): boolean =>
    values * count > limit.values || objects * count > limit.objects
  const iterate = (): IterableIterator<unknown> => (collection as unknown[]).values()
  if (!exceeds(sizeOf(iterate().next().value, new Set()))) return false
  const members = Array.isArray(collection) ? collection : [...iterate()]
  const positions = new Set(Array.from({ length: SAMPLED }, () => Math.floor(Math.random() * count)))
  const seen = new Set<object>()
  return [...positions].every((position) => exceeds(sizeOf(members[position], seen)))
}
