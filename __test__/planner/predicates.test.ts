import { expect, test } from 'vitest'
import { compileStep } from '../../dist/compile'
import { mayHold } from '../../dist/lineage/predicate'
import { predicateOf } from '../../dist/planner/predicates'

const days = new Set(['a', 'b'])
const least = 2
const KNOWN = ['a', 'b', 'ab', '', 1, 3, '3', null].flatMap((day) => [1, 3].map((hour) => ({ day, hour })))

function skips(fn) {
  const filter = predicateOf(compileStep({ kind: 'filter', f: { fn } }).value.step.f)
  return KNOWN.map((known) => !mayHold(filter, known))
}

test.each([
  (row) => row.day === 'a',
  (row) => least < row.hour && row.day !== 'a',
  ({ day, hour }) => !(day === 'a' || hour >= 3),
  (row) => days.has(row.day) && row.n > 0,
  (row) => row.n > 0 && row.hour === 1,
  (row) => (row.hour > 1 ? row.day === 'b' : row.n === 1),
])('a filter skips exactly the fields with which no record can pass: %s', (fn) => {
  expect(skips(fn)).toEqual(KNOWN.map((known) => ![0, 1].some((n) => fn({ ...known, n }))))
})

test.each([
  (row) => row.n > 0 || row.day === 'a',
  (row) => !(row.n > 0 && row.hour > 0),
  (row) => row.inner.day === 'a',
])('a filter that depends on other fields skips nothing: %s', (fn) => expect(skips(fn)).not.toContain(true))
