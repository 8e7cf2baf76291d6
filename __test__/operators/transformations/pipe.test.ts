import { expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, sharedContext, upTo, wrong } from '../../support/api'

const sc = sharedContext()
const node = (script: string) => [process.execPath, '-e', script]
const ECHO = node('process.stdin.pipe(process.stdout)')

test('a command string is split on white space, with no shell', async () => {
  expect(await sc.range(0, 0, 1, 1).pipe(' echo  $HOME\t"a  b" | ').collect()).toEqual(['$HOME "a b" |'])
})

test('each partition gets a process, empty ones too', async () => {
  const pids = await sc.parallelize(['a'], 3).pipe(node('console.log(process.pid)')).collect()
  expect(new Set(pids).size).toBe(3)
})

test('more records than a pipe holds pass through in order', async () => {
  const lines = sc.range(0, MANY).map((n) => `é${n}`.padEnd(40, '語'))
  expect(await lines.pipe(ECHO).collect()).toEqual(await lines.collect())
})

test('arrays and objects are written as JSON, unless the caller prints them', async () => {
  const records = sc.parallelize(['a b', 1, [1, 'x'], { k: null }], 1)
  expect(await records.pipe(ECHO).collect()).toEqual(['a b', '1', '[1,"x"]', '{"k":null}'])
  const printed = records.pipe(
    ECHO,
    {},
    (print) => print('types:'),
    (record, print) => print(typeof record),
  )
  expect(await printed.collect()).toEqual(['types:', 'string', 'number', 'object', 'object'])
})

test('the process gets the environment, and any line end ends a line', async () => {
  const script =
    "process.stdout.write(process.env.WORD + '\\r'); setTimeout(() => process.stdout.write('\\nb\\r\\rlast'), 50)"
  expect(await sc.range(0, 0, 1, 1).pipe(node(script), { WORD: 'a' }).collect()).toEqual(['a', 'b', '', 'last'])
})

test('a process may stop reading early, and so may the job', async () => {
  const endless = sc.range(0, 1e13, 1, 1)
  expect(await endless.pipe('head -n 2').collect()).toEqual(['0', '1'])
  expect(await endless.pipe('cat').map(Number).take(3)).toEqual(upTo(3))
})

test('a process that fails, or cannot start, fails the job and says why', async () => {
  const numbers = sc.range(0, 3, 1, 1)
  await expectFailure(
    numbers.pipe(node("console.error('out of cheese'); process.exit(3)")).count(),
    'PIPE_FAILED',
    /status 3: out of cheese/,
  )
  await expectFailure(numbers.pipe('pairdd-no-such-program').count(), 'PIPE_FAILED', /could not be started.*ENOENT/)
  await expectFailure(numbers.pipe(node('process.stdout.write(Buffer.of(255))')).count(), 'PIPE_FAILED', /UTF-8/)
})

test('a failure before the pipe is reported as itself', async () => {
  const error = await expectFailure(
    sc
      .range(0, 3)
      .map(() => JSON.parse('{'))
      .pipe('cat')
      .count(),
    'USER_FUNCTION_FAILED',
    /\bmap\b/,
  )
  expect(error.cause).toBeInstanceOf(SyntaxError)
})

test('a bad command or environment is refused at once', () => {
  for (const command of ['', ' ', [], wrong([1]), wrong(null)])
    expectRefusal(() => sc.range(0, 3).pipe(command), /command/)
  expectRefusal(() => sc.range(0, 3).pipe('cat', wrong({ N: 1 })), /env/)
})
