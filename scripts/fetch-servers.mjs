// Downloads the servers of the integration tests, which otherwise each do so when they first need one.

import { ensureCassandra } from './cassandra.mjs'
import { ensureHadoop } from './hadoop.mjs'
import { ensureHBase } from './hbase.mjs'
import { ensureSpark, OLDEST_SPARK } from './spark-env.mjs'

await ensureSpark()
await ensureSpark(OLDEST_SPARK)
await ensureCassandra()
await ensureHBase()
await ensureHadoop()
