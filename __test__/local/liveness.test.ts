// Nothing freezes: a job can be cancelled, waits for no other, and clears up when the process is told to end.

import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectFailure, MANY, ownContext, scratchDirectory, upTo } from '../support/api'
import { startScript } from '../support/process'

test('a regular expression that backtracks without end can be cancelled, wherever it would run', async () => {
  const { stdout } = await startScript(String.raw`
    const jobs = [[10, true], [${MANY}, true], [10, false]].map(([count, compile]) =>
      new SparkContext({ master: 'local[1]', conf: { 'pairdd.compile': compile } })
        .range(0, count)
        .map((n) => (n === 5 ? 'a'.repeat(60) + '!' : 'fine words'))
        .filter((line) => /^(\w+\s?)*$/.test(line))
        .count({ signal: AbortSignal.timeout(700) })
        .catch((error) => error.code))
    console.log(String(await Promise.all(jobs)))`).ended
  expect(stdout).toBe('CANCELLED,CANCELLED,CANCELLED\n')
})

test.each([true, false])('a small job ends beside one that fills every thread (compiled: %s)', async (compile) => {
  const sc = ownContext({ 'pairdd.compile': compile })
  const controller = new AbortController()
  const long = sc
    .range(0, 1e14)
    .map((n) => n % 7)
    .sum({ signal: controller.signal })
  await new Promise((done) => setTimeout(done, 100))
  const small = sc.range(0, MANY, 1, 20).map((n) => [n % 2, 1])
  expect(
    await small
      .reduceByKey((a, b) => a + b)
      .sortByKey()
      .values()
      .collect(),
  ).toEqual([MANY / 2, MANY / 2])
  controller.abort()
  await expectFailure(long, 'CANCELLED')
})

test('the event loop turns while a wide union is planned', async () => {
  const sc = ownContext()
  sc.status()
  const union = sc.union(upTo(1000).map((at) => sc.range(0, 1, 1, 1).map((n) => n + at)))
  let turnsBeforeStage = 0
  const job = union.sum()
  for (; sc.status().jobs[0].stages.length === 0; turnsBeforeStage++) await new Promise(setImmediate)
  expect(await job).toBe(499_500)
  expect(turnsBeforeStage).toBeGreaterThan(1)
})

const endlessSave = (directory: string) => `
  import { readdirSync } from 'node:fs'
  const sc = new SparkContext({ master: 'local[2]' })
  const staged = setInterval(() => readdirSync(${JSON.stringify(directory)}).length > 0 && console.log('staged'), 10)
  await sc.range(0, 1e14).filter((n) => n % 1e6 === 0).saveAsTextFile(${JSON.stringify(join(directory, 'out'))})`

test.each(['SIGINT', 'SIGTERM'] as const)('%s ends a save, which removes its staging directory', async (signal) => {
  const directory = scratchDirectory()
  const script = startScript(endlessSave(directory))
  await script.printed('staged')
  script.child.kill(signal)
  expect(await script.ended).toMatchObject({ signal, stderr: '' })
  expect(readdirSync(directory)).toEqual([])
})

test("a program's own handler decides what a signal does", async () => {
  const handler = "process.once('SIGINT', () => setTimeout(() => process.exit(7), 100))"
  const script = startScript(`${handler}\n${endlessSave(scratchDirectory())}`)
  await script.printed('staged')
  script.child.kill('SIGINT')
  expect((await script.ended).code).toBe(7)
})
