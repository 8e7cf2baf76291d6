// A save to S3 is whole or refused, whatever the store does and whenever the process dies.

import { PairddError, type SparkContext } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { expectFailure, upTo } from '../support/api'
import { startScript } from '../support/process'
import { context, KEYS, proxy, requests, s3, useS3 } from './s3/support'

useS3()

// The parts are all of one size, so that sizes alone cannot tell the old from the new.
const OLD = ['a', 'b', 'c']
const NEW = ['x', 'y']
const ONE_TRY = { 'fs.client.retries': 0 }
let targets = 0

/** A new target that holds `OLD`, as its key. */
async function oldTarget(name = 'out'): Promise<string> {
  const key = `${targets++}/${name}`
  for (const [at, line] of OLD.entries()) await s3.ask('put', `${key}/part-0000${at}`, line.repeat(2))
  await s3.ask('put', `${key}/_SUCCESS`, '')
  return key
}

const overwrite = (sc: SparkContext, key: string) =>
  sc.parallelize(NEW, NEW.length).saveAsTextFile(`s3://bucket/${key}`, { overwrite: true })

const read = async (sc: SparkContext, key: string) =>
  (await sc.textFile(`s3://bucket/${key}`, 1).collect()).map((line) => line[0])

/** Every key beside and below the target, from the target on. */
async function keysOf(key: string): Promise<string[]> {
  const parent = key.slice(0, key.indexOf('/') + 1)
  return (await s3.ask('list', parent)).split(' ').map((each) => each.replace(`${key}/`, ''))
}

const namesOf = (lines: string[]) => ['_SUCCESS', ...lines.map((_, at) => `part-0000${at}`)]

async function countRequests(sc: SparkContext): Promise<number> {
  await proxy.ask('none', 0, '.')
  await overwrite(sc, await oldTarget())
  return (await requests(/./)).length
}

describe('at every request of an overwrite', () => {
  test.each(['refuse', 'lost'])(
    'a fault (%s) leaves the new data, or a failure and the old',
    { timeout: 300_000 },
    async (fault) => {
      const sc = context(ONE_TRY)
      const outcomes = new Set<boolean>()
      for (const skipped of upTo(await countRequests(sc))) {
        const key = await oldTarget()
        await proxy.ask(fault, 1, '.', skipped)
        const failure = await overwrite(sc, key).catch((error: unknown) => error)
        const where = JSON.parse(await proxy.ask('none', 0, '.'))[skipped]
        if (failure) expect(failure, where).toMatchObject({ code: 'IO_FAILED' })
        const expected = failure ? OLD : NEW
        expect(await read(sc, key), where).toEqual(expected)
        expect(
          (await keysOf(key)).filter((name) => !name.startsWith('.')),
          where,
        ).toEqual(namesOf(expected))
        outcomes.add(!failure)
      }
      expect(outcomes.size).toBe(2)
    },
  )

  test('a kill leaves the old data, the new, or an error whose advice works', { timeout: 300_000 }, async () => {
    const sc = context()
    const outcomes = new Set<string>()
    for (const skipped of upTo(await countRequests(sc))) {
      const key = await oldTarget()
      await proxy.ask('silent', 1000, '.', skipped)
      const { child, ended } = startScript(`await new SparkContext({ conf: ${JSON.stringify(KEYS)} })
        .parallelize(${JSON.stringify(NEW)}, 2).saveAsTextFile('s3://bucket/${key}', { overwrite: true })`)
      const where = JSON.parse(await proxy.ask('wait'))[skipped]
      child.kill('SIGKILL')
      await ended
      await proxy.ask('none', 0, '.')

      const found = await read(sc, key).catch((error: unknown) => error)
      outcomes.add(found instanceof PairddError ? found.code : String(found))
      if (!(found instanceof PairddError)) continue
      const [, backup] = /overwrite: true.* whole in s3:\/\/bucket\/(\S+)/.exec(found.message) ?? []
      expect(await read(sc, backup), where).toEqual(OLD)
      if (skipped % 4 > 0) continue
      await overwrite(sc, key)
      expect(await keysOf(key), where).toEqual(namesOf(NEW))
    }
    expect([...outcomes]).toEqual([String(OLD), 'MALFORMED_INPUT', String(NEW)])
  })
})

describe('a store that says 200', () => {
  test.each(
    ['lateError', 'empty', 'falseCopy'].flatMap((fault) => ['old', 'out'].map((directory) => [fault, directory])),
  )('and makes no copy (%s, into %s) fails the save, and the old data stays', async (fault, directory) => {
    const [sc, key] = [context(ONE_TRY), await oldTarget()]
    await proxy.ask(fault, 1000, `^PUT .*/${directory}/part-00001$`)
    await expectFailure(overwrite(sc, key), 'IO_FAILED')
    expect([await read(sc, key), await keysOf(key)]).toEqual([OLD, namesOf(OLD)])
  })

  test('and makes no copy once is asked again', async () => {
    const [sc, key] = [context(), await oldTarget()]
    await proxy.ask('empty', 1, '^PUT .*/out/part-00001$')
    await overwrite(sc, key)
    expect(await read(sc, key)).toEqual(NEW)
  })

  test('and stores no part fails a first save, which leaves nothing', async () => {
    await proxy.ask('empty', 1, '^PUT .*/new/part-00001$')
    await expectFailure(overwrite(context(), 'unstored/out'), 'IO_FAILED', /part-00001/)
    expect(await s3.ask('list', 'unstored/')).toBe('')
  })
})

describe('deletes', () => {
  test('that are throttled for seconds are waited for', async () => {
    const [sc, key] = [context(), await oldTarget()]
    await proxy.ask('busy', 5, '^POST .*delete', 1)
    await overwrite(sc, key)
    expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
  })

  test.each(['refuse', 'keyRefused'])(
    'that are all denied (%s) fail the save before it changes anything',
    async (fault) => {
      const [sc, key] = [context(), await oldTarget()]
      await proxy.ask(fault, 1000, '^POST .*delete')
      await expectFailure(overwrite(sc, key), 'IO_FAILED', /AccessDenied/)
      expect(await read(sc, key)).toEqual(OLD)
    },
  )

  test('that stop working halfway leave an error that names the old data, to the save and to readers', async () => {
    const [sc, key] = [context(), await oldTarget()]
    await proxy.ask('refuse', 1000, '^POST .*delete', 2)
    const { message } = await expectFailure(overwrite(sc, key), 'IO_FAILED', /_INCOMPLETE.*whole in/)
    const backup = message.slice(message.lastIndexOf('s3://bucket/') + 's3://bucket/'.length)
    expect(await read(sc, backup)).toEqual(OLD)
    for (const path of [key, `${key}/part-*`]) await expectFailure(read(sc, path), 'MALFORMED_INPUT', /not finished/)

    // A second failure must not cost the backup.
    await proxy.ask('refuse', 1, '^PUT .*/out/part-00001$')
    await expectFailure(overwrite(sc, key), 'IO_FAILED')
    await expectFailure(read(sc, key), 'MALFORMED_INPUT', /not finished/)
    await sc.textFile(`s3://bucket/${backup}`, 1).saveAsTextFile(`s3://bucket/${key}`, { overwrite: true })
    expect([await read(sc, key), await keysOf(key)]).toEqual([OLD, namesOf(OLD)])
  })

  test('go one by one on request', async () => {
    const key = await oldTarget()
    await overwrite(context({ 'fs.s3a.multiobjectdelete.enable': false }), key)
    expect([await keysOf(key), await requests(/^POST/)]).toEqual([namesOf(NEW), []])
  })
})

describe('an overwrite replaces', () => {
  test.each(['SlowDown', 'InternalError', 'é+50%&<b>'])('a path named %s', async (name) => {
    const [sc, key] = [context(), await oldTarget(name)]
    await expectFailure(sc.range(0, 1).saveAsTextFile(`s3://bucket/${key}`), 'PATH_EXISTS')
    await overwrite(sc, key)
    expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
  })

  test('markers of folders, and keys with doubled slashes', async () => {
    const [sc, key] = [context(), await oldTarget()]
    for (const below of ['', '/', '/dt=1/', '/dt=1//a']) await s3.ask('put', key + below, '')
    await overwrite(sc, key)
    expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
  })

  test('a single object, which a failure puts back', async () => {
    const [sc, key] = [context(), 'single/out']
    await s3.ask('put', key, 'a')
    await proxy.ask('refuse', 1, '^PUT .*/out/part-00001$')
    await expectFailure(overwrite(sc, key), 'IO_FAILED')
    expect([await read(sc, key), await keysOf(key)]).toEqual([['a'], [key]])
    await overwrite(sc, key)
    expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
  })
})

test('a role with rights only below the target saves, overwrites and reads there', async () => {
  const [sc, key] = [context(), 'confined/out']
  await proxy.ask('confined', 1000, '.')
  await sc.parallelize(OLD, 3).saveAsTextFile(`s3://bucket/${key}`)
  await overwrite(sc, key)
  expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
  await expectFailure(read(sc, 'word.txt'), 'IO_FAILED', /AccessDenied/)
})

test('what a killed first save has staged is no input, and is not in the way of the next', async () => {
  const [sc, key] = [context(), 'killed/out']
  await s3.ask('put', `${key}/.pairdd-0123/new/part-00000`, 'a')
  await expectFailure(read(sc, key), 'PATH_NOT_FOUND')
  await sc.parallelize(NEW, 2).saveAsTextFile(`s3://bucket/${key}`)
  expect(await keysOf(key)).toEqual(namesOf(NEW))
})

test('of several overwrites at once, the target is one whole output', async () => {
  const [sc, key] = [context(), await oldTarget()]
  const outputs = [['p', 'p', 'p', 'p'], ['q'], ['r', 'r']]
  const saves = outputs.map((lines) =>
    sc.parallelize(lines, lines.length).saveAsTextFile(`s3://bucket/${key}`, { overwrite: true }),
  )
  const settled = await Promise.allSettled(saves)
  const saved = outputs.filter((_, at) => settled[at].status === 'fulfilled')
  expect(saved.length > 0 ? saved : [OLD]).toContainEqual(await read(sc, key))
})

test('a save that was taken for dead does not undo the one that took over', async () => {
  const [sc, key] = [context(), await oldTarget()]
  // The third listing of the whole target is the one after its copies.
  await proxy.ask('held', 1, '^GET .*out%2F$', 2)
  const slow = sc.parallelize(['p'], 1).saveAsTextFile(`s3://bucket/${key}`, { overwrite: true })
  const failure = expectFailure(slow, 'IO_FAILED', /something else is writing/)
  await proxy.ask('wait')
  await overwrite(sc, key)
  await proxy.ask('none', 0, '.')
  await failure
  expect([await read(sc, key), await keysOf(key)]).toEqual([NEW, namesOf(NEW)])
})
