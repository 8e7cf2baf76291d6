// A pair of NameNodes and three DataNodes, any of which may fall silent.

import type { Conf, SparkContext } from 'pairdd'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { directoryOf, fileOf, freePath, savedText } from '../files/support'
import { expectFailure, ownContext, upTo } from '../support/api'
import { startScript } from '../support/process'
import { PATIENTLY } from './cluster/processes'
import { type Hadoop, startHadoop } from './hdfs/support'

const HOME = '/user/hadoop'
const LINES = upTo(30_000).map((n) => String(n).padEnd(99, '.'))
let hadoop: Hadoop
let clients = 0

beforeAll(async () => {
  hadoop = await startHadoop('ha')
})
afterEach(() => hadoop.ask('thaw'))
afterAll(() => hadoop?.stop())

function settings(conf: Conf = {}): Conf {
  const [first, second] = hadoop.greeting.split(' ')
  return {
    'fs.defaultFS': hadoop.url,
    'hadoop.user.name': 'hadoop',
    'dfs.ha.namenodes.pair': 'n1, n2',
    'dfs.namenode.rpc-address.pair.n1': `127.0.0.1:${first}`,
    'dfs.namenode.rpc-address.pair.n2': `127.0.0.1:${second}`,
    'fs.client.timeoutSeconds': 2,
    'fs.client.retries': 20,
    // Clients are shared by their settings, and each test is to start with a new one.
    'fs.test.client': clients++,
    ...conf,
  }
}

const context = (conf?: Conf): SparkContext => ownContext(settings(conf))

async function savedByHadoop(path: string): Promise<string[]> {
  const copy = freePath()
  await hadoop.ask('get', path, copy)
  return savedText(copy).trimEnd().split('\n')
}

describe('NameNodes', () => {
  test('one that stands by is passed over, whichever it is', async () => {
    await hadoop.ask('put', fileOf('a', 'word'), `${HOME}/word.txt`)
    const lines = context().textFile('word.txt')
    for (const _ of upTo(2)) {
      await hadoop.ask('failOver')
      expect([await lines.collect(), await context().textFile('word.txt').count()]).toEqual([['word'], 1])
    }
  })

  test('a read turns from one that falls silent', async () => {
    await hadoop.ask('put', fileOf('a', LINES.join('\n')), `${HOME}/lines.txt`)
    await hadoop.ask('freezeAt', 'getBlockLocations', 2, 'failover')
    expect(await context().textFile('lines.txt').collect()).toEqual(LINES)
    expect(await hadoop.ask('isFrozen')).toBe('true')
  })

  test.each([
    ['addBlock', 2, 'failover'],
    ['complete', 1, 'delivery'],
    ['rename2', 1, 'delivery'],
    ['rename2', 2, 'failover'],
  ])('an overwrite is whole although one falls silent at %s number %i (%s)', async (method, nth, then) => {
    const [sc, out] = [context(), `${HOME}/${method}-${nth}/out`]
    await sc.parallelize(['old'], 2).saveAsTextFile(out)
    await hadoop.ask('freezeAt', method, nth, then)
    await sc.parallelize(LINES, 1).saveAsTextFile(out, { overwrite: true })
    expect(await hadoop.ask('isFrozen')).toBe('true')
    expect(await savedByHadoop(out)).toEqual(LINES)
    expect(await hadoop.ask('list', `${out}/..`)).toBe('out')
  })

  test('a process that is killed between the renames of an overwrite leaves an error that names the old data', async () => {
    const out = `${HOME}/killed/out`
    await context().parallelize(['old']).saveAsTextFile(out)
    await hadoop.ask('freezeAt', 'rename2', 2, 'nothing')
    const { child, ended } =
      startScript(`await new SparkContext({ conf: ${JSON.stringify(settings({ 'fs.client.timeoutSeconds': 60 }))} })
      .range(0, 1).saveAsTextFile('${out}', { overwrite: true })`)
    await expect.poll(() => hadoop.ask('isFrozen'), PATIENTLY).toBe('true')
    child.kill('SIGKILL')
    await ended
    await hadoop.ask('thaw')

    const sc = context()
    const { message } = await expectFailure(sc.textFile(`${out}/part-*`).count(), 'PATH_NOT_FOUND', /rename \S+-old to/)
    expect(await sc.textFile(String(/\S+-old/.exec(message))).collect()).toEqual(['old'])
  })
})

describe('erasure coding', () => {
  beforeAll(() => hadoop.ask('policy', '/striped', 'RS-2-1').then(() => {}))

  test('a directory with a Reed-Solomon policy is written to', async () => {
    await context().parallelize(LINES, 1).saveAsTextFile('/striped/out')
    expect(await savedByHadoop('/striped/out')).toEqual(LINES)
  })

  test('under Kerberos, where the policy cannot be seen, the user must vouch for it', async () => {
    // This cluster answers the offer of Kerberos with simple authentication.
    const save = (path: string, conf?: Conf) =>
      context({ 'hadoop.security.authentication': 'kerberos', ...conf })
        .range(0, 1, 1, 1)
        .saveAsTextFile(path)
    await save(`${HOME}/replicated`)
    await expectFailure(save('/striped/vouched'), 'INVALID_ARGUMENT', /fs.hdfs.assumeReedSolomon/)
    await save('/striped/vouched', { 'fs.hdfs.assumeReedSolomon': true })
    expect(await hadoop.ask('list', `${HOME}/replicated`)).toBe('_SUCCESS part-00000')
    expect(await savedByHadoop('/striped/vouched')).toEqual(['0'])
  })
})

// The NameNode picks at random, so there are enough blocks and files for some to start at the silent one.
test('a silent DataNode is passed over by reads and by writes', async () => {
  const files = Object.fromEntries(upTo(12).map((n) => [`${10 + n}.txt`, LINES[n]]))
  await hadoop.ask('put', directoryOf(files), `${HOME}/replicas`)
  await hadoop.ask('silenceDataNode')

  // With no retry, it is the next replica that answers.
  const once = context({ 'fs.client.retries': 0, 'fs.client.timeoutSeconds': 30, 'dfs.client.socket-timeout': 3000 })
  expect(await once.textFile('replicas', 1).collect()).toEqual(LINES.slice(0, 12))

  await context({ 'dfs.replication': 1 }).parallelize(LINES, 8).saveAsTextFile('elsewhere')
  expect(await savedByHadoop(`${HOME}/elsewhere`)).toEqual(LINES)
})
