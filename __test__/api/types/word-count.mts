import { SparkContext } from 'pairdd'

const sc = new SparkContext()
const counts = await sc
  .textFile('books/*.txt')
  .flatMap((line) => line.split(' '))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .collect()
await sc.stop()

counts satisfies [string, number][]
