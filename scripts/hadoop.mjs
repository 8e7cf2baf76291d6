// The jars of Hadoop's mini cluster, for the integration tests.

import { fileURLToPath } from 'node:url'
import { copyJars, installed } from './servers.mjs'

const PROJECT = fileURLToPath(new URL('../__test__/integration/hdfs', import.meta.url))

/** Downloads them unless that was done, and gives their directory. */
export function ensureHadoop() {
  return installed('hadoop', (directory) => copyJars(PROJECT, directory))
}
