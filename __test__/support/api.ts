// What the tests of the public API share.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { type Conf, type ErrorCode, PairddError, type RDD, SparkContext } from 'pairdd'
import { afterAll, describe, expect, onTestFinished, test } from 'vitest'

/** Enough records for a job to leave the driver. */
export const MANY = 60_000

/** Whether this is the run of the conformance tests on a Spark cluster, in which a shared context is the cluster's. */
export const isOnCluster = process.env.PAIRDD_TEST_CONFORMANCE !== undefined

const ignore = Object.assign(() => {}, { each: () => () => {} })

/**
 * Tests that the run on a cluster leaves out: those that make a local context of their own, and promises that only local
 * mode makes. docs/cluster.md lists how a cluster differs.
 */
export const local = (isOnCluster ? { test: ignore, describe: ignore } : { test, describe }) as {
  test: typeof test
  describe: typeof describe
}

/** What `new SparkContext` takes to run on the tests' cluster, with one executor of one core on each of two workers. */
export function clusterOptions(conf: Conf = {}): { master: string; conf: Conf } {
  const { PAIRDD_TEST_MASTER: master, PAIRDD_TEST_CONF: settings = '{}' } = process.env
  if (master === undefined) throw new Error('There is no cluster: use __test__/integration/vitest.config.mts')
  return { master, conf: { ...JSON.parse(settings), ...conf } }
}

/** An application takes seconds to start, so all the files share one. It ends with their process. */
let onCluster: SparkContext | undefined

/** A context for one test file. `conf` is for local mode. */
export function sharedContext(conf: Conf = {}): SparkContext {
  if (isOnCluster) {
    onCluster ??= new SparkContext(clusterOptions())
    return onCluster
  }
  const sc = new SparkContext({ master: 'local[2]', conf })
  afterAll(() => sc.stop())
  return sc
}

/** A context for one test. */
export function ownContext(conf: Conf = {}, master = 'local[2]'): SparkContext {
  const sc = new SparkContext({ master, conf })
  onTestFinished(() => sc.stop())
  return sc
}

/** A context for one test, or on a cluster the shared one. */
export function freshContext(): SparkContext {
  return isOnCluster ? sharedContext() : ownContext()
}

export function scratchDirectory(): string {
  const directory = mkdtempSync(join(tmpdir(), 'pairdd-test-'))
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }))
  return directory
}

export function upTo(n: number): number[] {
  return Array.from({ length: n }, (_, index) => index)
}

/** The records in an order that depends on their values alone. */
export function sorted<T>(records: Iterable<T>): T[] {
  return Array.from(records, (record) => [inspect(record, { depth: null, maxArrayLength: null }), record] as const)
    .sort(([a], [b]) => Number(a > b) - Number(a < b))
    .map(([, record]) => record)
}

export async function expectRecords(rdd: RDD<unknown>, inAnyOrder: unknown[]): Promise<void> {
  expect(sorted(await rdd.collect())).toStrictEqual(sorted(inAnyOrder))
}

export function sizes(rdd: RDD<unknown>): Promise<number[]> {
  return rdd.mapPartitions((records) => [[...records].length]).collect()
}

function checked(error: unknown, code: ErrorCode, message: RegExp): PairddError {
  expect(error).toBeInstanceOf(PairddError)
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) })
  return error as PairddError
}

export async function expectFailure(job: Promise<unknown>, code: ErrorCode, message = /./): Promise<PairddError> {
  return checked(await job.catch((error: unknown) => error), code, message)
}

/** Expects a throw at once, and not a rejected promise. */
export function expectRefusal(call: () => unknown, message = /./, code: ErrorCode = 'INVALID_ARGUMENT'): void {
  let thrown: unknown
  try {
    call()
  } catch (error) {
    thrown = error
  }
  checked(thrown, code, message)
}

/** The line that this is called from, as errors name it. */
export function thisLine(): string {
  const [, file, line] = /([^/\\]+):(\d+):\d+\)?$/.exec(String(new Error().stack).split('\n')[2]) ?? []
  return `${file}:${line}`
}

/** A value of the wrong type, as a caller without TypeScript could pass. */
export function wrong(value: unknown): never {
  return value as never
}
