// What the server answers: the page's files, and the monitor's figures as JSON.

import { readdirSync, readFileSync } from 'node:fs'
import { extname, join } from 'node:path'
import type { Monitor } from '../index'

export interface Reply {
  readonly status: number
  readonly type: string
  readonly body: string
}

const WEB_DIRECTORY = join(__dirname, '..', '..', '..', 'web')
const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.mjs': 'text/javascript',
  '.svg': 'image/svg+xml',
}

/** By the path of their URL. What a request asks for is never used as the name of a file. */
let files: Map<string, Reply> | undefined

function readFiles(): Map<string, Reply> {
  const names = readdirSync(WEB_DIRECTORY).filter((name) => extname(name) in TYPES)
  return new Map(
    names.map((name) => [
      name === 'index.html' ? '/' : `/${name}`,
      { status: 200, type: TYPES[extname(name)], body: readFileSync(join(WEB_DIRECTORY, name), 'utf8') },
    ]),
  )
}

export function refusal(status: number, message: string): Reply {
  return { status, type: 'text/plain', body: `${message}\n` }
}

function json(value: object): Reply {
  return { status: 200, type: 'application/json', body: JSON.stringify(value) }
}

export function replyTo(path: string, monitor: Monitor): Reply {
  if (path === '/api/status') return json(monitor.status())
  if (path === '/api/overview') return json(monitor.overview())
  const [, id] = /^\/api\/jobs\/(\d+)$/.exec(path) ?? []
  if (id !== undefined) {
    const job = monitor.job(Number(id))
    return job ? json(job) : refusal(404, 'No such job is in the history')
  }
  files ??= readFiles()
  return files.get(path) ?? refusal(404, 'Not found')
}
