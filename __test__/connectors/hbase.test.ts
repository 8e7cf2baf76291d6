// What needs no HBase. __test__/integration/hbase.test.ts has the rest.

import { once } from 'node:events'
import { createServer, type OutgoingHttpHeaders } from 'node:http'
import type { AddressInfo } from 'node:net'
import { inspect } from 'node:util'
import type { HBaseOptions } from 'pairdd'
import { expect, onTestFinished, test } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { expectFailure, expectRefusal, sharedContext, wrong } from '../support/api'
import { startScript } from '../support/process'

const sc = sharedContext()
const table = (options: HBaseOptions) => () => sc.hbaseTable('menu', options)

test.each(['', '.', '..', '-a', 'a/schema', 'a?b', 'a#b', 'a%2Fb', 'a b', 'a*', 'a:', ':a', 'a:b:c', 'a.b:c', 'a\n'])(
  'the table name %j is refused at once',
  (name) => {
    expectRefusal(() => sc.hbaseTable(name), /the table must be a name or 'namespace:name'/)
    expectRefusal(() => sc.parallelize([]).saveToHBase(name), /the table must be/)
  },
)

test.each<[unknown, RegExp]>([
  [null, /options must be an object/],
  [{ host: 'db' }, /no option "host".*url/],
  [{ url: 'localhost:8080' }, /url must be an http or https URL/],
  [{ url: 'http://localhost/?a=1' }, /no query/],
  [{ username: 'ann' }, /go together/],
  [{ username: 'a:b', password: '' }, /no colon/],
  [{ username: 'ann', password: '', headers: { Authorization: 'Bearer a' } }, /not both/],
  [{ headers: { a: 'b\r\nc: d' } }, /one line/],
  [{ headers: { Accept: 'text/xml' } }, /type or encoding/],
  [{ headers: new Map() }, /headers must be an object/],
  [{ url: 'https://localhost', ca: 'ca.pem' }, /text of certificates/],
  [{ ca: '-----BEGIN CERTIFICATE-----' }, /needs an https url/],
  [{ startRow: 1 }, /startRow must be well-formed text or bytes/],
  [{ stopRow: '\ud800' }, /stopRow must be/],
  [{ stopRow: Buffer.alloc(32_768) }, /at most 32767 bytes/],
  [{ startRow: 'b', stopRow: 'a' }, /must not come after/],
  [{ columns: [] }, /one or more names/],
  [{ columns: 'info' }, /an array/],
  [{ columns: [':name'] }, /'family:qualifier'/],
  [{ encoding: 'latin1' }, /"bytes", "utf8"/],
  [{ pageSize: 0 }, /pageSize/],
  [{ timeout: 0 }, /timeout/],
  [{ retries: -1 }, /retries/],
])('bad options are refused at once, case %#', (options, message) => {
  expectRefusal(table(wrong(options)), message)
})

test.each(['batchSize', 'batchBytes', 'signal', 'columns'])('a save refuses a bad %s at once', (option) => {
  expectRefusal(() => sc.parallelize([]).saveToHBase('menu', { [option]: 0 }), new RegExp(option))
})

test('a refusal never shows what may be a secret', () => {
  const secret = 'open-sesame'
  const calls = [
    table(wrong({ username: 'ann', password: [secret] })),
    table(wrong({ pasword: secret })),
    table({ url: `http://ann:${secret}@localhost` }),
    table({ headers: { authorization: `${secret}\n` } }),
    table({ ca: secret }),
    table(wrong([{ password: secret }, secret])),
    () => sc.hbaseTable(wrong({ password: secret })),
    () => sc.hbaseTable(`http://ann:${secret}@localhost/menu`),
  ]
  for (const call of calls) {
    expect(call).toThrow(
      expect.toSatisfy((error) => error.code === 'INVALID_ARGUMENT' && !inspect(error).includes(secret)),
    )
  }
})

test('with no gateway, an action fails without retrying, and names the address', async () => {
  const options = { url: `http://127.0.0.1:${await closedPort()}`, retries: 1000 }
  const address = new RegExp(`the table menu at ${options.url} cannot be reached.*ECONNREFUSED`)
  await expectFailure(sc.hbaseTable('menu', options).count(), 'IO_FAILED', address)
  await expectFailure(sc.parallelize([]).saveToHBase('menu', options), 'IO_FAILED', address)
})

test.each<[number, OutgoingHttpHeaders, string]>([
  [200, {}, '<html>Welcome</html>'],
  [200, {}, '{ "Region": [null] }'],
  [404, {}, '<html>No such page</html>'],
  [302, { location: '/elsewhere' }, ''],
])('another kind of server (%i %j %j) is not taken for a gateway, nor followed', async (status, headers, body) => {
  const paths: unknown[] = []
  const server = createServer((request, response) => {
    paths.push(request.url)
    response.writeHead(status, { ...headers, connection: 'close' }).end(body)
  })
  onTestFinished(() => void server.close())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`
  await expectFailure(sc.hbaseTable('menu', { url }).count(), 'IO_FAILED', /Is that the address of .* REST gateway/)
  expect(paths).toEqual(['/default%3Amenu/regions'])
})

test('a job that does not use HBase loads nothing for it', async () => {
  const { ended } = startScript(`
    await new SparkContext().range(0, 10).count()
    console.log(Object.keys(createRequire(import.meta.url).cache).filter((path) => /hbase/.test(path)))`)
  expect(await ended).toMatchObject({ code: 0, stdout: '[]\n' })
})
