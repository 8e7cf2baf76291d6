// The job that every kind of cluster is given.

import { readdirSync } from 'node:fs'
import type { PairRDD, SparkContext } from 'pairdd'
import { expect } from 'vitest'
import { fileOf, freePath, savedText } from '../../files/support'
import { upTo } from '../../support/api'
import type { Hadoop } from '../hdfs/support'
import { commandOf } from './processes'

/** 2.7 MB, which is three blocks of the tests' HDFS. */
const LINES = upTo(150_000).map((n) => `the mot-é${n % 1000} w${(n * n) % 7919}`)

function expectedCounts(): Map<string, number> {
  const counts = new Map<string, number>()
  for (const word of LINES.join(' ').split(' ')) counts.set(word, (counts.get(word) ?? 0) + 1)
  return counts
}

function countWords(sc: SparkContext, path: string): PairRDD<string, number> {
  return sc
    .textFile(path, 3)
    .flatMap((line) => line.split(' '))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b, 2)
}

export async function expectWordCount(sc: SparkContext): Promise<void> {
  const counts = await countWords(sc, fileOf('words.txt', LINES.join('\n'))).collect()
  expect(counts.toSorted()).toEqual([...expectedCounts()].sort())
}

export async function expectWordCountOnHdfs(sc: SparkContext, hadoop: Hadoop): Promise<void> {
  const [input, output, copy] = ['/user/hadoop/words.txt', '/user/hadoop/counts', freePath()]
  await hadoop.ask('put', fileOf('words.txt', LINES.join('\n')), input)
  await countWords(sc, input).saveAsTextFile(output)
  await hadoop.ask('get', output, copy)
  expect(readdirSync(copy).sort()).toEqual(['_SUCCESS', 'part-00000', 'part-00001'])
  const lines = [...expectedCounts()].map((pair) => JSON.stringify(pair))
  expect(savedText(copy).trimEnd().split('\n').sort()).toEqual(lines.sort())
}

/** The command line of the JVM under which a task of `sc` runs. */
export async function executorCommand(sc: SparkContext): Promise<string> {
  const parents = sc.range(0, 1, 1, 1).map(() => process.ppid)
  return commandOf(await parents.first())
}
