// Stands between a client and the real gateway, to watch their traffic, to break it, and to ask for a login.

import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import * as http from 'node:http'
import * as https from 'node:https'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { run } from '../../../scripts/servers.mjs'
import { scratchDirectory } from '../../support/api'

/** The gateway is served below this path, as proxies often do. */
const PREFIX = '/gateway/hbase'
const PASSPHRASE = 'loopback-only'

/** What becomes of an answer that the gateway has given: it ends halfway, never comes, or is replaced by a status. */
export type Fault = 'cut' | 'silence' | number | undefined

export interface Proxy {
  readonly url: string
  /** The size of each answer to a request for more than one cell. */
  readonly pages: number[]
  /** The size of each write. */
  readonly writes: number[]
  /** Told of each of those pages and writes, from 1. The answer waits for it. */
  onAnswer: (nth: number) => Fault | Promise<Fault>
  /** The `authorization` header that it insists on. */
  login?: string
  /** Ends every connection, and takes no more. */
  goDown(): void
}

/** For one test. With `tls` it speaks HTTPS. */
export async function proxyTo(gateway: string, tls?: https.ServerOptions): Promise<Proxy> {
  async function relay(request: http.IncomingMessage, response: http.ServerResponse): Promise<unknown> {
    const { method, headers, url = '' } = request
    const body = await buffer(request)
    if (!url.startsWith(PREFIX)) return response.writeHead(404).end()
    if (proxy.login !== undefined && headers.authorization !== proxy.login) {
      // A careless server repeats what it was sent.
      const [kind, token] = String(headers.authorization).split(' ')
      const sent = kind === 'Basic' ? `${token} ${Buffer.from(token, 'base64')}` : token
      return response.writeHead(401).end(`javax.security.auth.login.LoginException: not ${sent}`)
    }
    const forwarded = http.request(gateway + url.slice(PREFIX.length), { method, headers, agent: false }).end(body)
    const [answer] = (await once(forwarded, 'response')) as [http.IncomingMessage]
    const content = await buffer(answer)
    let nth = 0
    if (method === 'PUT') nth = proxy.writes.push(body.length)
    else if (/\?c=(?!1$)/.test(url)) nth = proxy.pages.push(content.length)
    const fault = nth > 0 ? await proxy.onAnswer(nth) : undefined
    if (fault === 'silence') return
    if (typeof fault === 'number') return response.writeHead(fault).end()
    response.writeHead(answer.statusCode as number, answer.headers)
    if (fault === undefined) return response.end(content)
    if (content.length === 0) return response.destroy()
    return response.write(content.subarray(0, content.length >> 1), () => response.destroy())
  }

  const listener = tls ? https.createServer(tls) : http.createServer()
  listener.on('request', (request, response) => relay(request, response).catch(() => response.destroy()))
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const proxy: Proxy = {
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${(listener.address() as AddressInfo).port}${PREFIX}`,
    pages: [],
    writes: [],
    onAnswer: () => undefined,
    goDown() {
      listener.close()
      listener.closeAllConnections()
    },
  }
  onTestFinished(proxy.goDown)
  return proxy
}

/** A self-signed key for 127.0.0.1, and its certificate. */
export async function newIdentity(): Promise<{ tls: https.ServerOptions; ca: string }> {
  const store = join(scratchDirectory(), 'proxy.p12')
  const keytool = (words: string) =>
    run('keytool', [...words.split(' '), '-alias', 'proxy', '-keystore', store, '-storepass', PASSPHRASE])
  await keytool('-genkeypair -keyalg EC -dname CN=proxy -ext san=ip:127.0.0.1')
  const { stdout: ca } = await keytool('-exportcert -rfc')
  return { tls: { pfx: readFileSync(store), passphrase: PASSPHRASE }, ca }
}
