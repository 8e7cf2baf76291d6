// Where Spark and Hadoop keep their settings on this machine.

import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { PairddError } from './errors'

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' }

export function sparkConfDirectory(sparkHome: string | undefined): string | undefined {
  return process.env.SPARK_CONF_DIR || (sparkHome && join(sparkHome, 'conf')) || undefined
}

/** The directory under `HADOOP_HOME`, unless `HADOOP_CONF_DIR` names another. */
export function hadoopHomeConf(): string | undefined {
  const { HADOOP_CONF_DIR, HADOOP_HOME } = process.env
  const directory = !HADOOP_CONF_DIR && HADOOP_HOME ? join(HADOOP_HOME, 'etc', 'hadoop') : undefined
  return directory && existsSync(directory) ? directory : undefined
}

function unescaped(text: string): string {
  return text.replace(/\\(?:u([\da-fA-F]{4})|(.))/g, (_, code: string | undefined, letter: string) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : (ESCAPES[letter] ?? letter),
  )
}

/** The format of `java.util.Properties`. Values are trimmed, as Spark trims them. */
function parseProperties(text: string): Record<string, string> {
  const entries: [string, string][] = []
  let entry = ''
  for (const line of [...text.split(/\r\n?|\n/), ''].map((each) => each.trimStart())) {
    if (entry === '' && /^([#!]|$)/.test(line)) continue
    // An odd number of backslashes at its end joins a line to the next.
    const isContinued = /(?<!\\)(\\\\)*\\$/.test(line)
    entry += isContinued ? line.slice(0, -1) : line
    if (isContinued) continue
    const [, key = '', value = ''] = /^((?:\\.|[^\\=:\s])*)\s*[=:]?(.*)$/s.exec(entry) ?? []
    entries.push([unescaped(key), unescaped(value).trim()])
    entry = ''
  }
  return Object.fromEntries(entries)
}

/** What `spark-defaults.conf` sets, if the directory has one. */
export function sparkDefaults(directory: string | undefined): Record<string, string> {
  const path = directory && join(directory, 'spark-defaults.conf')
  if (!path || !existsSync(path)) return {}
  try {
    return parseProperties(readFileSync(path, 'utf8'))
  } catch (cause) {
    throw new PairddError('IO_FAILED', `Cannot read ${path}, which may say where files are to go`, { cause })
  }
}
