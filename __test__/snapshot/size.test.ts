import { expect, test } from 'vitest'
import { isSurelyLarger } from '../../dist/snapshot/size'
import { upTo } from '../support/api'

const LIMIT = { values: 500_000, objects: 150_000 }

test('a collection of too many objects or values is found by a sample', () => {
  expect(
    isSurelyLarger(
      upTo(160_000).map(() => ({})),
      LIMIT,
    ),
  ).toBe(true)
  expect(isSurelyLarger(new Map(upTo(110_000).map((n) => [n, [n, n, n, n]])), LIMIT)).toBe(true)
})

test('one that is within the limit is not, even if its members share objects or differ in size', () => {
  const shared = upTo(80_000).map(() => ({}))
  expect(
    isSurelyLarger(
      shared.flatMap((member) => [member, member]),
      LIMIT,
    ),
  ).toBe(false)
  expect(
    isSurelyLarger(
      upTo(110_000).map((n) => (n % 2 ? 0 : upTo(5))),
      LIMIT,
    ),
  ).toBe(false)
})
