// Hadoop's formats on a real Spark. What depends on where tasks run is tried with a local master and on the cluster.

import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { inspect } from 'node:util'
import { type HadoopConf, type HadoopOptions, type SaveHadoopOptions, SparkContext } from 'pairdd'
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { run } from '../../scripts/servers.mjs'
import { ensureSpark, jdk } from '../../scripts/spark-env.mjs'
import { directoryOf, fileOf, freePath, savedText } from '../files/support'
import { expectFailure, expectRecords, sizes, upTo, wrong } from '../support/api'
import { APIS, INT, LONG, NEW_API, NULL, OLD_API, TEXT, writable } from '../support/hadoop'
import { clusterOptions, sharedClusterContext } from './cluster/support'

const OBJECT = 'java.lang.Object'
const INPUT_PATH = 'mapreduce.input.fileinputformat.inputdir'
const OUTPUT_PATH = 'mapreduce.output.fileoutputformat.outputdir'
const own = (name: string): string => `example.Own$${name}`

const build = mkdtempSync(join(tmpdir(), 'pairdd-hadoop-'))
const withJar = { 'spark.jars': join(build, 'own.jar') }
const sc = new SparkContext({ master: 'local[2]', conf: clusterOptions(withJar).conf })
const cluster = sharedClusterContext(withJar)

beforeAll(async () => {
  const jars = join((await ensureSpark()).sparkHome, 'jars', '*')
  const source = join(__dirname, 'hadoop', 'Own.java')
  await run(jdk('javac'), ['-proc:none', '-encoding', 'UTF-8', '-cp', jars, '-d', build, source])
  await run(jdk('jar'), ['cf', withJar['spark.jars'], '-C', build, 'example'])
})

afterAll(async () => {
  await sc.stop()
  rmSync(build, { recursive: true, force: true })
})

function lines(path: string, on = sc) {
  return on.hadoopFile<number, string>(path, OLD_API.input('Text'), LONG, TEXT).values()
}

/** Saves the values, with null for their keys, as a SequenceFile of one part. */
async function saved(values: unknown[], valueClass: string, options?: SaveHadoopOptions): Promise<string> {
  const path = freePath()
  const pairs = values.map((value): [null, unknown] => [null, value])
  await sc.parallelize(pairs, 1).saveAsHadoopFile(path, NULL, valueClass, OLD_API.output('SequenceFile'), options)
  return path
}

function loaded(path: string, valueClass: string, options?: HadoopOptions): Promise<unknown[]> {
  return sc.newAPIHadoopFile(path, NEW_API.input('SequenceFile'), NULL, valueClass, options).values().collect()
}

function ownSource(conf: HadoopConf, on = sc): Promise<unknown[]> {
  return on.newAPIHadoopRDD(conf, own('Source'), 'java.lang.Integer', OBJECT).values().collect()
}

function datasetConf(setting: string, format: string, keyClass: string, valueClass: string): HadoopConf {
  return { [setting]: format, 'mapreduce.job.output.key.class': keyClass, 'mapred.output.value.class': valueClass }
}

function enter(directory: string): void {
  const before = process.cwd()
  process.chdir(directory)
  onTestFinished(() => process.chdir(before))
}

describe.each(APIS)('the $name API', (api) => {
  test('reads lines with their offsets, or records with another delimiter', async () => {
    const path = fileOf('in.txt', 'one\ncafé\n\n😀\n')
    const read = (conf?: HadoopConf) => sc[api.file](path, api.input('Text'), LONG, TEXT, { conf })
    expect((await read().collect()).flat()).toEqual([0, 'one', 4, 'café', 10, '', 11, '😀'])
    const paragraphs = read({ 'textinputformat.record.delimiter': '\n\n' })
    expect(await paragraphs.values().collect()).toEqual(['one\ncafé', '😀\n'])
  })

  test("has the format's partitions, and as many as were asked for where it can", async () => {
    const path = fileOf('in.txt', 'a\nb\nc\nd\ne\n')
    const conf = { 'mapreduce.input.lineinputformat.linespermap': 2 }
    expect(await sizes(sc[api.file](path, api.input('NLine'), LONG, TEXT, { conf }))).toEqual([2, 2, 1])
    const cut = sc[api.file](path, api.input('Text'), LONG, TEXT, { minPartitions: 5 })
    expect(cut.getNumPartitions()).toBe(5)
    expect(await cut.values().collect()).toEqual([...'abcde'])
  })

  test('writes and reads where the settings say, from the current directory', async () => {
    enter(directoryOf({}))
    const pairs = sc.parallelize(Object.entries({ tea: 2, jam: 1 }), 1)
    const conf = { ...datasetConf(api.formatSetting, api.output('Text'), TEXT, INT), [OUTPUT_PATH]: 'out' }
    await pairs[api.saveDataset](conf)
    expect(savedText('out')).toBe('tea\t2\njam\t1\n')
    const read = sc[api.rdd]({ [INPUT_PATH]: 'out' }, api.input('KeyValueText'), TEXT, TEXT)
    expect(await read.collect()).toEqual(Object.entries({ tea: '2', jam: '1' }))
    await expectFailure(pairs[api.saveDataset](conf), 'PATH_EXISTS', /out already exists/)
    await expectFailure(pairs[api.saveFile]('out', TEXT, INT, api.output('Text')), 'PATH_EXISTS', /out already exists/)
    expect(savedText('out')).toBe('tea\t2\njam\t1\n')
  })

  test('says which path is missing', async () => {
    const read = (path: string) => sc[api.file](path, api.input('Text'), LONG, TEXT).count()
    await expectFailure(read(join(freePath(), 'none.txt')), 'PATH_NOT_FOUND', /none\.txt/)
    await expectFailure(read(join(directoryOf({}), '*.log')), 'PATH_NOT_FOUND', /\*\.log/)
    await expectFailure(sc[api.rdd]({}, api.input('Text'), LONG, TEXT).count(), 'INVALID_ARGUMENT', /No input paths/)
  })

  test('names the method for a format of the other API', async () => {
    const other = api === OLD_API ? NEW_API : OLD_API
    const read = sc[api.file]('in', other.input('Text'), LONG, TEXT).count()
    await expectFailure(read, 'INVALID_ARGUMENT', new RegExp(`${other.name} API: use ${other.file},`))
    const save = sc.parallelize([[1, 2]])[api.saveFile](freePath(), INT, INT, other.output('Text'))
    await expectFailure(save, 'INVALID_ARGUMENT', new RegExp(`use ${other.saveFile},`))
  })
})

describe.each([
  ['with a local master', sc],
  ['on the cluster', cluster],
])('%s', (_, on) => {
  test.each(APIS)("SequenceFiles go both ways between the $name API and pairdd's own", async (api) => {
    const pairs = upTo(20_000).map((n): [string, number] => [`key ${'é'.repeat(n % 40)}${n}`, n * 1000 - 255_000])
    const [ours, theirs] = [freePath(), freePath()]
    await on.parallelize(pairs, 2).saveAsSequenceFile(ours, { valueType: 'long', compression: 'deflate' })
    const read = on[api.file](ours, api.input('SequenceFile'), TEXT, LONG)
    await read[api.saveFile](theirs, TEXT, INT, api.output('SequenceFile'), { compression: 'snappy' })
    expect(existsSync(join(theirs, '_SUCCESS'))).toBe(true)
    expect(new Map(await sc.sequenceFile(theirs).collect())).toEqual(new Map(pairs))
  })

  test('words are counted from one format to another, and meet equal keys from elsewhere', async () => {
    const long = 'é'.repeat(32)
    const path = freePath()
    await lines(fileOf('in.txt', `tea\n${long}\ntea\n`), on)
      .union(on.parallelize(['tea', long]))
      .map((word) => [word, 1])
      .reduceByKey((a, b) => a + b, 2)
      .saveAsNewAPIHadoopFile(path, TEXT, LONG, NEW_API.output('Text'), { compression: 'gzip' })
    expect(readdirSync(path)).toContain('part-r-00001.gz')
    await expectRecords(sc.textFile(path), ['tea\t3', `${long}\t2`])
  })

  test("a user's own Writable goes through converters from a jar", async () => {
    const path = freePath()
    const pairs = on.parallelize([[[1, -2], 'here']], 1)
    await pairs.saveAsHadoopFile(path, own('Point'), TEXT, OLD_API.output('SequenceFile'), {
      keyConverter: own('ToPoint'),
    })
    const read = (keyConverter?: string) =>
      on.hadoopFile(path, OLD_API.input('SequenceFile'), own('Point'), TEXT, { keyConverter }).collect()
    expect(await read(own('FromPoint'))).toEqual([[[1, -2], 'here']])
    await expectFailure(read(), 'NOT_SERIALIZABLE', /key in .*part-00000 holds a example\.Own\$Point.*keyConverter/)
  })

  test("a user's own format gives plain Java values", async () => {
    const scalars = ['café', '\ud800', 'c', null, true, -1, 300, 2 ** 40, 0.5, -0, -(2n ** 71n)]
    const others = [Buffer.of(1, 2), Buffer.of(2, 3), [4, 5], ['a', 1], ['old'], new Map([[1, 'int']])]
    expect(await ownSource({}, on)).toStrictEqual([...scalars, ...others])
  })

  test.each([
    ...['list', 'open', 'read', 'write'].map((step) => [step, 'hunter2', '***']),
    ['write', undefined, 'no password'],
  ])(
    'a format that fails to %s with the password %s shows its root cause and no secret',
    async (step, password, shown) => {
      const conf = { 'own.fails': step, 'own.password': password }
      const sink = datasetConf(OLD_API.formatSetting, own('Sink'), INT, INT)
      const job =
        step === 'write' ? on.parallelize([[1, 2]], 1).saveAsHadoopDataset(sink, { conf }) : ownSource(conf, on)
      const error = await expectFailure(job, 'IO_FAILED')
      expect(error.message.replace(/^Cannot [^:]+: /, '')).toBe(
        `java.io.IOException: cannot ${step} with ${shown}\n  caused by java.lang.IllegalStateException: the disk is asleep`,
      )
      expect(inspect(error)).not.toContain('hunter2')
    },
  )

  test('a write that fails leaves nothing at its path', async () => {
    const path = freePath()
    const save = (last: () => number) =>
      on
        .parallelize([1, 2], 2)
        .map((n) => [n, n === 2 ? last() : n])
        .saveAsHadoopFile(path, INT, INT, OLD_API.output('Text'))
    await expectFailure(
      save(() => 2 ** 31),
      'NOT_SERIALIZABLE',
      /a value: 2147483648 does not fit .*IntWritable/,
    )
    await expectFailure(
      save(() => JSON.parse('{')),
      'USER_FUNCTION_FAILED',
    )
    expect(existsSync(path)).toBe(false)
    await save(() => 2)
    expect(savedText(path)).toBe('1\t1\n2\t2\n')
  })
})

describe('Writables', () => {
  test.each([
    [TEXT, ['', 'a'.repeat(63), 'a'.repeat(64), 'é'.repeat(100_000), '\0\ufffd😀'], 7],
    [writable('Byte'), [-128, 127], 128],
    [writable('Short'), [-32_768, 255, 256, 32_767], -32_769],
    [INT, [-(2 ** 31), 2 ** 31 - 1], 1.5],
    [writable('VInt'), [-(2 ** 31), 0, 2 ** 31 - 1], '1'],
    [LONG, [1 - 2 ** 53, 2 ** 31, 2 ** 53 - 1], 2 ** 63],
    [writable('VLong'), [1 - 2 ** 53, 2 ** 53 - 1], 2n ** 63n],
    [writable('Float'), [Math.fround(0.1), Number.NaN, -Infinity], 1e39],
    [writable('Double'), [0.1, -0, Number.NaN, Infinity], 1n],
    [writable('Boolean'), [true, false], null],
    [writable('Bytes'), [Buffer.of(1, 2, 255), Buffer.of(3), Buffer.alloc(0)], 'text'],
    [NULL, [null], 0],
  ])("%s keeps its values, as pairdd's own reader sees them, and takes no other", async (type, values, unfit) => {
    const path = await saved(values, type)
    expect(await loaded(path, type)).toStrictEqual(values)
    expect(await sc.sequenceFile(path).values().collect()).toStrictEqual(values)
    await expectFailure(saved([unfit], type), 'NOT_SERIALIZABLE', new RegExp(`does not fit ${type}`))
  })

  test('a long past 2^53 is a bigint or an error, never a near number', async () => {
    const longs = [0n, 128n, 2n ** 53n, 2n ** 63n - 1n, -(2n ** 63n)]
    const path = await saved(longs, LONG)
    expect(await loaded(path, LONG, { bigint: true })).toEqual(longs)
    await expectFailure(loaded(path, LONG), 'MALFORMED_INPUT', /9007199254740992.*bigint: true/)
  })

  test('arrays and maps keep their contents', async () => {
    const arrays = [upTo(20), [], [7]]
    expect(await loaded(await saved(arrays, own('Ints')), own('Ints'))).toEqual(arrays)
    const map = new Map<unknown, unknown>(Object.entries({ a: 0.5, b: null, c: new Map([[true, Buffer.of(1)]]) }))
    const maps = await saved([map, { name: 'tea' }], writable('Map'))
    expect(await loaded(maps, writable('Map'))).toEqual([map, new Map([['name', 'tea']])])
    const sorted = await loaded(await saved([{ b: 1, a: 2 }], writable('SortedMap')), writable('SortedMap'))
    expect([...(sorted[0] as Map<string, number>)].flat()).toEqual(['a', 2, 'b', 1])
  })

  test.each([
    ['a lone surrogate', 'a\ud800', TEXT, /lone surrogate/],
    ['a date', new Date(0), LONG, /a Date/],
    ['an array that Hadoop could not read back', { list: [1] }, writable('Map'), /subclass of ArrayWritable/],
    [
      'a map that would lose a key',
      new Map([Buffer.of(1), Buffer.of(1)].map((key) => [key, 1])),
      writable('Map'),
      /two/,
    ],
    ['keys that have no order', new Map([1, 'a'].map((key) => [key, 1])), writable('SortedMap'), /"a" does not fit/],
  ])('%s is not written', async (_, value, type, message) => {
    await expectFailure(saved([value], type), 'NOT_SERIALIZABLE', message)
  })

  test('what JavaScript cannot hold as it is is not read', async () => {
    const cutShort = fileOf('cut.txt', Buffer.from('café').subarray(0, 4))
    await expectFailure(lines(cutShort).collect(), 'INVALID_ENCODING', /cut\.txt .* not valid UTF-8: "caf/)
    await expectFailure(ownSource({ 'own.values': 'twins' }), 'MALFORMED_INPUT', /two keys/)
    await expectFailure(ownSource({ 'own.values': 'loop' }), 'TOO_LARGE', /200 levels/)
  })

  test("a user's own format takes plain Java values", async () => {
    const file = freePath()
    const conf = { ...datasetConf(OLD_API.formatSetting, own('Sink'), 'java.lang.Long', OBJECT), 'own.file': file }
    await sc.parallelize([[1, { list: ['a', 2, 3n] }]], 1).saveAsHadoopDataset(conf)
    expect(readFileSync(file, 'utf8')).toBe('Long 1 = {list=[a, 2.0, 3]}\n')
  })
})

describe('paths', () => {
  test("mean what they do to pairdd's own sources, wherever Spark was started", async () => {
    const names = ['a.txt', 'b.txt', 'c,[1] {x}.txt', 'd e/f.txt', 'd e/_SUCCESS']
    enter(join(directoryOf(Object.fromEntries(names.map((name) => [`take [2]/${name}`, name]))), 'take [2]'))
    for (const path of ['{a,b}.txt, d e', 'c,[1] {x}.txt', '../take [2]/a.txt', pathToFileURL('d e').href]) {
      await expectRecords(lines(path), await sc.textFile(path).collect())
    }
  })

  test('the output of a save that has not finished is not read', async () => {
    const directory = directoryOf({ 'part-00000': 'half', _INCOMPLETE: '' })
    await expectFailure(lines(directory).collect(), 'MALFORMED_INPUT', /has not finished/)
  })

  test('an RDD with no records is saved, and read, as one', async () => {
    const path = freePath()
    await sc.emptyRDD<[number, number]>().saveAsHadoopFile(path, INT, INT, OLD_API.output('Text'))
    expect(existsSync(join(path, '_SUCCESS'))).toBe(true)
    expect(await lines(path).collect()).toEqual([])
  })
})

describe('failures', () => {
  const pair = sc.parallelize([[1, 2]], 1)

  test('a class that is unknown, or wrong for its place, is named', async () => {
    const path = fileOf('in.txt', 'a')
    const text = OLD_API.input('Text')
    const cases: [Promise<unknown>, RegExp][] = [
      [sc.hadoopFile(path, 'no.Such', LONG, TEXT).count(), /no\.Such, the InputFormat, was not found.*spark\.jars/],
      [sc.hadoopFile(path, TEXT, LONG, TEXT).count(), /Text, the InputFormat, is not a kind of/],
      [sc.hadoopFile(path, OLD_API.input('File'), LONG, TEXT).count(), /FileInputFormat.* is abstract/],
      [sc.hadoopFile(path, text, TEXT, TEXT).count(), /Text, the key class, is wrong .* gives .*LongWritable/],
      [sc.hadoopFile(path, text, LONG, TEXT, { valueConverter: TEXT }).count(), /valueConverter.*Function/],
      [saved([1], own('Point')), /Point, the value class, .* valueConverter/],
      [saved([1], INT, { compression: 'no.Codec' }), /no\.Codec, the codec, was not found/],
      [pair.saveAsNewAPIHadoopDataset({}), /setting mapreduce\.job\.outputformat\.class/],
    ]
    await Promise.all(cases.map(([job, message]) => expectFailure(job, 'INVALID_ARGUMENT', message)))
  })

  test('a converter that throws, or gives another class, is named', async () => {
    const options = { valueConverter: own('ToPoint') }
    await expectFailure(saved([[1]], own('Point'), options), 'USER_FUNCTION_FAILED', /ToPoint failed: .*IndexOutOf/)
    await expectFailure(saved([[1, 2]], INT, options), 'NOT_SERIALIZABLE', /ToPoint gave a .*Point, not a .*Int/)
  })

  test('a record that is not a pair is shown, and the directory that the job made is cleared away', async () => {
    const path = freePath()
    const conf = { ...datasetConf(OLD_API.formatSetting, OLD_API.output('Text'), TEXT, TEXT), [OUTPUT_PATH]: path }
    const words = sc.parallelize<[string, string]>(wrong(['tea']), 1)
    await expectFailure(words.saveAsHadoopDataset(conf), 'NOT_A_PAIR', /"tea"/)
    expect(existsSync(path)).toBe(false)
  })

  test('a file of another format, and an output that cannot be made, are named', async () => {
    const path = fileOf('in.txt', 'This is no SequenceFile')
    await expectFailure(loaded(path, TEXT), 'IO_FAILED', /in\.txt not a SequenceFile/)
    const save = pair.saveAsHadoopFile(join(path, 'out'), INT, INT, OLD_API.output('Text'))
    await expectFailure(save, 'IO_FAILED', /in\.txt/)
  })

  test('a write that is cancelled leaves nothing at its path', async () => {
    const path = freePath()
    const controller = new AbortController()
    const save = sc
      .range(0, 1000, 1, 1000)
      .map((n) => [n, n])
      .saveAsHadoopFile(path, LONG, LONG, OLD_API.output('Text'), { signal: controller.signal })
    await vi.waitUntil(() => readdirSync(dirname(path)).length > 0, 60_000)
    controller.abort()
    await expectFailure(save, 'CANCELLED')
    expect(await loaded(await saved([1], INT), INT)).toEqual([1])
    expect(existsSync(path)).toBe(false)
  })
})
