import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { gzipSync } from 'node:zlib'
import type { Conf, SparkContext } from 'pairdd'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { directoryOf, fileOf, freePath, savedText } from '../files/support'
import { expectFailure, ownContext, upTo, wrong } from '../support/api'
import { PATIENTLY } from './cluster/processes'
import { clusterContext } from './cluster/support'
import { expectWordCountOnHdfs } from './cluster/word-count'
import { type Hadoop, startHadoop } from './hdfs/support'

const HOME = '/user/hadoop'
let hadoop: Hadoop
let url: string

beforeAll(async () => {
  hadoop = await startHadoop()
  url = hadoop.url
})

afterAll(() => hadoop?.stop())

function context(conf: Conf = {}): SparkContext {
  return ownContext({ 'fs.defaultFS': url, 'hadoop.user.name': 'hadoop', ...conf })
}

describe('reading', () => {
  test('a URL, an absolute path and a name in the home directory are one file', async () => {
    await hadoop.ask('put', fileOf('word.txt', 'one\ntwo\n'), `${HOME}/word.txt`)
    const sc = context()
    for (const path of [`${url}${HOME}/word.txt`, `hdfs://${HOME}/word.txt`, `${HOME}/word.txt`, 'word.txt']) {
      expect(await sc.textFile(path).collect()).toEqual(['one', 'two'])
    }
    expect(await sc.textFile(`word.txt,file://${fileOf('local.txt', 'three')}`).count()).toBe(3)
    await expectFailure(sc.textFile('none.txt').count(), 'PATH_NOT_FOUND', /hdfs:.*\/user\/hadoop\/none\.txt/)
  })

  test("the cluster and the user are found through Hadoop's environment", async () => {
    await hadoop.ask('put', fileOf('site.txt', 'found'), `${HOME}/site.txt`)
    const property = (name: string, value: string): string =>
      `<property><name>${name}</name>\n<value>${value}</value></property>`
    const site = `<configuration>${property('fs.defaultFS', url)}<!--${property('fs.defaultFS', 'file:///')}--></configuration>`
    vi.stubEnv('HADOOP_CONF_DIR', directoryOf({ 'core-site.xml': site }))
    vi.stubEnv('HADOOP_USER_NAME', 'hadoop')
    onTestFinished(() => void vi.unstubAllEnvs())
    expect(await ownContext().textFile('site.txt').collect()).toEqual(['found'])
  })

  test('each block is a partition, even a last one of a few bytes', async () => {
    const lines = upTo(31_458).map((n) => String(n).padEnd(99, '.'))
    await hadoop.ask('put', fileOf('big.txt', lines.join('\n')), `${HOME}/big.txt`)
    const big = context().textFile('big.txt', 1)
    expect(big.getNumPartitions()).toBe(4)
    expect(await big.collect()).toEqual(lines)
  })

  test('directories, globs and archives work as they do locally', async () => {
    const days = Object.fromEntries(upTo(25).map((n) => [`day-${10 + n}.txt`, String(n)]))
    await hadoop.ask(
      'put',
      directoryOf({ ...days, 'a b.gz': gzipSync('packed'), empty: '', _SUCCESS: 'x' }),
      `${HOME}/logs`,
    )
    const sc = context()
    expect(await sc.textFile('logs').collect()).toEqual(['packed', ...upTo(25).map(String)])
    expect(await sc.textFile('lo*/day-{1,2}[0-1].txt').collect()).toEqual(['0', '1', '10', '11'])
    expect(await sc.wholeTextFiles('logs/*.gz').collect()).toEqual([[`${url}${HOME}/logs/a b.gz`, 'packed']])
  })

  test('a file that is replaced after it was listed is an error', async () => {
    await hadoop.ask('put', fileOf('a', 'old'), `${HOME}/live.txt`)
    const lines = context().textFile('live.txt')
    expect(await lines.count()).toBe(1)
    await hadoop.ask('put', fileOf('a', 'new'), `${HOME}/live.txt`)
    await expectFailure(lines.count(), 'INPUT_CHANGED', /live\.txt/)
  })

  test('a file that is open for appending is read up to its listed length, and still so once it is closed', async () => {
    const lines = upTo(15_000).map((n) => String(n).padEnd(99, '.'))
    await hadoop.ask('put', fileOf('a', `${lines.join('\n')}\n`), `${HOME}/open.log`)
    await hadoop.ask('open', `${HOME}/open.log`)
    const listed = context().textFile('open.log', 5)
    expect(await listed.collect()).toEqual(lines)
    await hadoop.ask('append', fileOf('a', 'more\n'))
    expect(await listed.collect()).toEqual(lines)
    await hadoop.ask('close')
    expect(await listed.collect()).toEqual(lines)
    expect(await context().textFile('open.log').count()).toBe(15_001)
  })

  test('a line that the end of the last full block cuts in two is left out while its file is open', async () => {
    const lines = upTo(15_000).map((n) => String(n).padEnd(99, '.'))
    await hadoop.ask('open', `${HOME}/new.log`)
    await hadoop.ask('buffer', fileOf('a', `${lines.join('\n')}\n`))
    const lastLine = async () => (await context().textFile('new.log').collect()).at(-1)
    await expect.poll(lastLine, PATIENTLY).toBe(lines[Math.floor(2 ** 20 / 100) - 1])
    await hadoop.ask('close')
  })
})

describe('writing', () => {
  test('Hadoop reads a saved output of several blocks, and a failed overwrite keeps it', async () => {
    const [sc, copy] = [context(), freePath()]
    const numbers = sc.range(0, 700_000, 1, 2)
    await numbers.saveAsTextFile('saves/out')
    await expectFailure(numbers.saveAsTextFile('saves/out'), 'PATH_EXISTS')
    const failing = numbers.map((n) => (n === 600_000 ? null : n))
    await expectFailure(failing.saveAsTextFile('saves/out', { overwrite: true }), 'NOT_SERIALIZABLE')
    expect(await hadoop.ask('list', `${HOME}/saves/out`)).toBe('_SUCCESS part-00000 part-00001')
    await hadoop.ask('get', `${HOME}/saves/out`, copy)
    expect(savedText(copy) === `${upTo(700_000).join('\n')}\n`).toBe(true)
    await sc.parallelize([{ note: 'a\nb' }], 1).saveAsCsvFile('saves/out', { overwrite: true })
    expect(await sc.csvFile('saves/out').collect()).toEqual([{ note: 'a\nb' }])
    expect(await hadoop.ask('list', `${HOME}/saves`)).toBe('out')
  })

  test('the umask applies to the files and to every directory that a save makes', async () => {
    await context({ 'fs.permissions.umask-mode': '077' }).range(0, 1, 1, 1).saveAsTextFile('private/out')
    await context().range(0, 1, 1, 1).saveAsTextFile('public')
    const modes = []
    for (const path of ['private', 'private/out', 'private/out/part-00000', 'public/part-00000']) {
      modes.push(await hadoop.ask('mode', `${HOME}/${path}`))
    }
    expect(modes).toEqual(['rwx------', 'rwx------', 'rw-------', 'rw-r--r--'])
  })

  test.each([
    ['dfs.blocksize', 'large'],
    ['dfs.replication', '1.5'],
    ['fs.hdfs.impl', 'org.apache.hadoop.fs.viewfs.ViewFileSystemOverloadScheme'],
  ])('%s = %s is refused', async (key, value) => {
    const saving = context({ [key]: value })
      .range(0, 1)
      .saveAsTextFile('refused')
    await expectFailure(saving, 'INVALID_ARGUMENT', new RegExp(key))
  })

  test.each(['XOR-2-1-1024k', 'RS-LEGACY-6-3-1024k'])('a directory with the policy %s is refused', async (policy) => {
    await hadoop.ask('policy', `/${policy}`, policy)
    await expectFailure(
      context().range(0, 1).saveAsTextFile(`/${policy}/out`),
      'INVALID_ARGUMENT',
      new RegExp(`is ${policy}`),
    )
    expect(await hadoop.ask('list', `/${policy}`)).toBe('')
  })

  test('a refusal names the path and the cause', async () => {
    await expectFailure(
      context().range(0, 1).saveAsTextFile('/top'),
      'IO_FAILED',
      /hdfs:\/\/localhost.*Permission denied/,
    )
  })
})

test('a Spark cluster counts words from HDFS and saves them there', async () => {
  await expectWordCountOnHdfs(clusterContext({ 'fs.defaultFS': url, 'hadoop.user.name': 'hadoop' }), hadoop)
})

describe("SequenceFiles, against Hadoop's own classes", () => {
  // As in Cluster.java.
  const values: Record<string, (n: number) => unknown> = {
    text: (n) => 'clé '.repeat(n % 50) + n,
    int: (n) => 0 - n,
    long: (n) => n * 1e10,
    vint: (n) => (n - 200) * 1000,
    vlong: (n) => (200 - n) * n ** 3,
    short: (n) => 0 - n,
    byte: (n) => (n << 24) >> 24,
    float: (n) => n / 4,
    double: (n) => n / 3,
    boolean: (n) => n % 2 === 0,
    bytes: (n) => Buffer.of(n, 255),
    null: () => null,
  }
  const pairs = (key: string, value: string, count: number): [string, string][] =>
    wrong(upTo(count).map((n) => [values[key](n), values[value](n)]))
  const codecs = { deflate: 'DefaultCodec', gzip: 'GzipCodec', bzip2: 'BZip2Codec', snappy: 'SnappyCodec' }
  const layouts = [
    { compression: undefined, type: 'none', codec: 'DefaultCodec' },
    ...Object.entries(codecs).flatMap(([compression, codec]) =>
      ['record', 'block'].map((type) => ({ compression, type, codec })),
    ),
  ]

  test.each(Object.keys(values))('we read its %s', async (type) => {
    await hadoop.ask('write', `${HOME}/${type}.seq`, type, type, 500, 'NONE', 'DefaultCodec')
    expect(await context().sequenceFile(`${type}.seq`).collect()).toEqual(pairs(type, type, 500))
  })

  test.each(['text', 'int', 'long', 'float', 'double', 'boolean', 'bytes', 'null'] as const)(
    'it reads our %s',
    async (type) => {
      const out = `${HOME}/ours-${type}`
      await context()
        .parallelize(pairs(type, type, 500), 1)
        .saveAsSequenceFile(out, { keyType: type, valueType: type })
      expect(await hadoop.ask('check', `${out}/part-00000`, type, type)).toBe('500')
    },
  )

  test.each(layouts)('each reads the other in splits: $compression by $type', async ({ compression, type, codec }) => {
    const sc = context()
    const options = wrong({ keyType: 'int', compression, compressionType: compression && type })
    for (const value of ['text', 'null']) {
      const count = type === 'block' ? 20_000 : compression === 'bzip2' ? 50 : 4000
      const [records, path] = [pairs('int', value, count), `${HOME}/${codec}-${type}-${value}`]
      await hadoop.ask('write', `${path}.seq`, 'int', value, count, type.toUpperCase(), codec)
      expect(await sc.sequenceFile(`${path}.seq`, 7).collect()).toEqual(records)
      await sc.parallelize(records, 1).saveAsSequenceFile(path, options)
      expect(await hadoop.ask('check', `${path}/part-00000`, 'int', value)).toBe(String(count))
    }
  })

  test('a Writable that we cannot read is named', async () => {
    await hadoop.ask('write', `${HOME}/map.seq`, 'int', 'map', 1, 'NONE', 'DefaultCodec')
    await expectFailure(context().sequenceFile('map.seq').count(), 'MALFORMED_INPUT', /map\.seq.*MapWritable/)
  })
})

describe('a cluster in trouble gives an error that names it', () => {
  const impatient = { 'fs.client.retries': '1', 'fs.client.timeoutSeconds': '1' }

  test('when the NameNode is down', async () => {
    const down = `hdfs://127.0.0.1:${await closedPort()}`
    await expectFailure(context().textFile(`${down}/a`).count(), 'IO_FAILED', new RegExp(`${down}/a.*refused`))
  })

  test('when the NameNode is silent', async () => {
    const silent = createServer((socket) => socket.unref()).listen(0, '127.0.0.1')
    onTestFinished(() => void silent.close())
    await once(silent, 'listening')
    const path = `hdfs://127.0.0.1:${(silent.address() as AddressInfo).port}/a`
    await expectFailure(context(impatient).textFile(path).count(), 'IO_FAILED', /127\.0\.0\.1.*no answer/)
  })

  test('when the DataNode stops in the middle of a file, and the next job runs once it is back', async () => {
    await hadoop.ask('put', fileOf('a', `${'x'.repeat(999)}\n`.repeat(40_000)), `${HOME}/cut.txt`)
    const lines = context().textFile('cut.txt')
    async function readWhileStopping(): Promise<void> {
      let count = 0
      for await (const _ of lines) if (++count === 1) await hadoop.ask('stopDataNode')
    }
    await expectFailure(readWhileStopping(), 'IO_FAILED', /hdfs:\/\/localhost.*cut\.txt.*DataNode/)
    await hadoop.ask('startDataNode')
    expect(await lines.count()).toBe(40_000)
  })
})
