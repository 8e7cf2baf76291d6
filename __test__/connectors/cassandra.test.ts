// What needs no server. __test__/integration/cassandra.test.ts has the rest.

import { spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { inspect } from 'node:util'
import type { CassandraOptions } from 'pairdd'
import { expect, test } from 'vitest'
import { closedPort } from '../../scripts/servers.mjs'
import { expectFailure, expectRefusal, ownContext, scratchDirectory, sharedContext, wrong } from '../support/api'
import { startScript } from '../support/process'

const sc = sharedContext()
const table = (options: CassandraOptions) => () => sc.cassandraTable('shop', 'menu', options)

test.each([
  ['n > 1 --', /comment/],
  ['n > 1 // all', /comment/],
  ['n > 1 /*', /comment/],
  ['n > 1; DROP TABLE menu', /cannot have ;/],
  ["item = 'tea", /never closed/],
  ["item = 'tea''", /never closed/],
  ['item = $$tea', /never closed/],
  ['"item = 1', /never closed/],
  ['n > 1) AND (n < 2', /closes nothing/],
  ['n IN (1', /lacks a \)/],
  ['n > 1 AND', /needs a relation/],
  [' ', /needs a relation/],
  ['n > 1 OR n < 0', /AND only/],
  ['n > 1 limit 5', /cannot have limit/],
  ['n = 1 ORDER BY day', /cannot have BY/],
  ['n > 1 ALLOW FILTERING', /always added/],
  ['token(n) > 5', /range of tokens/],
  ['n > ?', /1 of \?, but values has 0/],
])('the condition %j is refused at once', (where, message) => {
  expectRefusal(table({ where }), message)
})

test('a bad name, option or setting is refused at once', () => {
  expectRefusal(() => sc.cassandraTable('', 'menu'), /keyspace/)
  expectRefusal(() => sc.parallelize([]).saveToCassandra('shop', wrong(undefined)), /table/)
  expectRefusal(() => sc.parallelize([]).saveToCassandra('shop', 'menu', { concurrency: 0 }), /concurrency/)
  for (const timestamp of [-1, -1n, 0.5, 2n ** 63n]) {
    expectRefusal(() => sc.parallelize([]).saveToCassandra('shop', 'menu', { timestamp }), /timestamp/)
  }
  expectRefusal(table(wrong({ host: 'db' })), /no option "host".*hosts/)
  expectRefusal(table({ columns: ['a', 'a'] }), /columns/)
  expectRefusal(table({ values: [1] }), /no where/)
  expectRefusal(table({ username: 'ann' }), /both/)
  expectRefusal(table({ tls: { ca: 'ca.pem' } }), /ca must be a file's contents/)
  const withConf = (conf: Record<string, string>) => () => ownContext(conf).cassandraTable('shop', 'menu')
  expectRefusal(withConf({ 'spark.cassandra.connection.port': 'high' }), /spark\.cassandra\.connection\.port/)
  const java = {
    'spark.cassandra.connection.ssl.enabled': 'true',
    'spark.cassandra.connection.ssl.trustStore.path': 'a',
  }
  expectRefusal(withConf(java), /trustStore.*option tls/)
})

test('a refusal never shows what may be a secret', () => {
  const secret = 'open-sesame'
  const calls = [
    table(wrong({ username: 'ann', password: [secret] })),
    table(wrong({ pasword: secret })),
    table({ hosts: [`ann:${secret}@db`] }),
    table({ tls: { key: secret } }),
    table(wrong({ tls: secret })),
    table(wrong([{ password: secret }, secret])),
    () => sc.cassandraTable('shop', wrong({ password: secret })),
  ]
  for (const call of calls) {
    expect(call).toThrow(
      expect.toSatisfy((error) => error.code === 'INVALID_ARGUMENT' && !inspect(error).includes(secret)),
    )
  }
})

test('with no server, an action fails and names the address', async () => {
  const port = await closedPort()
  const address = new RegExp(`shop\\.menu: Cassandra at 127\\.0\\.0\\.1:${port} cannot be reached.*ECONNREFUSED`)
  await expectFailure(sc.cassandraTable('shop', 'menu', { port }).count(), 'IO_FAILED', address)
  await expectFailure(sc.parallelize([]).saveToCassandra('shop', 'menu', { port }), 'IO_FAILED', address)
})

test('a job that does not use Cassandra loads nothing for it', async () => {
  const { ended } = startScript(`
    await new SparkContext().range(0, 10).count()
    console.log(Object.keys(createRequire(import.meta.url).cache).filter((path) => /cassandra/.test(path)))`)
  expect(await ended).toMatchObject({ code: 0, stdout: '[]\n' })
})

test('the driver is not installed with pairdd, and a job that needs it says how to get it', () => {
  const { dependencies, peerDependenciesMeta } = JSON.parse(readFileSync('package.json', 'utf8'))
  expect(peerDependenciesMeta['cassandra-driver']).toEqual({ optional: true })
  const project = scratchDirectory()
  const link = (from: string, name: string): void => {
    const to = join(project, 'node_modules', name)
    mkdirSync(dirname(to), { recursive: true })
    symlinkSync(resolve(from), to, 'junction')
  }
  link('dist', 'pairdd/dist')
  for (const name of Object.keys(dependencies)) link(`node_modules/${name}`, name)
  const job = "new (require('pairdd/dist').SparkContext)().cassandraTable('shop', 'menu')"
  const { stderr } = spawnSync(process.execPath, ['--preserve-symlinks', '-e', job], { cwd: project, encoding: 'utf8' })
  expect(stderr).toMatch(/npm install cassandra-driver.*PACKAGE_MISSING/s)
})
