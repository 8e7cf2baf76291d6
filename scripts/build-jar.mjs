// Builds dist/pairdd-spark.jar from jvm/, unless it is up to date. Maven fetches the Spark that it is compiled against.

import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

const root = fileURLToPath(new URL('..', import.meta.url))
const jar = join(root, 'dist', 'pairdd-spark.jar')
const pom = join(root, 'jvm', 'pom.xml')
const dependencies = join(root, '.cache', 'jar-dependencies')
const fetched = join(dependencies, '.installed')
const sources = readdirSync(join(root, 'jvm', 'src'), { recursive: true })
  .filter((name) => name.endsWith('.java'))
  .map((name) => join(root, 'jvm', 'src', name))

function isNewer(made, from) {
  return existsSync(made) && from.every((path) => statSync(path).mtimeMs <= statSync(made).mtimeMs)
}

function run(program, ...args) {
  const inJdk = join(process.env.JAVA_HOME ?? '.', 'bin', program)
  execFileSync(existsSync(inJdk) ? inJdk : program, args, { stdio: ['ignore', 2, 2] })
}

function build() {
  if (!isNewer(fetched, [pom])) {
    rmSync(dependencies, { recursive: true, force: true })
    run('mvn', '-B', '-q', '-f', pom, 'dependency:copy-dependencies', `-DoutputDirectory=${dependencies}`)
    writeFileSync(fetched, '')
  }
  const work = mkdtempSync(join(root, '.cache', 'jar-'))
  try {
    const classes = join(work, 'classes')
    // Spark 3.5 still runs on Java 8.
    const checks = ['--release', '8', '-Xlint:all,-options,-classfile,-path,-serial', '-Werror', '-proc:none']
    run('javac', '-J-XX:TieredStopAtLevel=1', ...checks, '-cp', join(dependencies, '*'), '-d', classes, ...sources)
    run('jar', 'cf', join(work, 'made.jar'), '-C', classes, '.')
    mkdirSync(join(root, 'dist'), { recursive: true })
    renameSync(join(work, 'made.jar'), jar)
  } finally {
    rmSync(work, { recursive: true, force: true })
  }
}

try {
  if (!isNewer(jar, [pom, ...sources])) build()
} catch (error) {
  console.error(error.code === 'ENOENT' ? `The Spark bridge needs a JDK and Maven: ${error.message}` : error.message)
  process.exit(1)
}
