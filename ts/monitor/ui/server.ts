// Serves the web page. Neither the server nor an open browser keeps the process alive.

import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import type { PageSettings } from '../../common/settings'
import type { Monitor } from '../index'
import { hostFor, isOwnHost } from './hosts'
import { type Reply, refusal, replyTo } from './routes'

const PORTS_TRIED = 100
const LAST_PORT = 65535

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With these the browser refuses to parse any string as HTML.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
]

const HEADERS = {
  allow: 'GET',
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
}

export class PageServer {
  /** Never rejects: a page that cannot be served is a warning, and has no URL. */
  readonly url: Promise<string | undefined>
  readonly #server: Server
  readonly #monitor: Monitor
  readonly #bindAddress: string

  constructor(monitor: Monitor, { port, bindAddress }: PageSettings) {
    this.#monitor = monitor
    this.#bindAddress = bindAddress
    this.#server = createServer((request, response) => this.#answer(request, response)).unref()
    this.#server.on('connection', (socket) => socket.unref())
    // Failing to accept a connection, as when file descriptors run out, must not end the user's job.
    this.#server.on('error', () => {})
    this.url = this.#listen(port).catch((error: Error) => {
      process.emitWarning(`The web page is off, as it could not be served: ${error.message}`, 'PairddWarning')
      return undefined
    })
  }

  async #listen(first: number): Promise<string> {
    const last = first === 0 ? 0 : Math.min(first + PORTS_TRIED - 1, LAST_PORT)
    for (let port = first; ; port++) {
      try {
        // Without `exclusive`, the processes of a cluster would share one port.
        await once(this.#server.listen({ port, host: this.#bindAddress, exclusive: true }), 'listening')
        return `http://${hostFor(this.#bindAddress)}:${(this.#server.address() as AddressInfo).port}`
      } catch (error) {
        if (port === last || (error as NodeJS.ErrnoException).code !== 'EADDRINUSE') throw error
      }
    }
  }

  #answer(request: IncomingMessage, response: ServerResponse): void {
    const started = performance.now()
    const { status, type, body } = this.#reply(request)
    response.writeHead(status, {
      ...HEADERS,
      'content-type': `${type}; charset=utf-8`,
      // The page asks less often when answers are costly.
      'server-timing': `reply;dur=${(performance.now() - started).toFixed(1)}`,
    })
    response.end(body)
  }

  #reply({ headers, method, url = '/' }: IncomingMessage): Reply {
    if (!isOwnHost(headers.host, this.#bindAddress)) return refusal(403, 'This page is not served under that host name')
    if (method !== 'GET') return refusal(405, 'Only GET is allowed')
    try {
      return replyTo(url.split('?')[0], this.#monitor)
    } catch (error) {
      return refusal(500, `The page failed: ${error instanceof Error ? error.message : 'no reason was given'}`)
    }
  }

  async stop(): Promise<void> {
    await this.url
    // The port is free at once. Waiting for 'close' could be waiting on sockets that do not keep the process alive.
    this.#server.close()
    this.#server.closeAllConnections()
  }
}
