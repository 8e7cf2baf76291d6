import { spawnSync } from 'node:child_process'
import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { SparkContext } from 'pairdd'
import { expect, test, vi } from 'vitest'
import { isOwnHost } from '../../dist/monitor/ui/hosts'
import { expectRefusal, ownContext, scratchDirectory } from '../support/api'
import { ask, contextWithPage } from '../support/ui'

const root = join(__dirname, '..', '..')

function runScript(body: string): { status: number | null; stdout: string; stderr: string } {
  const file = join(scratchDirectory(), 'job.cjs')
  writeFileSync(file, `const { SparkContext } = require(${JSON.stringify(root)})\n;(async () => {${body}})()`)
  const { status, stdout, stderr } = spawnSync(process.execPath, [file], { encoding: 'utf8', timeout: 50_000 })
  return { status, stdout, stderr }
}

test('the page is off unless asked for, and then nothing of it is loaded', () => {
  const result = runScript(`
    const sc = new SparkContext()
    sc.longAccumulator('named')
    await sc.range(0, 10).map((n) => [n % 2, n]).reduceByKey((a, b) => a + b).cache().count()
    const loaded = Object.keys(require.cache).filter((file) => /dist.(monitor|ui)\\b/.test(file))
    console.log(await sc.uiWebUrl, loaded)`)
  expect(result).toEqual({ status: 0, stdout: 'undefined []\n', stderr: '' })
})

test('a script exits by itself with the page on and a connection open', () => {
  const result = runScript(`
    const sc = new SparkContext({ conf: { 'spark.ui.enabled': true, 'spark.ui.port': 0 } })
    const { port } = new URL(await sc.uiWebUrl)
    const idle = require('node:net').connect(port, '127.0.0.1')
    await require('node:events').once(idle, 'connect')
    idle.unref()
    console.log(await sc.range(0, 10).count())`)
  expect(result).toEqual({ status: 0, stdout: '10\n', stderr: '' })
})

test('a port in use is passed over, and stop() frees it', async () => {
  const first = await contextWithPage()
  const { hostname, port } = new URL(first.url)
  const second = await contextWithPage({ 'spark.ui.port': port })
  expect(hostname).toBe('127.0.0.1')
  expect(Number(new URL(second.url).port)).toBeGreaterThan(Number(port))

  await first.sc.stop()
  expect(await first.sc.uiWebUrl).toBeUndefined()
  expect((await contextWithPage({ 'spark.ui.port': port })).url).toBe(first.url)
})

test('a context can be stopped before its page is up', async () => {
  await expect(ownContext({ 'spark.ui.enabled': true, 'spark.ui.port': 0 }).stop()).resolves.toBeUndefined()
})

test('a page that cannot be served is a warning, and jobs run all the same', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {})
  await contextWithPage({ 'spark.ui.port': 65535 })
  const { sc, url } = await contextWithPage({ 'spark.ui.port': 65535 })
  expect(url).toBeUndefined()
  expect(warn).toHaveBeenCalledWith(expect.stringMatching(/web page is off.*EADDRINUSE/), 'PairddWarning')
  expect(await sc.range(0, 3).count()).toBe(3)
  warn.mockRestore()
})

test.each(['', '0', 'my-laptop'])('%j is refused as an address to bind to', (address) => {
  expectRefusal(() => new SparkContext({ conf: { 'pairdd.ui.bindAddress': address } }), /bindAddress.*IP address/)
})

test('the JSON routes give the figures of status()', async () => {
  const { sc, url } = await contextWithPage()
  const total = sc.longAccumulator('total')
  const numbers = sc.range(0, 100).cache()
  await numbers.foreach((n) => total.add(n))
  const json = async (path: string): Promise<unknown> => JSON.parse((await ask(url, path)).body)

  const status = sc.status()
  const [{ stages, ...summary }] = status.jobs
  expect(await json('/api/status')).toStrictEqual(status)
  expect(await json('/api/overview?unused')).toStrictEqual({ ...status, jobs: [summary] })
  expect(await json('/api/jobs/1')).toStrictEqual({ ...summary, stages })
  expect([status.cached[0].rdd, status.accumulators[0].value]).toEqual([numbers.id, total.value])
})

test('every file of the page is served under a strict policy, and names no other site', async () => {
  const { url } = await contextWithPage()
  for (const name of readdirSync(join(root, 'web'))) {
    const { status, headers, body } = await ask(url, name === 'index.html' ? '/' : `/${name}`)
    expect([status, body]).toEqual([200, readFileSync(join(root, 'web', name), 'utf8')])
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/)
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*/)
    expect(headers['x-content-type-options']).toBe('nosniff')
    expect(headers['access-control-allow-origin']).toBeUndefined()
    expect(body.replaceAll('http://www.w3.org/2000/svg', '')).not.toMatch(/https?:/)
  }
  expect(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).files).toContain('web')
})

test('nothing else is served, and only to GET', async () => {
  const { url } = await contextWithPage()
  for (const path of ['/missing', '/../package.json', '/%zz', '//', '/api/jobs/7', '/api/jobs/x']) {
    expect((await ask(url, path)).status, path).toBe(404)
  }
  for (const method of ['POST', 'PUT', 'DELETE', 'OPTIONS']) {
    expect(await ask(url, '/api/status', { method })).toMatchObject({ status: 405, headers: { allow: 'GET' } })
  }
})

test('a request under a foreign host name is refused', async () => {
  const { url } = await contextWithPage()
  for (const host of ['localhost:4040', 'LOCALHOST', '127.0.0.1:9', '[::1]:4040']) {
    expect((await ask(url, '/api/status', { host })).status, host).toBe(200)
  }
  for (const host of ['site.example', 'localhost.example:4040', '127.0.0.1.example', 'a@localhost', '192.0.2.1']) {
    expect((await ask(url, '/api/status', { host })).status, host).toBe(403)
  }
})

test('bound beyond loopback, it answers to addresses but still not to foreign names', () => {
  const hosts = ['192.0.2.1:4040', '[2001:db8::1]', 'localhost', 'site.example', '', undefined]
  expect(hosts.map((host) => isOwnHost(host, '0.0.0.0'))).toEqual([true, true, true, false, false, false])
})

test('secrets in settings and URLs are not shown, wherever they turn up', async () => {
  const { sc, url } = await contextWithPage({ 'fs.s3a.secret.key': 'sesame/1', 'my.other.setting': 'unlisted' })
  const text = 'sesame/1 s3a://me:hun/ter2@bucket/a https://site.example/b?signature=abcdef'
  sc.setJobGroup(text, text)
  const seen = sc.collectionAccumulator<string>(text)
  seen.add(text)
  const kept = sc.parallelize([text]).setName(text).cache()
  await kept.filter((line) => line !== 'sesame/1').count()
  await expect(kept.map((line) => BigInt(line)).count()).rejects.toThrow('sesame/1')

  const { body } = await ask(url, '/api/status')
  expect(body).not.toMatch(/sesame|hun\/|ter2|abcdef|unlisted/)
  const shown = '*** s3a://***@bucket/a https://site.example/b?***'
  expect(JSON.parse(body)).toMatchObject({
    cached: [{ rdd: kept.id, name: shown }],
    accumulators: [{ id: seen.id, name: shown }],
    jobs: [{ description: shown }, { failure: { message: expect.stringContaining(shown) } }],
  })
})
