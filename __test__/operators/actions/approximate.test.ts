import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, local, ownContext, sharedContext } from '../../support/api'

const sc = sharedContext()
const exactly = (value: number) => ({ mean: value, confidence: 1, low: value, high: value })

/** Four partitions of 0, 1, 0, 1, ..., 100 in each, of which those from `stuckFrom` on never finish. */
function stalling(stuckFrom: number) {
  return ownContext({}, 'local[4]')
    .range(0, 400, 1, 4)
    .mapPartitionsWithIndex(async (index, all) => {
      if (index >= stuckFrom) await new Promise(() => {})
      return Array.from(all, (n) => n % 2)
    })
}

test('a job that finishes in time is exact', async () => {
  const numbers = sc.parallelize([1, 2, 2, 3], 3)
  expect(await numbers.countApprox(Infinity)).toEqual(exactly(4))
  expect([await numbers.sumApprox(60_000), await numbers.meanApprox(60_000)]).toEqual([exactly(8), exactly(2)])
  expect((await numbers.countByValueApprox(60_000)).get(2)).toEqual(exactly(2))
  expect((await numbers.keyBy((n) => [n % 2]).countByKeyApprox(60_000)).get([1])).toEqual(exactly(2))
  expect(await sc.emptyRDD().countApprox(60_000)).toEqual(exactly(0))
})

local.test('at the deadline, the finished partitions stand for all of them', async () => {
  const around = (middle: number, confidence: number, margin: number) => ({
    mean: expect.closeTo(middle),
    confidence,
    low: expect.closeTo(middle - margin),
    high: expect.closeTo(middle + margin),
  })
  const half = stalling(2)
  // On a busy machine the deadline may pass before the first two partitions finish, so each is tried until they do.
  const eventually = (estimate: () => Promise<unknown>) => expect.poll(estimate, { timeout: 50_000 })

  await eventually(() => half.countApprox(200)).toEqual(around(400, 0.95, 1.959964 * 20))
  await eventually(() => half.sumApprox(200, 0.99)).toEqual(around(200, 0.99, 2.575829 * Math.sqrt(200)))
  await eventually(() => half.meanApprox(200)).toEqual(around(0.5, 0.95, 1.959964 * Math.sqrt(0.25 / 199)))
  await eventually(async () => (await half.countByValueApprox(200)).get(1)).toEqual(
    around(200, 0.95, 1.959964 * Math.sqrt(200)),
  )
})

test('with no partition finished, nothing is claimed', async () => {
  expect(await stalling(0).countApprox(0)).toEqual({ mean: 0, confidence: 0, low: 0, high: Infinity })
  expect(await stalling(0).sumApprox(0)).toEqual({ mean: 0, confidence: 0, low: -Infinity, high: Infinity })
})

test('a failure is not mistaken for the deadline', async () => {
  await expectFailure(
    sc
      .range(0, 3)
      .map(() => JSON.parse('{'))
      .countApprox(60_000),
    'USER_FUNCTION_FAILED',
  )
})

test('a bad timeout or confidence is refused at once', () => {
  expectRefusal(() => sc.range(0, 3).countApprox(-1), /timeout/)
  expectRefusal(() => sc.range(0, 3).meanApprox(10, 95), /confidence/)
})
