// Finds the user's Spark and Java, and pairdd's jar.

import { spawnSync } from 'node:child_process'
import { existsSync, realpathSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { PairddError } from '../../common/errors'

const GET_SPARK =
  'Install Spark 3.5 or 4 with `pip install pyspark`, or unpack a release from https://spark.apache.org/downloads.html ' +
  'and set SPARK_HOME to its directory'
const FIND_PYSPARK = 'import importlib.util as u; print(u.find_spec("pyspark").submodule_search_locations[0])'

export const DIST: string = join(__dirname, '..', '..')

export interface Installation {
  readonly submit: string
  /** Absent if `submit` is to find it. */
  readonly home: string | undefined
  readonly jar: string
}

function onPath(program: string): string | undefined {
  const directories = (process.env.PATH ?? '').split(delimiter).filter(Boolean)
  return directories.map((directory) => join(directory, program)).find(existsSync)
}

function pysparkHome(): string | undefined {
  for (const python of [process.env.PYSPARK_DRIVER_PYTHON, process.env.PYSPARK_PYTHON, 'python3', 'python']) {
    // From the root, since Python would import from the working directory first.
    const found = python ? spawnSync(python, ['-c', FIND_PYSPARK], { encoding: 'utf8', cwd: '/' }) : undefined
    if (found?.status === 0) return found.stdout.trim()
  }
  return undefined
}

let foundHome: { readonly path: string | undefined } | undefined

/** Spark's directory, wherever `findInstallation` would find it. Looking takes a Python, so it is done once. */
export function sparkHome(): string | undefined {
  if (process.env.SPARK_HOME) return process.env.SPARK_HOME
  const submit = onPath('spark-submit')
  foundHome ??= { path: pysparkHome() ?? (submit && dirname(dirname(realpathSync(submit)))) }
  return foundHome.path
}

/** `need` begins the sentence that says what is missing. */
export function findInstallation(need: string): Installation {
  const missing = (what: string): PairddError => new PairddError('SPARK_MISSING', `${need} needs ${what}`)
  if (process.platform === 'win32') throw missing('Linux or macOS. On Windows, run the script under WSL')

  const { SPARK_HOME, JAVA_HOME } = process.env
  const home = SPARK_HOME || pysparkHome()
  const submit = home ? join(home, 'bin', 'spark-submit') : onPath('spark-submit')
  if (!submit) throw missing(`Apache Spark, and none was found. ${GET_SPARK}`)
  if (!existsSync(submit)) throw missing(`Apache Spark, and there is no ${submit}. ${GET_SPARK}`)

  // Spark's own settings may say where Java is.
  const mayBeSet = home && existsSync(join(process.env.SPARK_CONF_DIR ?? join(home, 'conf'), 'spark-env.sh'))
  if (!mayBeSet && !(JAVA_HOME ? existsSync(join(JAVA_HOME, 'bin', 'java')) : onPath('java'))) {
    const where = JAVA_HOME ? `JAVA_HOME (${JAVA_HOME}) has none` : 'there is none on the PATH'
    throw missing(
      `Java, and ${where}. Install Java 17, for instance from https://adoptium.net, and set JAVA_HOME to it`,
    )
  }

  const jar = join(DIST, 'pairdd-spark.jar')
  if (!existsSync(jar)) {
    throw missing("pairdd's jar, which this build lacks. Install a JDK and Maven, and build or install pairdd again")
  }
  return { submit, home, jar }
}
