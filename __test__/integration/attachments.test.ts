import { once } from 'node:events'
import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { SparkFiles } from 'pairdd'
import { expect, onTestFinished, test } from 'vitest'
import { expectFailure, expectRefusal } from '../support/api'
import { linkedProject, WHAT_APP_SEES, workIn, writeFiles } from '../support/attachments'
import { sharedClusterContext } from './cluster/support'

const sc = sharedClusterContext()

test('executors read their own copies of added files, also of one added after the first job', async () => {
  const directory = writeFiles({ 'a b#1%.txt': 'tea', 'lists/deep/jam.txt': 'jam' })
  const read = (name: string) => sc.range(0, 2, 1, 2).map(() => readFileSync(SparkFiles.get(name), 'utf8'))

  sc.addFile(join(directory, 'a b#1%.txt'))
  expect(await read('a b#1%.txt').collect()).toEqual(['tea', 'tea'])
  sc.addFile(join(directory, 'lists'), true)
  expect(await read('lists/deep/jam.txt').collect()).toEqual(['jam', 'jam'])

  const roots = sc.range(0, 1).map(() => SparkFiles.getRootDirectory())
  expect(await roots.first()).not.toBe(SparkFiles.getRootDirectory())
})

test('a script in an added directory can be run there', async () => {
  const tools = join(writeFiles({ 'tools/shout': '#!/bin/sh\ntr a-z A-Z\n' }), 'tools')
  chmodSync(join(tools, 'shout'), 0o755)
  sc.addFile(tools, true)

  expect(await sc.parallelize(['tea'], 1).pipe('./tools/shout').collect()).toEqual(['TEA'])
})

test('a source is read on executors, with an added package and the versions that it needs', async () => {
  workIn(linkedProject())
  sc.addPackage('@shop/app')

  const rdd = sc.fromSource({
    partitions: async () => [1, 2, 3],
    async *read(partition) {
      yield [[partition, SparkFiles.require('@shop/app')]]
    },
  })

  expect(await rdd.collect()).toEqual([1, 2, 3].map((partition) => [partition, WHAT_APP_SEES]))
})

test('an executor passes a large partition of a source on to a function of the whole', async () => {
  const rdd = sc.fromSource({
    partitions: () => [0],
    async *read() {
      for (let page = 0; page < 100; page++) yield ['x'.repeat(50_000)]
    },
  })

  expect(await rdd.mapPartitions((texts) => [[...texts].join('').length]).collect()).toEqual([5_000_000])
})

test('a directory reaches executors whatever its name, and one with no files is refused', async () => {
  sc.addFile(join(writeFiles({ 'a b#2%/menu.txt': 'tea' }), 'a b#2%'), true)
  expectRefusal(() => sc.addFile(writeFiles({}), true), /no file in/, 'PATH_NOT_FOUND')

  const listings = sc.parallelize(['a b#2%']).map((name) => readdirSync(SparkFiles.get(name)))

  expect(await listings.collect()).toEqual([['menu.txt']])
})

// Last, since Spark cannot forget a file that it failed to fetch.
test('Spark fetches a URL, and one that fails is named without its secret', async () => {
  const server = createServer(({ url }, response) => response.writeHead(url?.includes('menu') ? 200 : 404).end('tea'))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  const site = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  const menus = sc.range(0, 2, 1, 2).map(() => readFileSync(SparkFiles.get('menu.csv'), 'utf8'))

  sc.addFile(`${site}/menu.csv?token=s3cret`)
  expect(await menus.collect()).toEqual(['tea', 'tea'])

  sc.addFile(`${site}/gone.csv?token=s3cret`)
  const { message } = await expectFailure(menus.collect(), 'SPARK_FAILED', /gone\.csv/)
  expect(message).not.toContain('s3cret')
})
