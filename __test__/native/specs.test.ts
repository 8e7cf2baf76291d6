// The specs are written in TypeScript and in Rust. The engine names what it expects when it refuses a field or a kind,
// so each side's names can be compared with the other's.

import { spawnSync } from 'node:child_process'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { addon } from '../../dist/native/addon'
import { engineFailure } from '../../dist/native/errors'
import * as samples from './samples.mts'

const engine = addon().createEngine(JSON.stringify({ threads: 1, memory: 1e7, spillDirectory: tmpdir() }))
const job = addon().createJob(engine)
afterAll(() => addon().release(engine))

const run = (spec: object) =>
  addon().runTask(engine, JSON.stringify({ job, sources: [], sink: { kind: 'block' }, ...spec }), () => -1)
const commit = (spec: object) => addon().commitShuffle(engine, JSON.stringify({ ...samples.COMMIT, job, ...spec }))

/** What the engine lists as allowed, on being sent the name `surplus`. */
async function allowed(refused: Promise<unknown>): Promise<string[]> {
  const { message } = engineFailure(await refused.catch((error: unknown) => error))
  expect(message).toMatch(/unknown (field|variant) `surplus`/)
  return Array.from(message.matchAll(/`(\w+)`/g), ([, name]) => name)
    .slice(1)
    .sort()
}

const namesOf = (sample: object) => Object.keys(sample).sort()

test.each([
  ['sources', samples.SOURCES, (source: object) => run({ sources: [source] })],
  ['sinks', samples.SINKS, (sink: object) => run({ sink })],
  ['partitionings', samples.PARTITIONINGS, (partitioning: object) => run({ sink: { kind: 'sort', partitioning } })],
  ['orders', samples.ORDERS, (order: object) => commit({ order })],
])('both sides know the same %s, with the same fields', async (_, kinds, send) => {
  expect(await allowed(send({ kind: 'surplus' }))).toEqual(namesOf(kinds))
  for (const [kind, fields] of Object.entries(kinds)) {
    expect(await allowed(send({ kind, ...fields, surplus: 1 })), kind).toEqual(namesOf(fields))
  }
})

test('both sides know the same fields of a task, an aggregator and a commit, and the same joins', async () => {
  expect(await allowed(run({ surplus: 1 }))).toEqual(namesOf(samples.TASK))
  expect(await allowed(run({ sink: { kind: 'fold', aggregator: { surplus: 1 } } }))).toEqual(
    namesOf(samples.AGGREGATOR),
  )
  expect(await allowed(commit({ surplus: 1 }))).toEqual(namesOf(samples.COMMIT))
  expect(await allowed(run({ sources: [{ kind: 'joined', join: 'surplus' }] }))).toEqual(namesOf(samples.JOINS))
})

test("the engine's answers have the fields that their types say", async () => {
  expect(namesOf(JSON.parse(await run({})))).toEqual(namesOf(samples.TASK_RESULT))
  expect(namesOf(JSON.parse(await commit({})))).toEqual(namesOf(samples.COMMITTED))
})

test("the samples, and the addon's interface, agree with their declarations", () => {
  const tsc = join(__dirname, '..', '..', 'node_modules', 'typescript', 'bin', 'tsc')
  const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', __dirname], { encoding: 'utf8' })
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' })
})
