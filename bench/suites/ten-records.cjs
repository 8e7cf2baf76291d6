const { SparkContext } = require('../../dist')

new SparkContext()
  .parallelize(['tea', 'jam', 'tea', 'ham', 'tea', 'jam', 'egg', 'tea', 'ham', 'egg'])
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .collect()
  .then((counts) => {
    if (counts.length !== 4) throw new Error(`wrong answer: ${JSON.stringify(counts)}`)
  })
