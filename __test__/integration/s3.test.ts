import type { Conf, SparkContext } from 'pairdd'
import { beforeAll, describe, expect, test, vi } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { expectFailure, scratchDirectory, upTo } from '../support/api'
import { context, proxy, requests, s3, useS3 } from './s3/support'

useS3()

describe('reading', () => {
  test('prefixes, globs and odd names work as they do locally', async () => {
    for (const name of ['a+b 50%.txt', 'c[1].txt', 'é.log', '_SUCCESS', '']) await s3.ask('put', `logs/${name}`, name)
    await s3.ask('put', 'logs-old/x.txt', 'x')
    const sc = context()
    expect(await sc.textFile('s3://bucket/logs').collect()).toEqual(['a+b 50%.txt', 'c[1].txt', 'é.log'])
    expect(await sc.textFile('s3a://bucket/logs*/*.txt').collect()).toEqual(['a+b 50%.txt', 'c[1].txt', 'x'])
    expect(await sc.textFile('s3://bucket/logs/c[1].txt,s3://bucket/word.txt').count()).toBe(2)
    expect(await context({ 'fs.defaultFS': 's3a://bucket' }).textFile('word.txt').collect()).toEqual(['word'])
    await expectFailure(sc.textFile('s3://bucket/log').count(), 'PATH_NOT_FOUND', /s3:\/\/bucket\/log /)
    await expectFailure(sc.textFile('s3://absent/a').count(), 'IO_FAILED', /NoSuchBucket/)
  })

  test('markers of folders are not files, and a doubled slash is one slash', async () => {
    for (const key of ['in', 'in/', 'in/empty', 'in/empty/']) await s3.ask('put', `odd/${key}`, '')
    for (const key of ['in/dt=1/a.txt', 'in/dt=1//b.txt', 'in//dt=2/c.txt'])
      await s3.ask('put', `odd/${key}`, key.at(-5))
    const read = async (path: string) => (await context().textFile(`s3://bucket/odd/${path}`).collect()).sort()
    expect(await read('in/dt=1/')).toEqual(['a', 'b'])
    for (const path of ['in/*', 'in/*/*.txt', 'in/**', '*/dt=?/*'])
      expect(await read(path), path).toEqual(['a', 'b', 'c'])
    await s3.ask('put', 'odd/flat', '')
    await s3.ask('put', 'odd/flat/a.txt', 'a')
    expect(await read('flat/')).toEqual(['a'])
  })

  test('a listing goes past a thousand keys', async () => {
    for (const n of upTo(1100)) await s3.ask('put', `many/${1000 + n}`, n)
    expect(context().textFile('s3://bucket/many', 1).getNumPartitions()).toBe(1100)
    expect(await context().textFile('s3://bucket/many/209?').collect()).toEqual(upTo(10).map((n) => String(1090 + n)))
  })

  test('an object that is replaced after it was listed is an error', async () => {
    await s3.ask('put', 'live.txt', 'old')
    const lines = context().textFile('s3://bucket/live.txt')
    expect(await lines.count()).toBe(1)
    await s3.ask('put', 'live.txt', 'new')
    await expectFailure(lines.count(), 'INPUT_CHANGED', /live\.txt/)
  })
})

describe('writing', () => {
  const large = (sc: SparkContext) => sc.range(0, 200_000, 1, 1).map((n) => String(n).padEnd(99, '.'))

  test('a large part is sent in pieces, and read back in ranges', async () => {
    const sc = context()
    await large(sc).saveAsTextFile('s3://bucket/large/out')
    expect(await requests(/^PUT .*partNumber/)).toHaveLength(3)
    expect(await s3.ask('list', 'large/')).toBe('large/out/_SUCCESS large/out/part-00000')
    expect(await s3.ask('size', 'large/out/part-00000')).toBe('20000000')
    const numbers = sc.textFile('s3://bucket/large/out', 3).map((line) => Number.parseInt(line, 10))
    expect(await numbers.collect()).toEqual(upTo(200_000))
    expect(await requests(/^GET .*part-00000 (?!bytes=)/)).toEqual([])
  })

  test('a failed job leaves no object and no unfinished upload', async () => {
    const failing = large(context()).map((line) => (line.startsWith('199999') ? null : line))
    await expectFailure(failing.saveAsTextFile('s3://bucket/failed/out'), 'NOT_SERIALIZABLE')
    expect([await s3.ask('list', 'failed/'), await s3.ask('uploads')]).toEqual(['', '0'])
  })

  test('a part past the threshold is copied into place in pieces', async () => {
    const sc = context({ 'fs.s3a.multipart.threshold': '8m' })
    await large(sc).saveAsTextFile('s3://bucket/pieces')
    expect(await requests(/copy-source-range/)).toHaveLength(3)
    const numbers = sc.textFile('s3://bucket/pieces').map((line) => Number.parseInt(line, 10))
    expect(await numbers.collect()).toEqual(upTo(200_000))
  })

  test('an upload that is slow and steady outlasts the timeout', async () => {
    await proxy.ask('slow', 1000, '^PUT .*new/part')
    const lines = context({ 'fs.client.timeoutSeconds': 2 }).range(0, 50_000, 1, 1)
    await lines.map((n) => String(n).padEnd(99, '.')).saveAsTextFile('s3://bucket/slow')
    expect(await s3.ask('size', 'slow/part-00000')).toBe('5000000')
  })
})

describe("Hadoop's settings", () => {
  const save = (conf: Conf, path: string) => context(conf).parallelize(['a'], 1).saveAsTextFile(`s3a://bucket/${path}`)

  test("a bucket's own settings outrank the general ones, and its key does not take their token", async () => {
    await save(
      {
        'fs.s3a.endpoint': `http://127.0.0.1:${await closedPort()}`,
        'fs.s3a.session.token': 'general',
        'spark.hadoop.fs.s3a.bucket.bucket.endpoint': proxy.greeting,
        'fs.s3a.bucket.bucket.access.key': 'OWNKEY',
        'fs.s3a.bucket.other.access.key': 'OTHERKEY',
      },
      'own',
    )
    expect(await s3.ask('list', 'own/')).toBe('own/_SUCCESS own/part-00000')
    expect(await requests(/security-token|Credential=(?!OWNKEY)/)).toEqual([])
  })

  test('every object is made with the encryption and the ACL, and the lasting ones with the storage class', async () => {
    const conf = {
      'fs.s3a.encryption.algorithm': 'AES256',
      'fs.s3a.bucket.bucket.server-side-encryption-algorithm': 'SSE-KMS',
      'fs.s3a.encryption.key': 'alias/ours',
      'fs.s3a.acl.default': 'AuthenticatedRead',
      'fs.s3a.create.storage.class': 'standard_ia',
    }
    await save(conf, 'kms')
    expect(await s3.ask('describe', 'kms/part-00000')).toBe('aws:kms alias/ours STANDARD_IA AuthenticatedUsers')
    const puts = await requests(/^PUT/)
    expect(puts.filter((line) => /acl:authenticated-read/.test(line) && /encryption:aws:kms/.test(line))).toEqual(puts)
    expect(puts.filter((line) => line.includes('storage-class'))).toHaveLength(2)
  })

  test("a customer's key goes with each request for an object", async () => {
    const key = Buffer.alloc(32, 7).toString('base64')
    const conf = { 'fs.s3a.encryption.algorithm': 'SSE-C', 'fs.s3a.encryption.key': key }
    await save(conf, 'customer')
    expect(await context(conf).textFile('s3a://bucket/customer').collect()).toEqual(['a'])
    const sent = await requests(/^\w+ \/bucket\/customer/)
    expect(sent.filter((line) => line.includes(` x-amz-server-side-encryption-customer-key:${key}`))).toEqual(sent)
    expect(sent.filter((line) => line.includes(`copy-source-server-side-encryption-customer-key:${key}`))).toHaveLength(
      2,
    )
  })

  test.each([
    ['fs.s3a.encryption.algorithm', 'CSE-KMS'],
    ['fs.s3a.encryption.algorithm', 'ROT13'],
    ['fs.s3a.acl.default', 'Friends'],
    ['fs.s3a.accesspoint.required', 'true'],
    ['fs.s3a.aws.credentials.provider', 'org.apache.hadoop.fs.s3a.auth.AssumedRoleCredentialProvider'],
    ['fs.s3a.security.credential.provider.path', 'jceks://file/keys.jceks'],
    ['fs.s3.enableServerSideEncryption', 'true'],
  ])('%s = %s is refused before anything is sent', async (key, value) => {
    await expectFailure(save({ [key]: value }, 'refused'), 'INVALID_ARGUMENT', new RegExp(key))
    expect(await requests(/./)).toEqual([])
  })

  test('a bucket in another region is followed there, or else its region is named', async () => {
    await proxy.ask('elsewhere', 1000, '.')
    await save({ 'fs.s3a.endpoint.region': 'us-west-2' }, 'moved')
    expect(await requests(/us-west-2/)).toHaveLength(1)
    await expectFailure(save({ 'fs.s3a.cross.region.access.enabled': false }, 'stays'), 'IO_FAILED', /region eu-west-1/)
  })

  test('with no CA bundle, http works and https says what to install', async () => {
    const empty = scratchDirectory()
    vi.stubEnv('SSL_CERT_DIR', empty)
    vi.stubEnv('SSL_CERT_FILE', `${empty}/none.pem`)
    // Settings of its own give it a new client.
    await save({ 'fs.client.retries': 4 }, 'plain')
    expect(await s3.ask('list', 'plain/')).toBe('plain/_SUCCESS plain/part-00000')
    const secure = { 'fs.s3a.endpoint': proxy.greeting.replace('http', 'https') }
    await expectFailure(save(secure, 'secure'), 'IO_FAILED', /ca-certificates.*SSL_CERT_FILE/)
  })
})

describe('a store in trouble', () => {
  const text = upTo(3000).join(' ')
  const read = (conf: Conf = {}, signal?: AbortSignal): Promise<string[]> =>
    context({ 'fs.s3a.retry.interval': '10ms', ...conf })
      .textFile('s3://bucket/text.txt', 1)
      .collect({ signal })
  beforeAll(() => s3.ask('put', 'text.txt', text).then(() => undefined))

  test.each(['busy', 'cut'])('a passing fault (%s) is retried, and the answer is whole', async (fault) => {
    await proxy.ask(fault, 2, '^GET')
    expect(await read()).toEqual([text])
  })

  test.each([
    ['busy', /503.*SlowDown/],
    ['cut', /body|connection/],
    ['silent', /timed out/],
  ])('a lasting fault (%s) is an error that names the address, after a few tries', async (fault, cause) => {
    await proxy.ask(fault, 1000, '^GET')
    const conf = { 'fs.client.retries': '2', 'fs.client.timeoutSeconds': fault === 'silent' ? '2' : '30' }
    expect((await expectFailure(read(conf), 'IO_FAILED', cause)).message).toContain(`text.txt at ${proxy.greeting}`)
    expect(await requests(/^GET/)).toHaveLength(3)
  })

  test('a store that is silent neither holds the event loop nor a cancellation', async () => {
    await proxy.ask('silent', 1000, '.')
    await expectFailure(read({}, AbortSignal.timeout(200)), 'CANCELLED')
  })

  test('a store that is down is named', async () => {
    const endpoint = `http://127.0.0.1:${await closedPort()}`
    await expectFailure(read({ 'fs.s3a.endpoint': endpoint }), 'IO_FAILED', new RegExp(`${endpoint}.*refused`))
  })
})
