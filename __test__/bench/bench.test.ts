import assert from 'node:assert/strict'
import { test } from 'vitest'
import { answerOf, differenceBetween } from '../../bench/answers.mjs'
import { atLeast } from '../../bench/report.mjs'

const differ = (a: unknown[][], b: unknown[][]): boolean => differenceBetween(answerOf(a), answerOf(b)) !== undefined

test('the benchmark takes answers as equal whatever their order, number types and last bits', () => {
  const rows = [
    ['a', 0.3],
    ['b', 2],
  ]
  const otherwise = [
    ['b', 2n],
    ['a', 0.1 + 0.2],
  ]
  assert.equal(differ(rows, otherwise), false)
})

test('the benchmark notices a wrong count, sum, key or number of rows', () => {
  assert.ok(differ([[1e12]], [[1e12 + 1]]))
  assert.ok(differ([['a', 1000.5]], [['a', 1000.51]]))
  assert.ok(differ([['a', 1]], [['b', 1]]))
  assert.ok(differ([['a', 1]], [['a', Number.NaN]]))
  assert.ok(differ([['a', 1]], []))
})

test('the benchmark never calls a target met without a figure', () => {
  const verdicts = [2, 1, Number.NaN].map((measured) => atLeast('speed', measured, 1.5).met)
  assert.deepEqual(verdicts, [true, false, undefined])
})
