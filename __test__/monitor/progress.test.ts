// Runs scripts on a real pseudo-terminal, made by `script`, and plays what they print onto a model of its screen.

import { spawnSync } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { scratchDirectory } from '../support/api'

const ESCAPE = '\x1b'
const BAR = /Stage 1: \w+.* \[[= -]+\] \d+\/\d+ tasks/

/** `slow` takes at least 1.6 s on two workers, however quick the machine. */
function scriptFile(body: string, conf: object): string {
  const file = join(scratchDirectory(), 'job.cjs')
  const lines = [
    `const { SparkContext } = require(${JSON.stringify(join(__dirname, '..', '..'))})`,
    `const sc = new SparkContext({ master: 'local[2]', conf: ${JSON.stringify(conf)} })`,
    'const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))',
    'const slow = sc.range(0, 8, 1, 8).mapPartitions((numbers) => pause(400).then(() => numbers))',
    `;(async () => {${body}})()`,
  ]
  writeFileSync(file, lines.join('\n'))
  return file
}

function onTerminal(body: string, conf = {}, TERM = 'xterm', isKilled = false): string {
  const command = [process.execPath, scriptFile(body, conf)]
  const quoted = command.map((word) => `'${word}'`).join(' ')
  const args = process.platform === 'darwin' ? ['-q', '/dev/null', ...command] : ['-qec', quoted, '/dev/null']
  const { status, stdout, error } = spawnSync('script', args, {
    encoding: 'utf8',
    env: { ...process.env, TERM },
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  expect({ error, status }).toEqual({ error: undefined, status: isKilled ? expect.any(Number) : 0 })
  return stdout
}

/** What is left on the screen. An escape that it does not know stays there, and fails the test. */
function screenOf(output: string): string {
  const lines: string[] = []
  let [row, column] = [0, 0]
  let saved = [0, 0]
  for (const [token] of output.matchAll(new RegExp(`${ESCAPE}(?:[DM78]|\\[K)|[^]`, 'g'))) {
    const line = lines[row] ?? ''
    if (token === '\r') column = 0
    else if (token === '\n' || token === `${ESCAPE}D`) row++
    else if (token === `${ESCAPE}M`) row--
    else if (token === `${ESCAPE}7`) saved = [row, column]
    else if (token === `${ESCAPE}8`) [row, column] = saved
    else if (token === `${ESCAPE}[K`) lines[row] = line.slice(0, column)
    else lines[row] = line.padEnd(column).slice(0, column) + token + line.slice(++column)
  }
  return lines.join('\n').trimEnd()
}

test('a long job shows a bar, which is gone afterwards, and an unfinished line is left whole', () => {
  const output = onTerminal(`
    process.stdout.write('Counting... ')
    console.log(String(await slow.count()))
    console.log(String(sc.status().jobs.length), String(Object.hasOwn(process.stdout, 'write')))`)
  expect(output).toMatch(BAR)
  expect(output).toMatch(/records\/s/)
  expect(screenOf(output)).toBe('Counting... 8\n0 false')
})

test("the bar garbles no output, the driver's or a worker's, and moves no function off the workers", () => {
  const output = onTerminal(`
    sc.status()
    const first = slow.foreach((n) => console.log('line ' + n))
    await pause(1100)
    console.error('note')
    await Promise.all([first, slow.count()])
    console.log(sc.status().jobs[1].stages[0].functions[0].place)`)
  expect(output).toMatch(BAR)
  const expected = [...Array.from({ length: 8 }, (_, n) => `line ${n}`), 'note', 'worker']
  expect(screenOf(output).split('\n').sort()).toEqual(expected)
})

test('the bar is erased when a job is cancelled, and when the process exits during one', () => {
  const output = onTerminal(`
    const stuck = sc.range(0, 1, 1, 1).mapPartitions(() => pause(60_000))
    const untilBar = async () => { while (!Object.hasOwn(process.stderr, 'write')) await pause(20) }
    const job = stuck.count().catch((error) => console.log(error.code))
    await untilBar()
    sc.cancelAllJobs()
    await job
    stuck.count()
    await untilBar()
    process.exit(0)`)
  expect(output).toMatch(BAR)
  expect(screenOf(output)).toBe('CANCELLED')
})

test('there is no bar in the first half second, or while a loop holds a job open', () => {
  const output = onTerminal(`
    const now = performance.now
    performance.now = () => 0
    await slow.take(1)
    performance.now = now
    for await (const n of sc.range(0, 1, 1, 1)) await pause(800)`)
  expect(output).toBe('')
})

test('there is no bar when it is turned off, on a dumb terminal, or in a pipe', () => {
  const body = 'await slow.take(2)'
  expect(onTerminal(body, { 'spark.ui.showConsoleProgress': false })).toBe('')
  expect(onTerminal(body, {}, 'dumb')).toBe('')
  const piped = spawnSync(process.execPath, [scriptFile(body, { 'spark.ui.showConsoleProgress': true })])
  expect([piped.status, `${piped.stdout}${piped.stderr}`]).toEqual([0, ''])
})

test('a signal that ends the process takes the bar away', () => {
  const body = `
    setInterval(() => Object.hasOwn(process.stderr, 'write') && process.kill(process.pid, 'SIGINT'), 50)
    console.log(await slow.count())`
  const output = onTerminal(body, {}, 'xterm', true)
  expect(output).toMatch(BAR)
  expect(screenOf(output)).toBe('')
})
