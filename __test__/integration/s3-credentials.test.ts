import { createHash } from 'node:crypto'
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { inspect } from 'node:util'
import type { Conf } from 'pairdd'
import { describe, expect, test, vi } from 'vitest'
import { run } from '../../scripts/servers.mjs'
import { directoryOf, fileOf } from '../files/support'
import { expectFailure, ownContext, scratchDirectory } from '../support/api'
import { clusterContext } from './cluster/support'
import { context, KEYS, proxy, requests, s3, useS3 } from './s3/support'

useS3()

const word = (conf: Conf = {}): Promise<string[]> => ownContext(conf).textFile('s3://bucket/word.txt').collect()

/** The keys that have signed requests to S3 since this was last asked. */
async function signers(): Promise<string[]> {
  const signed = await requests(/Credential=\S+\/s3\//)
  return [...new Set(signed.map((line) => String(/Credential=(\w+)/.exec(line)?.[1])))]
}

describe('keys', () => {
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

  test("Hadoop's list of providers says which count", async () => {
    vi.stubEnv('AWS_ACCESS_KEY_ID', 'ENVIRONMENT')
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 's')
    const providers = (list: string) => ({ ...KEYS, 'fs.s3a.aws.credentials.provider': list })
    await word(providers('a.ProfileCredentialsProvider,\n a.EnvironmentVariableCredentialsProvider'))
    expect(await signers()).toEqual(['ENVIRONMENT'])
    await word(providers('org.apache.hadoop.fs.s3a.AnonymousAWSCredentialsProvider'))
    expect(await signers()).toEqual([])
    await expectFailure(word(providers('a.IAMInstanceCredentialsProvider')), 'INVALID_ARGUMENT', /'instance'/)
    expect(await requests(/./)).toEqual([])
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

describe('a profile that the AWS SDK follows', () => {
  function useProfile(...lines: string[]): void {
    vi.stubEnv('AWS_CONFIG_FILE', fileOf('config', ['[profile work]', ...lines].join('\n')))
    vi.stubEnv('AWS_PROFILE', 'work')
  }

  /** Each run of the process gives another key. */
  function useProcess(seconds: number): void {
    const keys = `Version: 1, AccessKeyId: 'PROCESS' + process.pid, SecretAccessKey: 's', SessionToken: 't'`
    const script = `console.log(JSON.stringify({ ${keys}, Expiration: new Date(Date.now() + ${seconds}e3) }))`
    useProfile(`credential_process = "${process.execPath}" "${fileOf('keys.js', script)}"`)
  }

  test('a credential process is run once while its keys are fresh', async () => {
    useProcess(3600)
    expect([await word(), await word()]).toEqual([['word'], ['word']])
    expect(await signers()).toEqual([expect.stringMatching(/^PROCESS/)])
  })

  test('an RDD gets new keys before the old ones expire', async () => {
    useProcess(4)
    const lines = ownContext().textFile('s3://bucket/word.txt')
    const seen = new Set<string>()
    async function countSigners(): Promise<number> {
      await lines.count()
      for (const key of await signers()) seen.add(key)
      return seen.size
    }
    await expect.poll(countSigners, { timeout: 60_000, interval: 500 }).toBeGreaterThan(1)
  })

  test('a role is assumed', async () => {
    const source = ['[profile base]', 'aws_access_key_id = BASE', 'aws_secret_access_key = s']
    useProfile('role_arn = arn:aws:iam::123456789012:role/reader', 'source_profile = base', ...source)
    expect(await word()).toEqual(['word'])
    expect(await signers()).toEqual([expect.stringMatching(/^ASIA/)])
  })

  test('single sign-on works once the user has logged in, and until then says how to', async () => {
    const [home, url] = [scratchDirectory(), `${proxy.greeting}/start`]
    vi.stubEnv('HOME', home)
    useProfile(`sso_start_url = ${url}`, 'sso_region = us-east-1', 'sso_account_id = 1', 'sso_role_name = reader')
    await proxy.ask('portal', 1000, '/federation/credentials')
    await expectFailure(word(), 'ACCESS_DENIED', /profile work.*aws sso login/)

    const cache = join(home, '.aws', 'sso', 'cache')
    mkdirSync(cache, { recursive: true })
    const token = { accessToken: 'dummy', expiresAt: new Date(Date.now() + 3_600_000) }
    writeFileSync(join(cache, `${createHash('sha1').update(url).digest('hex')}.json`), JSON.stringify(token))
    expect(await word()).toEqual(['word'])
    expect(await signers()).toEqual(['FROMSSO'])
  })

  test("a role that starts from the machine's own is refused unless asked for", async () => {
    useProfile('role_arn = arn:aws:iam::123456789012:role/reader', 'credential_source = Ec2InstanceMetadata')
    await expectFailure(word(), 'ACCESS_DENIED', /fs.s3a.credentials to 'profile'/)
    expect(await requests(/./)).toEqual([])
  })

  test('without the SDK, the error names the package', async () => {
    useProcess(3600)
    const project = scratchDirectory()
    for (const name of ['dist', 'package.json']) cpSync(name, join(project, name), { recursive: true })
    mkdirSync(join(project, 'node_modules'))
    symlinkSync(resolve('node_modules/acorn'), join(project, 'node_modules/acorn'))
    const job = `new (require('./dist').SparkContext)().textFile('s3://bucket/word.txt').count()`
    const script = `${job}.catch((error) => console.log(error.code, error.message))`
    const { stdout } = await run(process.execPath, ['-e', script], {
      cwd: project,
      env: { ...process.env, NODE_PATH: '' },
    })
    expect(stdout).toMatch(/^PACKAGE_MISSING .*npm install @aws-sdk\/credential-provider-ini/)
  })

  test("a cluster's executors use the driver's keys", async () => {
    useProcess(3600)
    const words = clusterContext({ 'spark.cores.max': 1 }).textFile('s3://bucket/word.txt', 1)
    await words.saveAsTextFile('s3://bucket/clustered')
    expect(await s3.ask('size', 'clustered/part-00000')).toBe('5')
    expect(await signers()).toEqual([expect.stringMatching(/^PROCESS/)])
  })
})
