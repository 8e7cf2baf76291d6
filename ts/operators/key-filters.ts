// Filters on the key of a pair. Those for numbers and strings are plain lambdas, which the compiler can make native.

import { encodeRecords } from '../codec'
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
  const [least, most] = [sortText(lower), sortText(upper)]
  return (pair) => {
    const text = sortText(pair[0])
    return text >= least && text <= most
  }
}

/** A string that sorts as `key` does. The engine alone knows the whole order, so it is asked. */
function sortText(key: unknown): string {
  return addon()
    .sortKey(encodeRecords([key]))
    .toString('latin1')
}
