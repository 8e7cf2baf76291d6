import { join } from 'node:path'
import { inspect } from 'node:util'
import type { Conf, SparkContext } from 'pairdd'
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from 'vitest'
import { closedPort, installed, run, type Server, start } from '../../scripts/servers.mjs'
import { directoryOf } from '../files/support'
import { expectFailure, ownContext, upTo } from '../support/api'

let s3: Server
let proxy: Server

beforeAll(async () => {
  const tools = await installed('moto', async (directory) => {
    await run('python3', ['-m', 'venv', directory])
    await run(join(directory, 'bin', 'pip'), ['install', '-q', 'moto[s3]==5.2.5', 'flask', 'flask-cors'])
  })
  isolate()
  s3 = await start(join(tools, 'bin', 'python'), [join(__dirname, 's3', 'server.py')])
  proxy = await start(process.execPath, [join(__dirname, 's3', 'proxy.mjs'), s3.greeting])
  await s3.ask('put', 'word.txt', 'word')
})

afterAll(async () => {
  await proxy?.stop()
  await s3?.stop()
  vi.unstubAllEnvs()
})

/** Hides this machine's own AWS settings, so that only dummy keys and loopback are ever used. */
function isolate(): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined)
  for (const name of ['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE']) vi.stubEnv(name, join(__dirname, 'absent'))
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true')
}

beforeEach(async () => {
  isolate()
  vi.stubEnv('AWS_ENDPOINT_URL', proxy.greeting)
  await proxy.ask('none', 0, '.')
})

function context(conf: Conf = {}): SparkContext {
  return ownContext({ 'fs.s3a.access.key': 'DUMMYKEY', 'fs.s3a.secret.key': 'dummy/secret', ...conf })
}

async function requests(pattern: RegExp): Promise<string[]> {
  return (JSON.parse(await proxy.ask('log')) as string[]).filter((line) => pattern.test(line))
}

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

  test('an overwrite that the store refuses halfway keeps the old data', async () => {
    const [sc, out] = [context(), 's3://bucket/over/out']
    await sc.parallelize(['a', 'b', 'c'], 3).saveAsJsonFile(out, { compression: 'zstd' })
    await expectFailure(sc.parallelize(['x']).saveAsJsonFile(out), 'PATH_EXISTS')
    await proxy.ask('refuse', 1, '^PUT .*/out/part-00001$')
    await expectFailure(sc.parallelize(['x', 'y'], 2).saveAsJsonFile(out, { overwrite: true }), 'IO_FAILED', /403/)
    expect(await sc.jsonFile(out).collect()).toEqual(['a', 'b', 'c'])
    await sc.parallelize(['z'], 1).saveAsObjectFile(out, { overwrite: true })
    expect(await sc.objectFile(out).collect()).toEqual(['z'])
    expect(await s3.ask('list', 'over/')).toBe('over/out/_SUCCESS over/out/part-00000')
  })

  test('an output whose commit never finished does not read as complete', async () => {
    const [sc, out] = [context(), 's3://bucket/half/out']
    await proxy.ask('refuse', 1000, '^PUT .*/out/part-00001$|^POST .*delete')
    await expectFailure(sc.parallelize(['a', 'b'], 2).saveAsTextFile(out), 'IO_FAILED')
    expect(await s3.ask('list', 'half/out')).toBe('half/out/_INCOMPLETE half/out/part-00000')
    for (const path of [out, `${out}/part-*`])
      await expectFailure(sc.textFile(path).count(), 'MALFORMED_INPUT', /not finished/)
  })
})

describe('credentials', () => {
  const word = (conf: Conf = {}): Promise<string[]> => ownContext(conf).textFile('s3://bucket/word.txt').collect()

  test('they come from a profile, and before that from the environment', async () => {
    const home = directoryOf({
      credentials:
        '[default]\naws_access_key_id=OTHER\n[work]\naws_access_key_id = PROFILE\naws_secret_access_key = s\n',
      config: '[profile work]\r\nregion = eu-north-1\r\n',
    })
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', join(home, 'credentials'))
    vi.stubEnv('AWS_CONFIG_FILE', join(home, 'config'))
    vi.stubEnv('AWS_PROFILE', 'work')
    expect(await word()).toEqual(['word'])
    expect(await requests(/Credential=PROFILE\/\d+\/eu-north-1/)).not.toEqual([])
    vi.stubEnv('AWS_ACCESS_KEY_ID', 'ENVIRONMENT')
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 's')
    await word()
    expect(await requests(/Credential=ENVIRONMENT\//)).not.toEqual([])
  })

  test('a public bucket needs none', async () => {
    expect(await word({ 'fs.s3a.credentials': 'anonymous' })).toEqual(['word'])
    expect(await requests(/Credential/)).toEqual([])
  })

  test('with none, nothing is sent and the error says how to give them', async () => {
    await expectFailure(word(), 'INVALID_ARGUMENT', /AWS_ACCESS_KEY_ID/)
    expect(await requests(/./)).toEqual([])
  })

  test('no secret shows in an error, a plan or a printed RDD', async () => {
    const lines = context({ 'fs.s3a.session.token': 'dummy-token' }).textFile('s3://bucket/word.txt')
    const shown = [lines.explain(), lines.toDebugString(), inspect(lines, { depth: 9 })]
    await proxy.ask('refuse', 1000, '.')
    shown.push(inspect(await expectFailure(lines.count(), 'IO_FAILED', /word\.txt at http:\/\/127.*AccessDenied/)))
    const inUrl = context().textFile('s3://DUMMYKEY:dummy/secret@bucket/word.txt')
    shown.push(inspect(await expectFailure(inUrl.count(), 'INVALID_ARGUMENT', /credentials/)))
    expect(shown.join()).not.toMatch(/dummy/i)
  })
})

describe('a store in trouble', () => {
  const text = upTo(3000).join(' ')
  const read = (conf: Conf = {}, signal?: AbortSignal): Promise<string[]> =>
    context(conf).textFile('s3://bucket/text.txt', 1).collect({ signal })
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
    const conf = { 'fs.client.retries': '2', 'fs.client.timeoutSeconds': '2' }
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
