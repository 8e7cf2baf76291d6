// A real Apache Spark for the benchmark and the integration tests: the `pyspark` package, in a venv under .cache/.

import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

export const NEWEST_SPARK = '4.3.0'
export const OLDEST_SPARK = '3.5.10'

/**
 * Installs PySpark unless it is there already. Needs Python 3.10 and Java 17, or later ones.
 * @param {string} [version]
 * @returns {Promise<{ python: string, sparkHome: string }>} the venv's interpreter, and the directory that holds
 *   Spark's `bin` and `jars`
 */
export async function ensureSpark(version = NEWEST_SPARK) {
  const venv = fileURLToPath(new URL(`../.cache/pyspark-${version}`, import.meta.url))
  const python = process.platform === 'win32' ? join(venv, 'Scripts', 'python.exe') : join(venv, 'bin', 'python')
  await run(jdk('java'), ['-version'], 'Spark needs Java 17 or later, on the PATH or under JAVA_HOME')
  const installed = existsSync(python) ? await findSparkHome(python).catch(() => undefined) : undefined
  if (installed !== undefined) return { python, sparkHome: installed }

  console.error(`Installing PySpark ${version} (up to 500 MB) into ${venv}`)
  await run(process.env.PYTHON ?? 'python3', ['-m', 'venv', venv], 'Spark needs Python 3.10 or later, with venv')
  const install = ['install', '--quiet', '--no-compile', `pyspark==${version}`]
  await run(python, ['-m', 'pip', ...install], 'Could not install PySpark')
  return { python, sparkHome: await findSparkHome(python) }
}

/** The command for one of the JDK's tools, as Spark would find it. */
export function jdk(tool) {
  return process.env.JAVA_HOME ? join(process.env.JAVA_HOME, 'bin', tool) : tool
}

async function findSparkHome(python) {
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
