// What Hadoop's sources and sinks settle before Spark is started. integration/hadoop.test.ts has the rest.

import { existsSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { expectFailure, expectRefusal, ownContext, scratchDirectory, sharedContext, wrong } from '../support/api'
import { APIS, LONG, TEXT } from '../support/hadoop'

const sc = sharedContext()
const pairs = sc.parallelize([['tea', 'green']])
const SECRET = 'hunter2'

function thrownBy(call: () => unknown): string {
  try {
    call()
  } catch (error) {
    return inspect(error)
  }
  throw new Error('Nothing was thrown')
}

describe.each(APIS)('the $name API', (api) => {
  const input = api.input('Text')
  const output = api.output('Text')
  const read = (options: unknown) => () => sc[api.file]('in', input, LONG, TEXT, wrong(options))
  const save = (options: unknown) => () => pairs[api.saveFile]('out', TEXT, TEXT, output, wrong(options))

  test('an RDD is named for its path or its format, and never for its settings', () => {
    const conf = { 'db.password': SECRET }
    expect(sc[api.file]('logs/*.txt', input, LONG, TEXT, { conf }).name).toBe('logs/*.txt')
    expect(sc[api.rdd](conf, input, LONG, TEXT).name).toBe(input)
  })

  test('a path or a class that is no such thing is refused at once', () => {
    expectRefusal(() => sc[api.file]('', input, LONG, TEXT), new RegExp(`${api.file}: the path`))
    expectRefusal(() => sc[api.file]('in', 'Text Input', LONG, TEXT), /the format .* not 'Text Input'/)
    expectRefusal(() => sc[api.rdd]({}, input, wrong(undefined), TEXT), /the key class .* not undefined/)
    expectRefusal(() => pairs[api.saveFile]('out', TEXT, 'a..b', output), /the value class/)
    expectRefusal(() => pairs[api.saveFile](wrong(1), TEXT, TEXT, output), new RegExp(`${api.saveFile}: the path`))
  })

  test('a wrong option is refused at once, by name', () => {
    expectRefusal(read({ minPartition: 2 }), /no option "minPartition"/)
    expectRefusal(read(-1), /minPartitions must be a whole number/)
    expectRefusal(read(null), /the options must be an object/)
    expectRefusal(read({ bigint: 'yes' }), /bigint must be true or false/)
    expectRefusal(read({ keyConverter: () => 1 }), /keyConverter must be the full name of a Java class/)
    expectRefusal(save({ compression: 'rar' }), /compression must be one of "deflate", .* not 'rar'/)
    expectRefusal(save({ bigint: true }), /no option "bigint"/)
    expectRefusal(save({ signal: true }), /an AbortSignal/)
  })

  test('settings are strings, numbers and booleans in a plain object', () => {
    expectRefusal(read({ conf: new Map([['a', 'b']]) }), /conf must be a plain object/)
    expectRefusal(() => pairs[api.saveDataset](wrong(undefined)), /conf must be a plain object/)
    for (const value of [null, ['a'], Number.NaN, '\ud800'])
      expectRefusal(read({ conf: { a: value } }), /setting a must/)
  })

  test('no refusal repeats a secret', () => {
    const conf = { 'db.password': SECRET }
    const calls = [
      read({ conf: { 'db.password': [SECRET] } }),
      read({ conf: Object.entries(conf) }),
      read(conf),
      () => sc[api.file](wrong(conf), input, LONG, TEXT),
      () => sc[api.file]('in', wrong(conf), LONG, TEXT),
      () => sc[api.file](`s3a://id:a/${SECRET}@bucket/in`, input, LONG, TEXT),
      () => pairs[api.saveFile](`ftp://me:${SECRET}@localhost/out`, TEXT, TEXT, output),
    ]
    for (const call of calls) expect(thrownBy(call)).toMatch(new RegExp(`^(?!.*${SECRET}).*INVALID_ARGUMENT`, 's'))
  })

  test('an @ that follows no password is part of the path', () => {
    for (const path of ['abfs://container@account/in', 'hdfs://localhost:9000/mail/a@b']) {
      expect(sc[api.file](path, input, LONG, TEXT).name).toBe(path)
    }
  })

  test.each(['local[2]', 'local-cluster[1,1,1024]'])(
    'on %s, a job that is cancelled already does not look for Spark',
    async (master) => {
      // Starting Spark begins with asking Python where it is.
      const python = join(scratchDirectory(), 'python')
      writeFileSync(python, '#!/bin/sh\ntouch "$0.asked"\ndirname "$0"\n', { mode: 0o755 })
      vi.stubEnv('SPARK_HOME', '').stubEnv('PYSPARK_DRIVER_PYTHON', python)
      onTestFinished(() => void vi.unstubAllEnvs())
      const bare = ownContext({}, master)
      const lines = bare[api.file]('in', input, LONG, TEXT)
      const options = { signal: AbortSignal.abort() }
      await expectFailure(lines.count(options), 'CANCELLED')
      await expectFailure(lines[api.saveFile]('out', LONG, TEXT, output, options), 'CANCELLED')
      await expectFailure(lines[api.saveDataset]({}, options), 'CANCELLED')
      expect(existsSync(`${python}.asked`)).toBe(false)
      await expectFailure(lines.count(), 'SPARK_MISSING')
      expect(existsSync(`${python}.asked`)).toBe(true)
    },
  )
})
