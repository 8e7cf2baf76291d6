// A real Apache Spark for the benchmark and the integration tests: the `pyspark` package, in a venv under .cache/.

import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

const PYSPARK_VERSION = '4.3.0'

const venv = fileURLToPath(new URL(`../.cache/pyspark-${PYSPARK_VERSION}`, import.meta.url))
const python = process.platform === 'win32' ? join(venv, 'Scripts', 'python.exe') : join(venv, 'bin', 'python')

/**
 * Installs PySpark unless it is there already. Needs Python 3.10 and Java 17, or later ones.
 * @returns {Promise<{ python: string, sparkHome: string }>} the venv's interpreter, and the directory that holds
 *   Spark's `bin` and `jars`
 */
export async function ensureSpark() {
  const java = process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', 'java') : 'java'
  await run(java, ['-version'], 'Spark needs Java 17 or later, on the PATH or under JAVA_HOME')
  const installed = existsSync(python) ? await findSparkHome().catch(() => undefined) : undefined
  if (installed !== undefined) return { python, sparkHome: installed }

  console.error(`Installing PySpark ${PYSPARK_VERSION} (about 500 MB) into ${venv}`)
  await run(process.env.PYTHON ?? 'python3', ['-m', 'venv', venv], 'Spark needs Python 3.10 or later, with venv')
  await run(python, ['-m', 'pip', 'install', '--quiet', `pyspark==${PYSPARK_VERSION}`], 'Could not install PySpark')
  return { python, sparkHome: await findSparkHome() }
}

async function findSparkHome() {
  const script = 'import importlib.metadata as m; print(m.distribution("pyspark").locate_file("pyspark"))'
  return (await run(python, ['-c', script], 'PySpark is not installed')).trim()
}

async function run(command, args, failure) {
  try {
    return (await promisify(execFile)(command, args)).stdout
  } catch (cause) {
    throw new Error(`${failure}: ${cause.message}`, { cause })
  }
}
