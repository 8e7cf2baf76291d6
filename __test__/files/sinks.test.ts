import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { gunzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { expectFailure, MANY, sharedContext, upTo, wrong } from '../support/api'
import { directoryOf, fileOf, freePath, PRELUDE, savedText } from './support'

const sc = sharedContext()

class Point {
  x = 1
}

describe('an output appears whole or not at all', () => {
  const failing = sc.range(0, MANY, 1, 4).map((n) => (n === MANY - 1 ? JSON.parse('{') : n))

  test('a save leaves its parts and _SUCCESS, and nothing beside them', async () => {
    const out = join(freePath(), 'deep', 'er')
    await sc.parallelize(['a'], 2).saveAsTextFile(out, { compression: 'gzip' })
    expect(readdirSync(dirname(out))).toEqual(['er'])
    expect(readdirSync(out).sort()).toEqual(['_SUCCESS', 'part-00000.gz', 'part-00001.gz'])
    expect(gunzipSync(readFileSync(join(out, 'part-00001.gz'))).toString()).toBe('a\n')
  })

  test('a failed job leaves nothing', async () => {
    const out = freePath()
    await expectFailure(failing.saveAsTextFile(out), 'USER_FUNCTION_FAILED')
    expect(readdirSync(dirname(out))).toEqual([])
  })

  test('an overwrite that fails keeps the old data, and one that succeeds keeps none of it', async () => {
    const out = join(directoryOf({ 'out/part-00007': 'old\n' }), 'out')
    await expectFailure(sc.parallelize(['new']).saveAsTextFile(out), 'PATH_EXISTS', /overwrite/)
    await expectFailure(failing.saveAsTextFile(out, { overwrite: true }), 'USER_FUNCTION_FAILED')
    expect(savedText(out)).toBe('old\n')
    await sc
      .textFile(out)
      .map((line) => `${line}er`)
      .saveAsTextFile(out, { overwrite: true })
    expect(savedText(out)).toBe('older\n')
    expect(readdirSync(dirname(out))).toEqual(['out'])
  })

  test('a killed job leaves nothing that can be read', async () => {
    const out = freePath()
    const script = `${PRELUDE} sc.range(0, 9000, 1, 9)
      .map((n) => (n === 8000 && process.kill(process.pid, 'SIGKILL'), n)).saveAsTextFile(process.argv[1])`
    expect(spawnSync(process.execPath, ['-e', script, out]).signal).toBe('SIGKILL')
    expect(existsSync(out)).toBe(false)
    await expectFailure(sc.textFile(join(dirname(out), '*')).count(), 'PATH_NOT_FOUND')
  })

  test('of two saves to one path, one wins whole', async () => {
    const out = freePath()
    const results = await Promise.allSettled(['a', 'b'].map((line) => sc.parallelize([line, line]).saveAsTextFile(out)))
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected'])
    expect(savedText(out)).toBe(results[0].status === 'fulfilled' ? 'a\na\n' : 'b\nb\n')
  })

  test('overwriting a link replaces what it leads to', async () => {
    const root = directoryOf({ 'real/part-00000': 'old\n' })
    symlinkSync('real', join(root, 'link'))
    await sc.parallelize(['new']).saveAsTextFile(join(root, 'link'), { overwrite: true })
    expect(savedText(join(root, 'real'))).toBe('new\n')
  })

  test('the current directory is never overwritten', () => {
    const directory = directoryOf({ 'work/keep.txt': '' })
    const script = `${PRELUDE} process.chdir(process.argv[1])
      sc.parallelize([1]).saveAsTextFile('.', { overwrite: true }).catch((error) => console.log(error.code))`
    const { stdout } = spawnSync(process.execPath, ['-e', script, join(directory, 'work')], { encoding: 'utf8' })
    expect([stdout, readdirSync(join(directory, 'work'))]).toEqual(['INVALID_ARGUMENT\n', ['keep.txt']])
  })

  test('a path that cannot be made is named', async () => {
    await expectFailure(sc.parallelize([1]).saveAsTextFile(join(fileOf('file', ''), 'out')), 'IO_FAILED', /file/)
  })
})

describe('text', () => {
  test('a string is written as it is, a number or a date bare, and the rest as JSON', async () => {
    const out = freePath()
    await sc.parallelize(['"a"', 1e21, Number.NaN, 5n, true, new Date(0), ['a', 1], { b: 'é' }]).saveAsTextFile(out)
    expect(savedText(out)).toBe('"a"\n1e+21\nNaN\n5\ntrue\n1970-01-01T00:00:00.000Z\n["a",1]\n{"b":"é"}\n')
  })

  test.each([
    [[new Point()], /an instance of Point/],
    ['\ud800', /lone surrogate/],
    [undefined, /undefined/],
    [{ pattern: /x/ }, /RegExp/],
  ])('what text would misrepresent is refused: %#', async (record, message) => {
    await expectFailure(sc.parallelize([record]).saveAsTextFile(freePath()), 'NOT_SERIALIZABLE', message)
  })
})

describe('object files', () => {
  const records = [
    [undefined, null, true, 7, -70_000, 0.5, -0, Number.NaN, -(2n ** 70n)],
    ['text', 'é😀', '\ud800', 'x'.repeat(100)],
    { date: new Date(1e12), bytes: Buffer.of(0x0b, 0x43), floats: Float64Array.of(1.5) },
    new Map([[['key'], new Set([1])]]),
  ]

  test('any record comes back as it was, however the files are cut', async () => {
    const [many, out] = [upTo(MANY).map((n) => (n % 100 ? n : records[(n / 100) % 4])), freePath()]
    await sc.parallelize(many, 2).saveAsObjectFile(out)
    for (const n of [1, 11]) expect(await sc.objectFile(out, n).collect()).toStrictEqual(many)
  })

  test('a file of version 1 stays readable', async () => {
    expect(await sc.objectFile(join(__dirname, 'version-1.pairdd')).collect()).toStrictEqual(records)
  })

  test('a damaged, cut, newer or foreign file is an error that names it', async () => {
    const bytes = readFileSync(join(__dirname, 'version-1.pairdd'))
    const read = (content: Uint8Array | string): Promise<number> => sc.objectFile(fileOf('o.bin', content)).count()
    await expectFailure(read(bytes.with(100, ~bytes[100])), 'MALFORMED_INPUT', /o\.bin.*checksum/)
    await expectFailure(read(bytes.subarray(0, -28)), 'MALFORMED_INPUT', /o\.bin.*ends too soon/)
    await expectFailure(read(bytes.with(6, 2)), 'MALFORMED_INPUT', /o\.bin.*version 2/)
    await expectFailure(read('text'), 'MALFORMED_INPUT', /o\.bin.*saveAsObjectFile/)
  })

  test('an instance is refused by the name of its class, at any depth', async () => {
    const nested = sc.parallelize([{ all: new Set([[new Point()]]) }])
    await expectFailure(nested.saveAsObjectFile(freePath()), 'NOT_SERIALIZABLE', /an instance of Point/)
  })
})

describe('SequenceFiles', () => {
  test.each([
    {},
    { compression: 'deflate', compressionType: 'record' },
    { compression: 'zstd' },
    { compression: 'snappy' },
  ] as const)('pairs survive a round trip with %j', async (options) => {
    const [pairs, out] = [upTo(10_000).map((n): [string, number] => [`clé ${n}`, n / 2]), freePath()]
    await sc.parallelize(pairs, 2).saveAsSequenceFile(out, options)
    expect(await sc.sequenceFile(out, 9).collect()).toEqual(pairs)
  })

  test('a long that a number cannot hold needs the bigint option', async () => {
    const out = freePath()
    await sc.parallelize([[-(2n ** 63n), Buffer.of(1)]]).saveAsSequenceFile(out)
    await expectFailure(sc.sequenceFile(out).count(), 'MALFORMED_INPUT', /bigint: true/)
    expect(await sc.sequenceFile(out, { bigint: true }).collect()).toStrictEqual([[-(2n ** 63n), Buffer.of(1)]])
  })

  test('a value that its Writable cannot hold is refused', async () => {
    const save = (records: unknown[], options = {}): Promise<void> =>
      sc.parallelize<[string, number]>(wrong(records), 1).saveAsSequenceFile(freePath(), options)
    await expectFailure(save([['a', 1.5]], { valueType: 'int' }), 'NOT_SERIALIZABLE', /1\.5.*IntWritable/)
    await expectFailure(save([['a', 2 ** 31]], { valueType: 'int' }), 'NOT_SERIALIZABLE', /IntWritable/)
    await expectFailure(
      save([
        ['a', 1],
        [2, 1],
      ]),
      'NOT_SERIALIZABLE',
      /key .*Text/,
    )
    await expectFailure(save([['a', {}]]), 'NOT_SERIALIZABLE', /an object/)
    await expectFailure(save(['a']), 'NOT_A_PAIR')
  })
})
