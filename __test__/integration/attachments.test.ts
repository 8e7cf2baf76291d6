import { chmodSync, readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { SparkFiles } from 'pairdd'
import { expect, test } from 'vitest'
import { expectRefusal } from '../api-support'
import { linkedProject, WHAT_APP_SEES, workIn, writeFiles } from '../attachments-support'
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
