// An S3 server behind a faulty proxy, for one test file. proxy.mjs and server.py list what each can be asked.

import { join } from 'node:path'
import type { Conf, SparkContext } from 'pairdd'
import { afterAll, afterEach, beforeAll, beforeEach, vi } from 'vitest'
import { installed, run, type Server, start } from '../../../scripts/servers.mjs'
import { ownContext } from '../../support/api'

export const KEYS = { 'fs.s3a.access.key': 'DUMMYKEY', 'fs.s3a.secret.key': 'dummy/secret' }

export let s3: Server
export let proxy: Server

/** Hides this machine's own AWS settings, so that only dummy keys and loopback are ever used. */
function isolate(): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined)
  for (const name of ['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE']) vi.stubEnv(name, join(__dirname, 'absent'))
  vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true')
}

export function useS3(): void {
  beforeAll(async () => {
    const tools = await installed('moto', async (directory) => {
      await run('python3', ['-m', 'venv', directory])
      await run(join(directory, 'bin', 'pip'), ['install', '-q', 'moto[s3]==5.2.5', 'flask', 'flask-cors'])
    })
    isolate()
    s3 = await start(join(tools, 'bin', 'python'), [join(__dirname, 'server.py')])
    proxy = await start(process.execPath, [join(__dirname, 'proxy.mjs'), s3.greeting])
    await s3.ask('put', 'word.txt', 'word')
  })

  beforeEach(async () => {
    isolate()
    // The first serves S3, STS and SSO alike.
    for (const name of ['AWS_ENDPOINT_URL', 'AWS_EC2_METADATA_SERVICE_ENDPOINT']) vi.stubEnv(name, proxy.greeting)
    await proxy.ask('none', 0, '.')
  })

  afterEach(() => void vi.unstubAllEnvs())

  afterAll(async () => {
    await proxy?.kill()
    await s3?.stop()
  })
}

export function context(conf: Conf = {}): SparkContext {
  return ownContext({ ...KEYS, ...conf })
}

/** Those since the proxy was last asked anything. */
export async function requests(pattern: RegExp): Promise<string[]> {
  return (JSON.parse(await proxy.ask('log')) as string[]).filter((line) => pattern.test(line))
}
