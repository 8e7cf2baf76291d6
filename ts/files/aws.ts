// What AWS's environment variables and profiles say, for the engine to choose from (`remote/s3/credentials.rs`).
//
// A profile that holds its keys is read here, so that it needs no package. Any other is left to the AWS SDK.

import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { dirname, join } from 'node:path'

type Section = Record<string, string | undefined>

const SDK = '@aws-sdk/credential-provider-ini'
/** A profile with any of these gets its keys from somewhere else. */
const INDIRECT = ['role_arn', 'sso_session', 'sso_start_url', 'credential_process', 'login_session']
const MOST_SOURCE_PROFILES = 16
/** Settings that may make a later source of keys count. */
const REORDERING = /^fs\.s3a\.(.*credentials(\.provider)?|bucket\..*\.access\.key)$/

/**
 * Prints a profile's keys. The engine runs it as a process, and again before they expire, so that a long job keeps
 * its access and a listing that blocks this thread can still get them.
 */
const ASK_SDK = `
const { sdk, paths, profile, region, refusal } = JSON.parse(process.argv.at(-1))
const end = (answer) => process.stdout.write('\\n' + JSON.stringify(answer), () => process.exit())
const fail = (problem, missing = false) => end({ message: 'The AWS profile ' + profile + ' ' + problem, missing })
async function ask() {
  if (refusal) return fail(refusal)
  let path
  try {
    path = require.resolve(sdk, { paths })
  } catch {
    return fail('does not hold its keys, so it needs the package ' + sdk + '. Run \`npm install ' + sdk + '\`', true)
  }
  const keys = await require(path).fromIni({ profile, parentClientConfig: { region } })()
  const seconds = keys.expiration && (keys.expiration - Date.now()) / 1000
  end({ id: keys.accessKeyId, secret: keys.secretAccessKey, token: keys.sessionToken, seconds })
}
setTimeout(() => fail('gave no keys in two minutes'), 120000)
ask().catch((error) => fail('gave no keys: ' + error.message))
`

/** Leaves the SDK no address to ask, whatever it makes of a profile. */
const WITHOUT_METADATA = {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_EC2_METADATA_SERVICE_ENDPOINT: 'none',
  AWS_CONTAINER_CREDENTIALS_RELATIVE_URI: '',
  AWS_CONTAINER_CREDENTIALS_FULL_URI: 'none',
}

function readSection(path: string, title: string): Section {
  let text: string
  try {
    text = readFileSync(path, 'utf8')
  } catch {
    // Having no credentials is reported, with its remedies, when a bucket is first reached.
    return {}
  }
  const section: Section = {}
  let isInside = false
  for (const line of text.replace(/^\ufeff/, '').split(/\r?\n/)) {
    const heading = /^\s*\[(.*?)\]/.exec(line)
    const setting = /^\s*(\w+)\s*=(.*)/.exec(line.replace(/\s[#;].*/, ''))
    if (heading) isInside = heading[1].trim().replace(/\s+/g, ' ').replace(/["']/g, '') === title
    else if (isInside && setting) section[setting[1].toLowerCase()] = setting[2].trim()
  }
  return section
}

function readProfile(name: string): Section {
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env
  const inHome = (file: string): string => join(homedir(), '.aws', file)
  const config = AWS_CONFIG_FILE || inHome('config')
  return {
    ...(name === 'default' && readSection(config, name)),
    ...readSection(config, `profile ${name}`),
    ...readSection(AWS_SHARED_CREDENTIALS_FILE || inHome('credentials'), name),
  }
}

/** Why the SDK must not be asked, if there is a reason. `chain` is a profile and its source profiles. */
function refusalOf(chain: readonly Section[], mayAskMetadata: boolean): string | undefined {
  if (!mayAskMetadata && chain.some(({ credential_source = 'Environment' }) => credential_source !== 'Environment')) {
    return "starts from this machine's role. Set fs.s3a.credentials to 'profile' to let it ask the metadata address"
  }
  const { permission } = process as { permission?: { has(scope: string): boolean } }
  return permission?.has('child') === false ? 'needs a process. Start Node with --allow-child-process' : undefined
}

function sdkCommand(name: string, region: string, mayAskMetadata: boolean): string {
  const chain = [readProfile(name)]
  for (let at = 0; at < MOST_SOURCE_PROFILES && chain[at].source_profile; at++) {
    chain.push(readProfile(String(chain[at].source_profile)))
  }
  const paths = [dirname(process.argv[1] ?? '.'), process.cwd(), __dirname]
  const refusal = refusalOf(chain, mayAskMetadata)
  const job = { sdk: SDK, paths, profile: name, region: region || 'us-east-1', refusal }
  const own = Object.entries(process.env).filter(([key]) => key.startsWith('AWS_'))
  const env = { ...Object.fromEntries(own), ...(!mayAskMetadata && WITHOUT_METADATA) }
  // The engine keeps keys by this text. With `chain` in it, a profile that has been edited is asked again.
  return JSON.stringify({ program: process.execPath, args: ['-e', ASK_SDK, JSON.stringify(job)], env, chain })
}

function keysUnder(prefix: string, id = '', secret = '', token = ''): Record<string, string> {
  return id
    ? { [`${prefix}.access.key`]: id, [`${prefix}.secret.key`]: secret, [`${prefix}.session.token`]: token }
    : {}
}

/** Adds the keys that AWS's own conventions give, and an endpoint and a region unless `given` has them. */
export function withAwsSettings(given: Readonly<Record<string, string>>): Record<string, string> {
  const { env } = process
  const name = env.AWS_PROFILE || 'default'
  const profile = readProfile(name)
  const region = given['fs.s3a.endpoint.region'] || env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || ''
  // A role outranks keys that stand beside it, as in the SDK.
  const isIndirect = profile.aws_access_key_id
    ? Boolean(profile.role_arn && (profile.source_profile || profile.credential_source))
    : INDIRECT.some((key) => profile[key])
  const fromEnvironment = keysUnder(
    'aws.environment',
    env.AWS_ACCESS_KEY_ID,
    env.AWS_SECRET_ACCESS_KEY,
    env.AWS_SESSION_TOKEN,
  )
  const fromProfile = isIndirect
    ? { 'aws.profile.command': sdkCommand(name, region, given['fs.s3a.credentials'] === 'profile') }
    : keysUnder('aws.profile', profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token)
  // Settings travel to executors, so keys that the usual order would pass over are left out.
  const isReordered = Object.keys(given).some((key) => REORDERING.test(key))
  const hasKey = Boolean(given['fs.s3a.access.key'])
  return {
    'fs.s3a.endpoint': env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile.endpoint_url || '',
    ...given,
    'fs.s3a.endpoint.region': region,
    ...((isReordered || !hasKey) && fromEnvironment),
    ...((isReordered || !(hasKey || env.AWS_ACCESS_KEY_ID)) && fromProfile),
  }
}
