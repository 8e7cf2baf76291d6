// Filters on the key of a pair. Those for numbers and strings are plain lambdas, which the compiler can make native.

import { copyOf, encodeRecords } from '../codec'
import { fingerprintOf } from '../codec/fingerprint'
import { addon } from '../native/addon'

type KeyTest = (pair: readonly [unknown, unknown]) => boolean

export function hasKey(key: unknown): KeyTest {
  if (['string', 'number', 'bigint', 'boolean'].includes(typeof key) && !Number.isNaN(key)) {
    return (pair) => pair[0] === key
  }
  const fingerprint = fingerprintOf(key)
  return (pair) => fingerprintOf(pair[0]) === fingerprint
}

/** Both ends are included. */
export function hasKeyBetween(lower: unknown, upper: unknown): KeyTest {
  // Each type has a stretch of the order to itself, so no key of another type lies between two of one.
  if (typeof lower === 'string' && typeof upper === 'string') {
    return (pair) => typeof pair[0] === 'string' && pair[0] >= lower && pair[0] <= upper
  }
  if (typeof lower === 'number' && typeof upper === 'number' && !Number.isNaN(lower) && !Number.isNaN(upper)) {
    return (pair) => typeof pair[0] === 'number' && pair[0] >= lower && pair[0] <= upper
  }
  const [least, most] = copyOf([lower, upper])
  return (pair) => inOrder(least, pair[0]) && inOrder(pair[0], most)
}

/** Whether `a` sorts no later than `b`. The engine alone knows the whole order, so it is asked. */
function inOrder(a: unknown, b: unknown): boolean {
  return (
    addon()
      .sortKey(encodeRecords([a]))
      .compare(addon().sortKey(encodeRecords([b]))) <= 0
  )
}
