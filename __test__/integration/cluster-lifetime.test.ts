// No process outlives the script that caused it.

import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import type { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { freePath } from '../files/support'
import { type Running, startScript } from '../support/process'
import { allEnded, descendantRunning, descendantsOf } from './cluster/processes'
import { clusterOptions } from './cluster/support'
import { caughtIn, newTrap } from './cluster/trap'

function startOnCluster(body: string): Running {
  return startScript(`
    import { existsSync, writeFileSync } from 'node:fs'
    const sc = new SparkContext(${JSON.stringify(clusterOptions())})
    ${body}`)
}

const withDescendants = (pids: number[]) => pids.flatMap((pid) => [pid, ...descendantsOf(pid)])

test('killing the driver ends its JVM, the executors, an endless loop and a piped command', async () => {
  const traps = [newTrap(), newTrap()]
  const { child, ended } = startOnCluster(`
    const [looping, piping] = ${JSON.stringify(traps)}.map((trap) =>
      sc.range(0, 1, 1, 1).map(() => (writeFileSync(trap, String(process.pid)), 'a line')))
    await Promise.all([looping.foreach(() => { for (;;); }), piping.pipe('sleep 1000').count()])`)
  const [looping, piping] = await Promise.all(traps.map((trap) => caughtIn(trap, ended)))
  await descendantRunning(piping.node, /^sleep 1000$/)
  await descendantRunning(Number(child.pid), /SparkSubmit/)
  const processes = withDescendants([Number(child.pid), looping.executor, piping.executor])

  child.kill('SIGKILL')

  await allEnded(processes)
})

test('a script that ends without stop() exits by itself, and leaves no process', async () => {
  const leave = freePath()
  const { child, printed, ended } = startOnCluster(`
    console.log(JSON.stringify(await sc.range(0, 4, 1, 4).map(() => process.ppid).distinct().collect()))
    while (!existsSync(${JSON.stringify(leave)})) await new Promise((wake) => setTimeout(wake, 50))`)
  const [[executors]] = await Promise.all([once(child.stdout as Readable, 'data'), printed('\n')])
  await descendantRunning(Number(child.pid), /SparkSubmit/)
  const processes = withDescendants([Number(child.pid), ...JSON.parse(executors)])

  writeFileSync(leave, '')

  expect(await ended).toEqual({ code: 0, signal: null, stdout: executors, stderr: '' })
  await allEnded(processes)
})
