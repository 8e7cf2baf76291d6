// A real standalone Spark cluster on this machine's loopback, for the integration tests and the benchmark.
//
//   node scripts/spark-cluster.mjs [--version 3.5.10] [--workers 2] [--cores 1]
//
// prints the variables that lead to it, and stays up until it is interrupted.

import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { ensureSpark } from './spark-env.mjs'

const HOST = '127.0.0.1'
const START_TIMEOUT_MS = 180_000

/** A JVM with these starts in about half the time, and runs long jobs slowly. */
export const QUICK_JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Xshare:auto -XX:-UsePerfData'

/** Keeps a driver on loopback, with no page. */
export const LOOPBACK_CONF = {
  'spark.driver.host': HOST,
  'spark.driver.bindAddress': HOST,
  'spark.ui.enabled': 'false',
}

/** Small JVMs, and no long wait for the shuffle files of an executor that has gone. */
export const QUICK_CONF = {
  'spark.driver.memory': '512m',
  'spark.driver.extraJavaOptions': QUICK_JVM,
  'spark.executor.memory': '512m',
  'spark.executor.extraJavaOptions': QUICK_JVM,
  'spark.shuffle.io.retryWait': '1s',
  'spark.shuffle.io.maxRetries': '1',
}

/**
 * Runs its arguments as a process group, with their output on ours. When its input closes, as it does however the
 * caller ends, it kills that group and removes the directory `$0`.
 */
const GUARD = `set -m
"$@" </dev/null 2>&1 &
exec >/dev/null 2>&1
read -r
kill -KILL -- -$!
wait
rm -rf "$0"`

/**
 * Starts a master and its workers. None of them, and no executor, outlives the caller.
 * @param {{ version?: string, workers?: number, cores?: number, quick?: boolean }} [options] `cores` is what each
 *   worker offers, and so the number of applications that fit at once. Without `quick`, `conf` leaves the JVMs of an
 *   application at Spark's defaults.
 * @returns {Promise<{ master: string, sparkHome: string, conf: Record<string, string>, stop(): Promise<void> }>}
 *   `conf` gives an application one executor of one core on each worker
 */
export async function startCluster({ version, workers = 2, cores = 1, quick = true } = {}) {
  const { sparkHome } = await ensureSpark(version)
  const daemons = []
  const stop = async () => void (await Promise.all(daemons.map((daemon) => daemon.stop())))
  const start = (name, args, readyLine) => {
    daemons.push(startDaemon(sparkHome, name, args, readyLine))
    return daemons.at(-1).ready
  }
  try {
    const [master] = await start('master.Master', [], /(?<=Starting Spark master at )spark:\/\/[\d.:]+/)
    const offer = ['--cores', String(cores), '--memory', `${4 * cores}g`, master]
    await Promise.all(Array.from({ length: workers }, () => start('worker.Worker', offer, /Successfully registered/)))
    const conf = {
      ...LOOPBACK_CONF,
      ...(quick && QUICK_CONF),
      'spark.cores.max': String(workers),
      'spark.executor.cores': '1',
      'spark.scheduler.minRegisteredResourcesRatio': '1',
    }
    return { master, sparkHome, conf, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

/** The variables by which the integration tests find `cluster`. */
export function environmentOf({ master, sparkHome, conf }) {
  return { PAIRDD_TEST_MASTER: master, SPARK_HOME: sparkHome, PAIRDD_TEST_CONF: JSON.stringify(conf) }
}

function startDaemon(sparkHome, name, args, readyLine) {
  const directory = mkdtempSync(join(tmpdir(), 'pairdd-cluster-'))
  const command = [join(sparkHome, 'bin', 'spark-class'), `org.apache.spark.deploy.${name}`]
  const address = ['--host', HOST, '--port', '0', '--webui-port', '0']
  const guard = spawn('bash', ['-c', GUARD, directory, ...command, ...address, ...args], {
    cwd: directory,
    // Out of reach of a signal to the caller's group, which would leave nobody to clear up.
    detached: true,
    stdio: ['pipe', 'pipe', 'ignore'],
    env: {
      ...process.env,
      SPARK_HOME: sparkHome,
      SPARK_LOCAL_IP: HOST,
      SPARK_LOCAL_HOSTNAME: HOST,
      SPARK_WORKER_DIR: join(directory, 'work'),
      SPARK_LOCAL_DIRS: join(directory, 'local'),
      SPARK_LAUNCHER_OPTS: QUICK_JVM,
      SPARK_DAEMON_MEMORY: '256m',
      SPARK_DAEMON_JAVA_OPTS: `${QUICK_JVM} -Djava.io.tmpdir=${directory} -Dspark.master.rest.enabled=false`,
    },
  })
  const closed = once(guard, 'close')
  return {
    ready: lineMatching(guard.stdout, readyLine, name),
    async stop() {
      guard.stdin.end()
      await closed
    },
  }
}

/** Goes on reading `output` afterwards, so that its writer never blocks. */
function lineMatching(output, pattern, name) {
  return new Promise((resolve, reject) => {
    let log = ''
    const fail = (reason) => reject(new Error(`Spark's ${name} ${reason}:\n${log}`))
    setTimeout(fail, START_TIMEOUT_MS, 'did not start in time').unref()
    const lines = createInterface(output).on('close', () => fail('stopped'))
    lines.on('line', (line) => {
      log = `${log}${line}\n`.slice(-4000)
      const match = pattern.exec(line)
      if (match !== null) resolve(match)
    })
  })
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const text = { type: 'string' }
  const {
    version,
    workers = 2,
    cores = 1,
  } = parseArgs({ options: { version: text, workers: text, cores: text } }).values
  const cluster = await startCluster({ version, workers: Number(workers), cores: Number(cores) })
  for (const [name, value] of Object.entries(environmentOf(cluster))) console.log(`export ${name}='${value}'`)
}
