import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, scratchDirectory, sharedContext, wrong } from '../../support/api'

const sc = sharedContext()

test('saveAsTextFile writes a part for each partition, empty ones too', async () => {
  const out = join(scratchDirectory(), 'out')
  await sc.parallelize(['a', 'b'], 3).saveAsTextFile(out)
  expect(readdirSync(out).sort()).toEqual(['_SUCCESS', 'part-00000', 'part-00001', 'part-00002'])
  expect(await sc.textFile(`${out}/part-00002,${out}/part-00001`).takeOrdered(9)).toEqual(['a', 'b'])
})

test('a directory that exists is refused, even an empty one', async () => {
  await expectFailure(sc.range(0, 3).saveAsTextFile(scratchDirectory()), 'PATH_EXISTS')
})

test('a null record is refused, and nothing is left behind', async () => {
  const out = join(scratchDirectory(), 'out')
  await expect(sc.parallelize(['a', null]).saveAsTextFile(out)).rejects.toThrow(/null/)
  expect(existsSync(out)).toBe(false)
})

test('bad options throw at once', () => {
  const out = join(scratchDirectory(), 'out')
  expectRefusal(() => sc.range(0, 3).saveAsTextFile(out, wrong({ overwite: true })), /overwite/)
  expectRefusal(() => sc.range(0, 3).saveAsTextFile(out, wrong('gzip')), /options/)
  expectRefusal(() => sc.range(0, 3).saveAsJsonFile(''), /path/)
})

test('a save can be cancelled from the moment of its call', async () => {
  const directory = scratchDirectory()
  const controller = new AbortController()
  const saving = sc.range(0, 3).saveAsTextFile(join(directory, 'out'), { signal: controller.signal, overwrite: true })
  controller.abort()
  await expectFailure(saving, 'CANCELLED')
  expect(readdirSync(directory)).toEqual([])
})
