// What the stores share. Their own tests cover it against real servers.

import { setImmediate as turn } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { retrying } from '../../dist/connectors/retry'
import { writeInBatches } from '../../dist/connectors/write-batches'
import { upTo } from '../support/api'

test('a save writes every record once, in batches that are bounded in size, weight and number', async () => {
  const batches: number[][] = []
  let [running, most] = [0, 0]
  const limits = { size: 3, concurrency: 2, weight: { of: (n: number) => (n === 4 ? 10 : 1), most: 10 } }

  await writeInBatches(upTo(9), limits, async (batch) => {
    most = Math.max(most, ++running)
    await turn()
    batches.push(batch)
    running--
  })

  expect(batches).toEqual([[0, 1, 2], [3, 4], [5, 6, 7], [8]])
  expect(most).toBe(2)
})

test('a save stops at its first failure, once the writes under way have ended', async () => {
  const ended: [number, boolean][] = []

  const save = writeInBatches(upTo(100), { size: 1, concurrency: 2 }, async ([n], failed) => {
    await turn()
    ended.push([n, failed.aborted])
    throw new Error(`write ${n}`)
  })

  await expect(save).rejects.toThrow('write 0')
  expect(ended).toEqual([
    [0, false],
    [1, true],
  ])
})

test('a request is repeated only while its failure may pass, tries are left and it is still wanted', async () => {
  const rule = { retries: 1, mayPass: (error: unknown) => String(error).includes('busy') }
  const failing = (why: string) => (failures: number) => Promise.reject(new Error(`${why} ${failures}`))

  expect(await retrying(rule, async (failures) => (failures === 0 ? failing('busy')(0) : 'done'))).toBe('done')
  await expect(retrying(rule, failing('busy'))).rejects.toThrow('busy 1')
  await expect(retrying(rule, failing('refused'))).rejects.toThrow('refused 0')
  await expect(retrying({ ...rule, signal: AbortSignal.abort('left') }, failing('busy'))).rejects.toBe('left')
})
