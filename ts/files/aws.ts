// AWS's environment variables and profiles, under the names that Hadoop gives the same settings.

import { readFileSync } from 'node:fs'
import { homedir } from 'node:os'
import { join } from 'node:path'

type Section = Record<string, string | undefined>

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
    const setting = /^\s*(\w+)\s*=(.*)/.exec(line)
    if (heading) isInside = heading[1].trim().replace(/\s+/g, ' ') === title
    else if (isInside && setting) section[setting[1].toLowerCase()] = setting[2].trim()
  }
  return section
}

function readProfile(): Section {
  const { AWS_PROFILE, AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env
  const name = AWS_PROFILE || 'default'
  const inHome = (file: string): string => join(homedir(), '.aws', file)
  return {
    ...readSection(AWS_CONFIG_FILE || inHome('config'), name === 'default' ? name : `profile ${name}`),
    ...readSection(AWS_SHARED_CREDENTIALS_FILE || inHome('credentials'), name),
  }
}

/** Fills in what `given` leaves out. A key, its secret and its token always come from one place. */
export function withAwsSettings(given: Readonly<Record<string, string>>): Record<string, string> {
  const { env } = process
  const profile = readProfile()
  const [id, secret, token] =
    [
      [given['fs.s3a.access.key'], given['fs.s3a.secret.key'], given['fs.s3a.session.token']],
      [env.AWS_ACCESS_KEY_ID, env.AWS_SECRET_ACCESS_KEY, env.AWS_SESSION_TOKEN],
      [profile.aws_access_key_id, profile.aws_secret_access_key, profile.aws_session_token],
    ].find(([candidate]) => candidate) ?? []
  return {
    'fs.s3a.endpoint': env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL || profile.endpoint_url || '',
    'fs.s3a.endpoint.region': env.AWS_REGION || env.AWS_DEFAULT_REGION || profile.region || '',
    ...given,
    'fs.s3a.access.key': id ?? '',
    'fs.s3a.secret.key': secret ?? '',
    'fs.s3a.session.token': token ?? '',
  }
}
