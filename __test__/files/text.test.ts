import { spawnSync } from 'node:child_process'
import { appendFileSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { basename, join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import { expectFailure, expectRefusal, local, ownContext, sharedContext, thisLine, upTo, wrong } from '../support/api'
import { directoryOf, fileOf, freePath, PRELUDE } from './support'

const sc = sharedContext()

describe('lines', () => {
  test('each of the three line ends closes a line, however the file is cut', async () => {
    const file = fileOf('ends.txt', 'ant\r\nbee\rcod\n\r\ndoe\r\relk')
    for (const partitions of [1, 2, 3, 7, 23]) {
      expect(await sc.textFile(file, partitions).collect()).toEqual(['ant', 'bee', 'cod', '', 'doe', '', 'elk'])
    }
  })

  test.each([
    ['', []],
    ['\n', ['']],
    ['x', ['x']],
    ['\ufeff', []],
    ['\ufeffa\n\ufeffb', ['a', '\ufeffb']],
    ['a\u2028b\u2029c\u0085d\ve', ['a\u2028b\u2029c\u0085d\ve']],
  ])('%j has the lines %j', async (text, lines) => {
    expect(await sc.textFile(fileOf('a.txt', text)).collect()).toEqual(lines)
  })

  test('a line far longer than a chunk stays whole', async () => {
    const lines = ['a', 'é'.repeat(3_000_000), 'b']
    expect(await sc.textFile(fileOf('long.txt', lines.join('\r\n')), 9).collect()).toEqual(lines)
  })

  test('a line with no end is refused at the limit, even from a small archive', async () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, 'x'))
    const bomb = fileOf('bomb.gz', Buffer.concat(Array(1000).fill(member)))
    await expectFailure(sc.textFile(bomb).count(), 'TOO_LARGE', /bomb\.gz, line 1: .*256 MiB/)
    await expectFailure(sc.wholeTextFiles(bomb).count(), 'TOO_LARGE', /bomb\.gz/)
  })

  test("a function's failure names the file and the line of its record", async () => {
    const file = fileOf(
      'log.txt',
      upTo(5000)
        .map((n) => (n === 4320 ? '{' : '{}'))
        .join('\r\n'),
    )
    const [parsed, site] = [sc.textFile(file, 4).map((line) => JSON.parse(line)), thisLine()]
    const error = await expectFailure(parsed.collect(), 'USER_FUNCTION_FAILED', /log\.txt\D+4321\b/)
    expect(error.message).toContain(site)
    expect(await sc.textFile(file, 4).count()).toBe(5000)
  })

  test("partitions are counted as in Spark, and an archive's is one", () => {
    const file = fileOf('a.txt', 'x\n'.repeat(50))
    expect([1, 2, 3, 7].map((n) => sc.textFile(file, n).getNumPartitions())).toEqual([1, 2, 3, 8])
    expect(sc.textFile(fileOf('a.gz', gzipSync('x\n'.repeat(50))), 4).getNumPartitions()).toBe(1)
    expect(sc.textFile(directoryOf({})).getNumPartitions()).toBe(0)
    truncateSync(file, 100 * 2 ** 20)
    expect(sc.textFile(file).getNumPartitions()).toBe(4)
  })

  local.test("Hadoop's least size of a split outranks minPartitions and the block", async () => {
    const key = 'mapreduce.input.fileinputformat.split.minsize'
    const lines = upTo(50).map((n) => String(n % 10))
    const file = fileOf('a.txt', `${lines.join('\n')}\n`)
    const read = ownContext({ [key]: 33 }).textFile(file, 7)
    expect(read.getNumPartitions()).toBe(3)
    expect(await read.collect()).toEqual(lines)
    truncateSync(file, 100 * 2 ** 20)
    const partitions = (bytes: number) =>
      ownContext({ [`spark.hadoop.${key}`]: bytes })
        .textFile(file)
        .getNumPartitions()
    expect([1, 64 * 2 ** 20, 2 ** 30].map(partitions)).toEqual([4, 2, 1])
    expectRefusal(() => ownContext({ [key]: '1g' }).textFile(file), /split\.minsize.*'1g'/)
  })

  test('a file that changes after it was listed is an error, not a mixture', async () => {
    const file = fileOf('live.txt', 'a\nb\n')
    const lines = sc.textFile(file)
    expect(await lines.count()).toBe(2)
    appendFileSync(file, 'c\n')
    await expectFailure(lines.count(), 'INPUT_CHANGED', /live\.txt/)
    expect(await sc.textFile(file).count()).toBe(3)
  })

  test('standard input can be read by more than one action', () => {
    const script = `${PRELUDE} const lines = sc.textFile('-')
      lines.first().then(async (first) => console.log(first, await lines.count()))`
    const input = upTo(100_000).join('\n')
    for (const bytes of [input, gzipSync(input)]) {
      expect(spawnSync(process.execPath, ['-e', script], { input: bytes, encoding: 'utf8' }).stdout).toBe('0 100000\n')
    }
  })
})

describe('encodings', () => {
  test('a byte order mark names UTF-16 in either order', async () => {
    const bytes = Buffer.from('\ufeffऊ one\r\n😀 two\r\n', 'utf16le')
    for (const content of [bytes, Buffer.from(bytes).swap16(), gzipSync(bytes)]) {
      expect(await sc.textFile(fileOf('a.txt', content), 3).collect()).toEqual(['ऊ one', '😀 two'])
    }
  })

  test('UTF-16 with no mark is refused until it is named', async () => {
    const file = fileOf('bare.txt', Buffer.from('one\ntwo\n', 'utf16le'))
    await expectFailure(sc.textFile(file).collect(), 'INVALID_ENCODING', /bare\.txt.*encoding: 'utf-16le'/)
    expect(await sc.textFile(file, { encoding: 'utf16le' }).collect()).toEqual(['one', 'two'])
  })

  test.each([
    ['latin1', '636166e9', 'café'],
    ['windows-1252', '803530', '€50'],
    ['gbk', 'd6d0cec4', '中文'],
    ['Shift_JIS', '955c8ea6', '表示'],
  ])('%s is read when named', async (encoding, hex, text) => {
    const file = fileOf('old.txt', Buffer.from(`${hex}0a`.repeat(3), 'hex'))
    expect(await sc.textFile(file, { encoding, minPartitions: 4 }).collect()).toEqual([text, text, text])
  })

  test('bad bytes are an error that names the file, the line and both remedies', async () => {
    const directory = directoryOf({ 'fine.txt': 'tea\n', 'old.txt': Buffer.from('jam\nrye\ncafé\n', 'latin1') })
    await expectFailure(
      sc.textFile(directory).count(),
      'INVALID_ENCODING',
      /old\.txt, line 3: .*encoding.*replaceInvalid/,
    )
    expect(await sc.textFile(directory, { replaceInvalid: true }).collect()).toEqual(['tea', 'jam', 'rye', 'caf\ufffd'])
    const cut = fileOf('cut.txt', Buffer.from('610ad6', 'hex'))
    await expectFailure(sc.textFile(cut, { encoding: 'gbk' }).count(), 'INVALID_ENCODING', /line 2: .*GBK/)
  })

  test('a bad argument throws at once', () => {
    expectRefusal(() => sc.textFile('a', { encoding: 'klingon' }), /klingon/)
    expectRefusal(() => sc.textFile('a', wrong({ encodng: 'gbk' })), /encodng/)
    expectRefusal(() => sc.textFile('a', -1), /minPartitions/)
    expectRefusal(() => sc.textFile(''), /path/)
    expectRefusal(() => sc.textFile('a', wrong(null)), /options/)
  })
})

describe('archives', () => {
  test.each([
    ['gzip', 'gz'],
    ['zstd', 'zst'],
    ['bzip2', 'bz2'],
  ] as const)('every member of a %s archive is read, and a truncated one is an error', async (compression, suffix) => {
    const [lines, out] = [upTo(2000).map(String), freePath()]
    await sc.parallelize(lines, 3).saveAsTextFile(out, { compression })
    const joined = Buffer.concat(upTo(3).map((part) => readFileSync(join(out, `part-0000${part}.${suffix}`))))
    expect(await sc.textFile(fileOf(`all.${suffix}`, joined), 4).collect()).toEqual(lines)
    expect(await sc.textFile(fileOf('no-suffix', joined), 4).collect()).toEqual(lines)
    for (const missing of [1, 9, 200]) {
      const cut = fileOf(`cut.${suffix}`, joined.subarray(0, -missing))
      await expectFailure(sc.textFile(cut).count(), 'MALFORMED_INPUT', /cut\.\w+ is truncated/)
    }
  })

  test.each(['snappy', 'LZ4', 'xz', 'zip'])('a .%s archive is refused, and not read as text', async (suffix) => {
    // Hadoop's snappy for one short line, which happens to be valid UTF-8.
    const file = fileOf(`part.${suffix}`, Buffer.from('\0\0\0\x04\0\0\0\x06\x04\x0ctea\n'))
    for (const rdd of [sc.textFile(file), sc.csvFile(file), sc.jsonFile(file), sc.wholeTextFiles(file)]) {
      await expectFailure(rdd.count(), 'MALFORMED_INPUT', /part\.\w+ is named as a \.\w+ archive/)
    }
    expect(await sc.binaryFiles(file).count()).toBe(1)
  })
})

describe('paths', () => {
  const tree = (): string =>
    directoryOf({ 'a1.txt': 'a1', 'a2.log': 'a2', 'b1.txt': 'b1', '_x.txt': '_x', 'd/c.txt': 'c', 'd/e/f.txt': 'f' })

  test.each([
    ['*.txt', 'a1 b1'],
    ['?[2-9].*', 'a2'],
    ['[!a]1.txt', 'b1'],
    ['{b1.txt,d/c.txt}', 'b1 c'],
    ['*/*.txt', 'c'],
    ['**/*.txt', 'a1 b1 c f'],
    ['d/**', 'c f'],
    ['d/?', 'f'],
    ['_*', '_x'],
    ['_x.txt', '_x'],
  ])('%s gives %s', async (pattern, lines) => {
    expect((await sc.textFile(join(tree(), pattern)).collect()).join(' ')).toBe(lines)
  })

  test('a list keeps its order, and every item of it must match', async () => {
    const root = tree()
    expect(await sc.textFile(`${root}/b1.txt, file://${root}/a*`).collect()).toEqual(['b1', 'a1', 'a2'])
    await expectFailure(sc.textFile(`${root}/b1.txt,${root}/z*`).count(), 'PATH_NOT_FOUND', /z\* matches no files/)
  })

  test("a directory's markers and hidden files are skipped, and its empty parts are harmless", async () => {
    const out = directoryOf({ 'part-0': 'a\nb', 'part-1': '', 'part-2': 'c\n', _SUCCESS: 'no', '.crc': Buffer.of(255) })
    for (const path of [out, `${out}/`, join(out, '*')]) expect(await sc.textFile(path).collect()).toEqual([...'abc'])
  })

  test('nothing in a directory is skipped in silence', async () => {
    await expectFailure(sc.textFile(tree()).count(), 'INVALID_ARGUMENT', /d is a directory.*\*\*/)
    const directory = directoryOf({ 'a.txt': 'a' })
    symlinkSync('nowhere', join(directory, 'link.txt'))
    await expectFailure(sc.textFile(directory).count(), 'IO_FAILED', /link\.txt/)
  })

  test.each(['q1 [draft].txt', 'take [2]/a.txt', '50% off.txt', 'x%20y.txt', 'a,b.txt', '{a}*.txt', '数据.txt'])(
    'a path that exists is read as it is: %s',
    async (name) => {
      const file = fileOf(name, name)
      for (const path of [file, `file://${file}`, pathToFileURL(file).href, relative('.', file)]) {
        expect(await sc.textFile(path).collect()).toEqual([name])
      }
    },
  )

  test('a glob works below a directory with an odd name, and a file URL names one place to a save and a read', async () => {
    const root = directoryOf({ 'take [2]/a.txt': 'a', 'take 2/a.txt': 'no' })
    expect(await sc.textFile(join(root, 'take [2]', '*.txt')).collect()).toEqual(['a'])
    const url = pathToFileURL(join(root, 'my out')).href
    await sc.parallelize(['b']).saveAsTextFile(url)
    for (const path of [join(root, 'my out'), `${url}/part-*`]) expect(await sc.textFile(path).collect()).toEqual(['b'])
  })

  test('a missing file is looked for again by the next action', async () => {
    const path = freePath()
    const lines = sc.textFile(path)
    await expectFailure(lines.count(), 'PATH_NOT_FOUND', /out does not exist/)
    writeFileSync(path, 'here')
    expect(await lines.collect()).toEqual(['here'])
  })

  test('a scheme with no store is named', async () => {
    await expectFailure(sc.textFile('ftp://localhost/a').count(), 'INVALID_ARGUMENT', /ftp:/)
  })
})

describe('whole files and bytes', () => {
  test('wholeTextFiles gives each path with its text, line ends and all', async () => {
    const directory = directoryOf({ a: '\ufeffone\r\ntwo\n', b: '', 'c.gz': gzipSync('three') })
    expect(await sc.wholeTextFiles(directory).collect()).toEqual([
      [join(directory, 'a'), 'one\r\ntwo\n'],
      [join(directory, 'b'), ''],
      [join(directory, 'c.gz'), 'three'],
    ])
  })

  test('small files share partitions', () => {
    const directory = directoryOf(Object.fromEntries(upTo(12).map((n) => [n, 'text'])))
    expect(sc.wholeTextFiles(directory, 3).getNumPartitions()).toBe(3)
  })

  test('binaryFiles gives the stored bytes, even of an archive', async () => {
    const bytes = gzipSync('x')
    const files = await sc.binaryFiles(fileOf('a.gz', bytes)).collect()
    expect(files.map(([path, content]) => [basename(path), content])).toStrictEqual([['a.gz', bytes]])
  })

  test('binaryRecords cuts at each record, and refuses a last one that is short', async () => {
    const file = fileOf('r.bin', Buffer.from(upTo(21)))
    const records = upTo(7).map((n) => Buffer.of(3 * n, 3 * n + 1, 3 * n + 2))
    for (const n of [1, 4, 21]) expect(await sc.binaryRecords(file, 3, n).collect()).toStrictEqual(records)
    for (const n of [1, 4, 21]) {
      await expectFailure(sc.binaryRecords(file, 6, n).count(), 'MALFORMED_INPUT', /r\.bin has 21 bytes/)
    }
    expectRefusal(() => sc.binaryRecords(file, 0), /record length/)
  })
})
