// Ranks pages by the links between them. Each line of the input is one link: `from to`.
//
//   pairdd submit examples/pagerank.mts [PATH] [ROUNDS]

import { fileURLToPath } from 'node:url'
import { HashPartitioner, SparkContext } from 'pairdd'

const DAMPING = 0.85

const sc = new SparkContext()
const path = process.argv[2] ?? fileURLToPath(new URL('data/links.txt', import.meta.url))
const rounds = Number(process.argv[3] ?? 20)

// The links and the ranks share a partitioner, so joining them shuffles nothing.
const partitioner = new HashPartitioner(sc.defaultParallelism)

const links = sc
  .textFile(path)
  .map((line) => line.trim().split(/\s+/))
  .filter((fields) => fields.length === 2)
  .map(([from, to]) => [from, to])
  .distinct()

// Every page with its targets, including the pages that are only linked to.
const pages = links
  .cogroup(
    links.map(([from, to]) => [to, from]),
    partitioner,
  )
  .mapValues(([targets]) => targets)
  .cache()
const pageCount = await pages.count()

let ranks = pages.mapValues(() => 1 / pageCount)
for (let round = 0; round < rounds; round++) {
  const received = pages
    .join(ranks)
    .flatMap(([, [targets, rank]]) => targets.map((to): [string, number] => [to, (DAMPING * rank) / targets.length]))
    .reduceByKey((a, b) => a + b, partitioner)

  // What did not follow a link, through damping or from a page with none, is shared by all.
  const share = (1 - (await received.values().sum())) / pageCount
  ranks = pages.leftOuterJoin(received).mapValues(([, rank]) => share + (rank ?? 0))
}

for (const [page, rank] of await ranks.top(10, ([, rank]) => rank)) console.log(`${rank.toFixed(4)} ${page}`)
