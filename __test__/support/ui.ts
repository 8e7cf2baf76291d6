// What the tests of the monitor and the web page share.

import { type IncomingHttpHeaders, request } from 'node:http'
import type { Conf, JobStatus, SparkContext } from 'pairdd'
import { ownContext } from './api'

export interface Answer {
  readonly status: number | undefined
  readonly headers: IncomingHttpHeaders
  readonly body: string
}

/** A context for one test, with its page on any free port. */
export async function contextWithPage(conf: Conf = {}, master?: string): Promise<{ sc: SparkContext; url: string }> {
  const sc = ownContext({ 'spark.ui.enabled': true, 'spark.ui.port': 0, ...conf }, master)
  return { sc, url: (await sc.uiWebUrl) as string }
}

/** A context for one test that records its jobs. */
export function recordingContext(conf: Conf = {}, master?: string): SparkContext {
  const sc = ownContext(conf, master)
  sc.status()
  return sc
}

export function lastJob(sc: SparkContext): JobStatus {
  return sc.status().jobs.at(-1) as JobStatus
}

/** Unlike `fetch`, it sends the path and the `Host` header as they are given. */
export function ask(url: string, path: string, options: { method?: string; host?: string } = {}): Promise<Answer> {
  const { method, host } = options
  return new Promise((resolve, reject) => {
    request(url, { path, method, agent: false, headers: host === undefined ? {} : { host } }, async (response) => {
      const body = Buffer.concat(await response.toArray()).toString()
      resolve({ status: response.statusCode, headers: response.headers, body })
    })
      .on('error', reject)
      .end()
  })
}

/** A promise that a function on the driver can wait for, to hold its job open. */
export function gate(): { opened: Promise<void>; open: () => void } {
  let open = (): void => {}
  const opened = new Promise<void>((resolve) => {
    open = resolve
  })
  return { opened, open }
}
