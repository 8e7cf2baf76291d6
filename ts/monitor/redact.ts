// Text from users' code and data is bounded, and cleared of the secrets we know of, before it is kept.

import { HIDDEN, withoutUrlSecrets } from '../common/url-secrets'

/** Gives at most `limit` characters that are safe to show. */
export type Redactor = (text: string, limit?: number) => string

const SECRET_NAME = /secret|password|token|access.?key|encryption.?key/i
/** Hiding anything shorter would hide parts of ordinary words. */
const SHORTEST_SECRET = 4
const DEFAULT_LIMIT = 300
/** How far past the limit to look, so that a secret across it is not cut in two and missed. */
const OVERLAP = 4096

type Variables = Readonly<Record<string, string | undefined>>

export function redactorFor(conf: Variables, env: Variables = process.env): Redactor {
  const given = [...Object.entries(conf), ...Object.entries(env).filter(([name]) => name.startsWith('AWS_'))]
  const secrets = given
    .flatMap(([name, value = '']) => (SECRET_NAME.test(name) && value.length >= SHORTEST_SECRET ? [value] : []))
    .sort((a, b) => b.length - a.length)
  return (text, limit = DEFAULT_LIMIT) => {
    let safe = text
    for (const secret of secrets) safe = safe.replaceAll(secret, HIDDEN)
    safe = safe.slice(0, limit + OVERLAP)
    if (safe.includes('://')) safe = withoutUrlSecrets(safe)
    if (text.length <= limit) return safe
    // A slice would keep the whole of a long string alive.
    return Buffer.from(safe.length > limit ? `${safe.slice(0, limit - 1)}…` : safe).toString()
  }
}
