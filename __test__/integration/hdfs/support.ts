// Hadoop's mini cluster: HDFS at once, and YARN on request. Cluster.java lists what it can be asked.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ensureHadoop } from '../../../scripts/hadoop.mjs'
import { type Server, start } from '../../../scripts/servers.mjs'
import { QUICK_JVM } from '../../../scripts/spark-cluster.mjs'
import { jdk } from '../../../scripts/spark-env.mjs'

export interface Hadoop extends Server {
  readonly url: string
}

/** `ha` gives it two NameNodes and three DataNodes. */
export async function startHadoop(topology: 'single' | 'ha' = 'single'): Promise<Hadoop> {
  const jars = await ensureHadoop()
  const data = mkdtempSync(join(tmpdir(), 'pairdd-hdfs-'))
  const options = ['-Xmx1g', '--add-opens=java.base/java.lang=ALL-UNNAMED', `-Djava.io.tmpdir=${data}`]
  const program = ['-cp', join(jars, '*'), join(__dirname, 'Cluster.java'), data, topology]
  const server = await start(jdk('java'), [...QUICK_JVM.split(' '), ...options, ...program])
  return {
    ...server,
    url: topology === 'ha' ? 'hdfs://pair' : `hdfs://localhost:${server.greeting}`,
    async stop() {
      await server.stop()
      rmSync(data, { recursive: true, force: true })
    },
  }
}
