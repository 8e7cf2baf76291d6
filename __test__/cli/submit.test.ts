import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bin, outcomeOf, pairdd, root, run, scratch, start } from './support'

/** Submits the first of the files, from a folder where pairdd is not installed. */
function submit(files: Record<string, string>, options: string[] = [], args: string[] = []) {
  return pairdd(['submit', ...options, Object.keys(files)[0], ...args], { cwd: scratch(files) })
}

const succeeded = (stdout: string) => ({ stdout, stderr: '', code: 0 })
const IMPORT = "import { SparkContext } from 'pairdd'\n"
const REQUIRE = "const { SparkContext } = require('pairdd')\n"

test('--help and --version answer on standard output', async () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))

  expect(await pairdd(['--version'])).toEqual(succeeded(`${version}\n`))
  expect(await pairdd(['--help'])).toEqual(succeeded(expect.stringContaining('pairdd submit')))
  expect(await pairdd(['shell', '-h'])).toEqual(succeeded(expect.stringContaining('--master')))
})

test.each([
  [[], 'Give a command'],
  [['run'], 'no command run'],
  [['submit'], 'needs a file'],
  [['shell', 'job.ts'], 'use submit'],
  [['shell', '--cores', '2'], 'no option --cores'],
  [['shell', '--master'], '--master needs a value'],
  [['shell', '--name', '--master', 'local'], '--name needs a value'],
  [['shell', '--conf', 'pairdd.memory'], 'KEY=VALUE'],
  [['shell', '--conf', 'pairdd.memory=lots'], 'pairdd.memory'],
  [['submit', '--master', 'locale', 'job.ts'], 'locale'],
])('pairdd %j is refused in one line, with exit code 2', async (args, problem) => {
  const { stdout, stderr, code } = await pairdd(args)

  expect(stderr.trimEnd().split('\n')).toEqual([expect.stringContaining(problem)])
  expect({ stdout, code }).toEqual({ stdout: '', code: 2 })
})

test.each([
  ['job.ts', `${IMPORT}const n: number = await new SparkContext().range(0, 3).count()\nconsole.log(n)`],
  ['job.mts', `${IMPORT}console.log(await new SparkContext().range(0, 3).count() satisfies number)`],
  ['job.mjs', `${IMPORT}console.log(await new SparkContext().range(0, 3).count())`],
  ['job.ts', `${REQUIRE}new SparkContext().range(0, 3).count().then((n: number) => console.log(n))`],
  ['job.cts', "import p = require('pairdd')\nnew p.SparkContext().range(0, 3).count().then(console.log)"],
  ['job.js', `${REQUIRE}if (require.main === module) new SparkContext().range(0, 3).count().then(console.log)`],
])('%s runs in a project fresh from `npm init` (%#)', async (name, code) => {
  expect(await submit({ [name]: code, 'package.json': '{ "type": "commonjs" }' })).toEqual(succeeded('3\n'))
})

test('a TypeScript job may import as tsc allows, and its lambdas are still compiled or shipped', async () => {
  const outcome = await submit({
    'my jobs #1/job.ts': `
      import { PairRDD, SparkContext } from 'pairdd'
      import { Parity, parityOf } from './lib'
      import { Box } from './box.js'
      const pairs: PairRDD<Parity, number> = new SparkContext().range(0, 200000).map((n) => [parityOf(n), n])
      const areas = pairs.mapValues((n) => new Box(n % 3).area())
      console.log(areas.explain().match(/\\[(native|worker|driver)\\]/g)?.join(' '))
      console.log(await areas.reduceByKey((a, b) => a + b).sortByKey().collect())`,
    'my jobs #1/lib/index.ts': `
      export enum Parity { Even = 'even', Odd = 'odd' }
      export const parityOf = (n: number): Parity => (n % 2 === 0 ? Parity.Even : Parity.Odd)`,
    'my jobs #1/box.ts':
      'export class Box { constructor(private side: number) {} area() { return Number(this.side.toPrecision(1)) ** 2 } }',
  })

  expect(outcome).toEqual(succeeded("[native] [worker]\n[ [ 'even', 166665 ], [ 'odd', 166666 ] ]\n"))
})

test('what follows the file goes to the job', async () => {
  const files = { 'job.ts': 'console.log(process.argv.slice(2))' }

  expect(await submit(files, [], ['a b', '--master', '--help'])).toEqual(succeeded("[ 'a b', '--master', '--help' ]\n"))
})

test("the options are defaults, which a context's own override", async () => {
  const job = `${IMPORT}
    const conf = { 'spark.default.parallelism': 7, 'spark.app.name': 'conf' }
    for (const options of [undefined, { master: 'local', appName: 'code' }, { conf }]) {
      const sc = new SparkContext(options)
      console.log(sc.master, sc.appName, sc.defaultParallelism)
    }`
  const options = [
    '--master=local[3]',
    '--name',
    'a=b',
    '-c',
    'spark.master=local',
    '-c',
    'spark.default.parallelism=5',
  ]

  expect(await submit({ 'job.mjs': job }, options)).toEqual(
    succeeded('local[3] a=b 5\nlocal code 5\nlocal[3] conf 7\n'),
  )
})

test('a failed job names the lines of the TypeScript source, and exits with 1', async () => {
  const { stderr, code } = await submit({
    'job.ts': `${IMPORT}interface Row {
        n: number
      }
      enum Limit { Most = 1 }
      await new SparkContext().range(0, 3).map((n): Row => {
        if (n > Limit.Most) throw new RangeError('too many')
        return { n }
      }).collect()`,
  })

  expect(stderr).toMatch(/^PairddError \[USER_FUNCTION_FAILED\]: map at \S+job\.ts:6 /)
  expect(stderr).toMatch(/Caused by RangeError: too many\n.*job\.ts:7:/)
  expect(stderr).not.toContain('dist/')
  expect(code).toBe(1)
})

test.each(['job.ts', 'job.cts', 'job.mjs', 'job.cjs'])('a syntax error in %s is located', async (name) => {
  const outcome = await submit({ [name]: 'const a = 1\nconst b = = 2' })

  expect(outcome).toEqual({ stdout: '', stderr: expect.stringContaining(`${name}:2`), code: 1 })
})

test.each([
  ['process.exitCode = 3', 3],
  ["Promise.reject(new Error('unobserved'))", 1],
  ["setTimeout(() => { throw 'late' })", 1],
  ['await new Promise(() => {})', 13],
  ["process.on('uncaughtException', () => process.exit(4)); throw new Error()", 4],
])('the exit code of `%s` is %i', async (job, expected) => {
  expect((await submit({ 'job.ts': job })).code).toBe(expected)
})

test('a missing job is named', async () => {
  const outcome = await pairdd(['submit', 'absent.ts'])

  expect(outcome).toEqual({ stdout: '', stderr: expect.stringMatching(/no file \S+absent\.ts\n$/), code: 1 })
})

const LINES = 100_000
const PRINT = `await new SparkContext().range(0, ${LINES}, 1, 8).foreach(console.log)`
const COUNTING = `let n = 0; await new SparkContext().range(0, ${LINES}).foreach(() => console.log(n++))`

test.each([
  ['node', '"$NODE" job.mjs', `import { SparkContext } from ${JSON.stringify(join(root, 'dist/index.js'))}\n${PRINT}`],
  ['submit, then process.exit', '"$NODE" "$PAIRDD" submit job.mjs', `${IMPORT}${PRINT}; process.exit()`],
  ['submit, on the driver', '"$NODE" "$PAIRDD" submit job.mjs', `${IMPORT}${COUNTING}; process.exit()`],
  ['the shell', '"$NODE" "$PAIRDD" shell -c spark.ui.port=0 < job.mjs', PRINT],
])('foreach(console.log) loses no line in a slow pipe: %s', async (_, command, job) => {
  const options = { cwd: scratch({ 'job.mjs': job }), env: { NODE: process.execPath, PAIRDD: bin } }

  const { stdout } = await run('sh', ['-c', `${command} | (sleep 1; sort -n)`], options)

  const lines = stdout.trimEnd().split('\n')
  expect(lines.length).toBe(LINES)
  expect(lines.findIndex((line, i) => line !== String(i))).toBe(-1)
})

test('a job ends quietly when its reader has gone', async () => {
  const cwd = scratch({ 'job.mjs': `${IMPORT}await new SparkContext().range(0, 1e12).foreach(console.log)` })
  const child = start(process.execPath, [bin, 'submit', 'job.mjs'], { cwd })
  const ended = outcomeOf(child)

  await once(child.stdout, 'data')
  child.stdout.destroy()

  expect(await ended).toMatchObject({ stderr: '', code: 141 })
})
