// Turns what Spark's side reports into a PairddError.

import { deserialize } from 'node:v8'
import { unpackThrown } from '../../codec/thrown'
import { type ErrorCode, PairddError } from '../../common/errors'
import { withoutUrlSecrets } from '../../common/url-secrets'
import type { Delay } from './relay'

const MOST_LINES = 12
const SEE_LOG = "Set spark.log.level to 'WARN' or 'INFO' to see Spark's log"

export function reportedFailure(code: string, detail: Buffer): unknown {
  if (code === 'thrown') return unpackThrown(deserialize(detail))
  const message = String(detail)
  if (code === 'resultTooLarge') {
    const advice = 'Stream it with `for await`, save it to files, or raise that setting and spark.driver.memory'
    return new PairddError('TOO_LARGE', `The result is too large for spark.driver.maxResultSize. ${advice}`)
  }
  if (code !== 'SPARK_FAILED' && code !== 'stackOverflow') return new PairddError(code as ErrorCode, message)
  const advice = code === 'stackOverflow' ? 'The lineage is too long: cut it with checkpoint()' : SEE_LOG
  return new PairddError('SPARK_FAILED', `Spark failed: ${withoutUrlSecrets(message)}\n${advice}`)
}

export function delayWarning(master: string, cause: Delay): string {
  if (cause === 'unreachable')
    return `A master of ${master} cannot be reached. Spark tries for a minute before it gives up`
  const advice = 'Check that it has workers, with cores and memory to spare, and that they can reach this machine'
  return `A job is waiting, as ${master} has given it no executor yet. ${advice}`
}

/** The lines of a log that may say what went wrong. */
export function complaintsIn(log: string): string {
  const lines = log.split('\n').filter((line) => /\S/.test(line) && !/^\s+(at |\.\.\. )|\bINFO\b/.test(line))
  return withoutUrlSecrets([...new Set(lines)].slice(-MOST_LINES).join('\n  '))
}

/** `reported` is what the JVM said before it ended, if anything. */
export function exitFailure(master: string, log: string, reported: unknown): PairddError {
  if (/UnsupportedClassVersionError|Unable to locate a Java Runtime|JAVA_HOME is not set/.test(log)) {
    return new PairddError(
      'SPARK_MISSING',
      `This Spark needs Java 17, or another version than it found:\n  ${complaintsIn(log)}`,
    )
  }
  const said = reported instanceof Error ? `${reported.message}\n` : ''
  return new PairddError(
    'SPARK_FAILED',
    `${said}The Spark driver for ${master} has stopped. Its log ends:\n  ${complaintsIn(log)}`,
  )
}
