import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parseEntry } from '../../dist/cli/shell/parse'
import { bin, type Options, outcomeOf, pairdd, root, scratch, start } from './support'

const SHELL = ['shell', '--conf', 'spark.ui.port=0']
const shell = (input: string, options?: Options) => pairdd(SHELL, { input, ...options })

/** The lines printed for input that must succeed. */
async function answers(input: string, options?: Options): Promise<string[]> {
  const { stdout, stderr, code } = await shell(input, options)
  expect({ stderr, code }).toEqual({ stderr: '', code: 0 })
  return stdout.trimEnd().split('\n')
}

test('a pipe gets results only: an action without await, and an RDD as Spark prints it', async () => {
  const printed = await answers(`
    const numbers = sc.parallelize([1, 2, 3])
    numbers.map((x) => x * 2)
    _.collect()
    await numbers.count()
    { a: 1, b: 'two' }`)

  expect(printed).toEqual(['MapPartitionsRDD[1] at map at <console>:1', '[ 2, 4, 6 ]', '3', "{ a: 1, b: 'two' }"])
})

test('each statement ends before the next begins', async () => {
  const input = `
    sc.range(0, 300000).saveAsTextFile('a'); sc.textFile('a').saveAsTextFile('b')
    sc.textFile('b').count()
    'last'`

  expect(await answers(input, { cwd: scratch() })).toEqual(['300000', "'last'"])
})

test('a statement may span lines', async () => {
  const printed = await answers(`
    const total = await sc
      .range(0, 4)

      // squares
      .map((x) => {
        return x * x
      })
      .sum()
    if (total > 100) console.log('large')
    else console.log(total)
    try { var late = await sc.range(0, 2).count() }
    catch {}
    late
      + 1
    \`a
b\``)

  expect(printed).toEqual(['14', '3', 'a', 'b'])
})

test('no beginning of a valid program is taken for a mistake', () => {
  for (const file of ['examples/pagerank.mts', 'ts/cli/shell/parse.ts', 'ts/cli/command.ts', 'ts/api/context.ts']) {
    const lines = readFileSync(join(root, file), 'utf8').split('\n').slice(0, 150)
    for (let end = 1; end <= lines.length; end++) {
      const parsed = parseEntry(lines.slice(0, end).join('\n'))
      if ('error' in parsed) expect(parsed.isIncomplete, `${file}:${end}: ${parsed.error}`).toBe(true)
    }
  }
})

test('lambdas that use what the prompt defined are compiled or shipped', async () => {
  const printed = await answers(`
    const skip = new Set([0, 1])
    function double(x: number) { return x * 2 }
    const offset = await sc.range(0, 5).count(), shift = (x) => x + offset
    const { length: width } = await sc.range(0, 3).collect()
    class Box { constructor(readonly x: number) {} area() { return this.x * width } }
    import { basename } from 'node:path'
    const rdd = sc.range(0, 200000)
      .filter((x) => !skip.has(x))
      .map((x) => shift(double(x)))
      .map((x) => new Box(Number(basename('a/' + x))).area())
    rdd.explain().match(/\\[(native|worker|driver)\\]/g).join(' ')
    rdd.sum()
    import threads from 'node:worker_threads'
    rdd.filter(() => threads.isMainThread && width > 0).count()`)

  let sum = 0
  for (let x = 2; x < 200_000; x++) sum += (x * 2 + 5) * 3
  expect(printed).toEqual(["'[native] [native] [worker]'", String(sum), '0'])
})

test('a name may be declared again, and a lambda then sees the new value', async () => {
  const printed = await answers(`
    const factor = 2
    const scaled = sc.range(0, 200000).map((x) => x * factor)
    scaled.max()
    const factor = await sc.range(0, 3).count()
    scaled.max()
    let seen = 0, unset
    sc.range(0, 10).foreach(() => { seen++ })
    const crypto = 'mine'
    enum Size { Small, Large }
    namespace Units { export const one = 1 }
    [seen, unset, crypto, Size.Large * Units.one]`)

  expect(printed).toEqual(['399998', '599997', "[ 10, undefined, 'mine', 1 ]"])
})

test('the prompt can import and require from the current folder', async () => {
  const cwd = scratch({ 'a.ts': 'export const a: number = 1', 'b.cjs': 'exports.b = 2', 'c.mjs': 'export default 3' })
  const input = `
    import { a } from './a.ts'
    import { SparkContext, type RDD } from 'pairdd'
    const { b } = require('./b.cjs')
    const { default: c } = await import('./c.mjs')
    [a, b, c, sc instanceof SparkContext].join()`

  expect(await answers(input, { cwd })).toEqual(["'1,2,3,true'"])
})

test('the options reach sc, and the page is on unless it is turned off', async () => {
  const input = '[sc.master, sc.appName, typeof (await sc.uiWebUrl)].join()'
  const options = ['--master', 'local[3]', '--name', 'mine', '--conf', 'spark.ui.enabled=false']

  expect(await answers(input)).toEqual(["'local[*],pairdd shell,string'"])
  expect((await pairdd(['shell', ...options], { input })).stdout).toBe("'local[3],mine,undefined'\n")
})

test.each([
  ['a failed job', "sc.parallelize(['{']).map(JSON.parse).collect()", 'Line 2 of the input: PairddError [USER_FUNC'],
  ['a syntax error', '1 +* 2', 'Line 2 of the input: SyntaxError'],
  ['a thrown value', 'throw 5', 'Uncaught 5'],
  ['a job that fails unobserved', 'const job = sc.emptyRDD().first()', 'EMPTY_RDD'],
  ['a promise that cannot settle', 'new Promise(() => {})', 'could settle'],
  ['taking a name that the shell needs', 'const process = (x) => x', 'Choose another name'],
  ['importing what is not there', "import { nothing } from 'node:fs'", 'has no export `nothing`'],
])('after %s the shell goes on, and exits with 1', async (_, statement, message) => {
  const { stdout, stderr, code } = await shell(`1\n${statement}\nsc.range(0, 2).count()`)

  expect(stderr).toContain(message)
  expect(stderr).not.toContain('dist')
  expect({ stdout, code }).toEqual({ stdout: '1\n2\n', code: 1 })
})

test.each(['1 +* 2', "const text = 'no end"])('no part of a function runs when it holds `%s`', async (mistake) => {
  const { stdout, code } = await shell(`function f() {\n  ${mistake}\n  console.log('inside')\n}\n2`)

  expect({ stdout, code }).toEqual({ stdout: '2\n', code: 1 })
})

test('input that stops in the middle of a statement is a failure', async () => {
  expect(await shell('sc.range(0, 3).map((x) => {')).toMatchObject({
    stderr: expect.stringContaining('SyntaxError'),
    code: 1,
  })
})

test('the input may choose when and how the shell ends', async () => {
  expect(await shell('1\n.exit\n2')).toEqual({ stdout: '1\n', stderr: '', code: 0 })
  expect(await shell('process.exit(7)\n2')).toEqual({ stdout: '', stderr: '', code: 7 })
  expect(await shell('')).toEqual({ stdout: '', stderr: '', code: 0 })
})

test('a job that is still running when the input ends is finished, and piped lines stay out of the history', async () => {
  const cwd = scratch()

  await answers("const saving = sc.range(0, 300000).saveAsTextFile('out')", { cwd, env: { PAIRDD_HISTORY: 'history' } })

  expect(['out/_SUCCESS', 'history'].map((name) => existsSync(join(cwd, name)))).toEqual([true, false])
})

const ENDLESS = "setTimeout(() => console.log('running'), 300); sc.range(0, 1e14).map((x) => x % 7).sum()\n"

test('SIGINT stops a script', async () => {
  const child = start(process.execPath, [bin, ...SHELL])
  const ended = outcomeOf(child)
  child.stdin.end(`${ENDLESS}'next'\n`)

  await once(child.stdout, 'data')
  child.kill('SIGINT')

  expect(await ended).toMatchObject({ stdout: 'running\n', code: 130 })
})

test('while the input is open, each line is answered as it comes, and SIGINT cancels only the job', async () => {
  const child = start(process.execPath, [bin, ...SHELL])
  const ended = outcomeOf(child)
  child.stdin.write(ENDLESS)

  await once(child.stdout, 'data')
  child.kill('SIGINT')
  await once(child.stderr, 'data')
  child.stdin.end('sc.range(0, 3).count()')

  expect(await ended).toEqual({ stdout: 'running\n3\n', stderr: expect.stringContaining('CANCELLED'), code: 1 })
})
