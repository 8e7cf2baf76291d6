// Prints the commonest words of a file, a directory or a glob.
//
//   node examples/word-count.mjs [PATH]

import { fileURLToPath } from 'node:url'
import { PairddError, SparkContext } from 'pairdd'

// `npm start` runs in the package's folder, and notes here where it was typed.
if (process.env.npm_lifecycle_event === 'start' && process.env.INIT_CWD) process.chdir(process.env.INIT_CWD)

const path = process.argv[2] ?? fileURLToPath(new URL('../LICENSE', import.meta.url))
const sc = new SparkContext()

try {
  const commonest = await sc
    .textFile(path)
    .flatMap((line) => line.toLowerCase().split(/[^\p{L}\p{M}\p{N}]+/u))
    .filter((word) => word !== '')
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .takeOrdered(10, ([word, count]) => [-count, word])

  for (const [word, count] of commonest) console.log(`${String(count).padStart(8)} ${word}`)
} catch (error) {
  if (!(error instanceof PairddError)) throw error
  console.error(error.message)
  process.exitCode = 1
}
