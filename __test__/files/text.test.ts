import { execFileSync, spawnSync } from 'node:child_process'
import { appendFileSync, readFileSync, renameSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs'
import { basename, join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { brotliCompressSync, deflateRawSync, gzipSync } from 'node:zlib'
import { describe, expect, test } from 'vitest'
import {
  expectFailure,
  expectRefusal,
  local,
  MANY,
  ownContext,
  sharedContext,
  thisLine,
  upTo,
  wrong,
} from '../support/api'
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

  test('a file that grows is read up to its listed length, without the line that was half written', async () => {
    const file = fileOf('live.txt', 'a\nb\nc')
    const lines = sc.textFile(file)
    expect(await lines.collect()).toEqual(['a', 'b', 'c'])
    appendFileSync(file, 'od\nd\n')
    expect(await lines.collect()).toEqual(['a', 'b'])
    expect(await sc.textFile(file).collect()).toEqual(['a', 'b', 'cod', 'd'])
  })

  test.each<[string, (file: string) => void]>([
    ['cut short', (file) => truncateSync(file, 2)],
    ['emptied and refilled', (file) => writeFileSync(file, 'x\ny\nz\n')],
    ['replaced', (file) => renameSync(fileOf('new.txt', 'a\nb\nc\n'), file)],
  ])('a file that is %s after it was listed is an error, not a mixture', async (_, change) => {
    const file = fileOf('live.txt', 'a\nb\n')
    const lines = sc.textFile(file)
    expect(await lines.count()).toBe(2)
    change(file)
    await expectFailure(lines.count(), 'INPUT_CHANGED', /live\.txt/)
  })

  test('lineSep and recordStart give the same records in any number of partitions', async () => {
    const records = upTo(MANY).map((n) => `2031-04-09 job ${n}${'\n  at step'.repeat(n % 3)}`)
    const [blocks, log] = [
      fileOf('a.txt', records.join('\n\n')),
      fileOf('a.log', records.join('\n').replaceAll('\n', '\r\n')),
    ]
    for (const minPartitions of [1, 11]) {
      expect(await sc.textFile(blocks, { lineSep: '\n\n', minPartitions }).collect()).toEqual(records)
      expect(await sc.textFile(log, { recordStart: /^(?<!x)\d{4}-/g, minPartitions }).collect()).toEqual(records)
    }
    expect(await sc.textFile(fileOf('a.log', 'a 1\n2\nb'), { recordStart: /\d/y }).collect()).toEqual(['a 1', '2\nb'])
    expectRefusal(() => sc.textFile(log, { recordStart: /a/, lineSep: ';' }), /not both/)
    expectRefusal(() => sc.textFile(log, { lineSep: '' }), /lineSep/)
  })

  local.test("Hadoop's record delimiter is the default for lineSep", async () => {
    const [context, file] = [ownContext({ 'textinputformat.record.delimiter': ';' }), fileOf('a.txt', 'a;b|c')]
    expect(await context.textFile(file).collect()).toEqual(['a', 'b|c'])
    expect(await context.textFile(file, { lineSep: '|' }).collect()).toEqual(['a;b', 'c'])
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

  test.each([
    ['a.br', brotliCompressSync('tea\njam\n')],
    ['a.deflate', deflateRawSync('tea\njam\n')],
    ['a.gz', Buffer.concat([gzipSync('tea\n'), Buffer.alloc(500), gzipSync('jam\n'), Buffer.alloc(3)])],
    ['a.snappy', Buffer.from('\0\0\0\x08\0\0\0\x0a\x08\x1ctea\njam\n')],
    [
      'xz',
      Buffer.from('/Td6WFoAAATm1rRGAgAhARYAAAB0L+WjAQAHdGVhCmphbQoAlnm1kxBKlWIAASAIuxnZux+2830BAAAAAARZWg==', 'base64'),
    ],
    ['a.lzma', Buffer.from('XQAABAD//////////wA6GUhB12x7KAKv80b//0TUAAA=', 'base64')],
    ['a.LZ4', Buffer.from('BCJNGGRApwgAAIB0ZWEKamFtCgAAAAAB9x4Y', 'base64')],
    ['legacy.lz4', Buffer.from('AiFMGAkAAACAdGVhCmphbQo=', 'base64')],
    ['long.zst', Buffer.from('KLUv/QSoQQAAdGVhCmphbQp/Lxzr', 'base64')],
    [
      'streamed.zip',
      Buffer.from(
        'UEsDBC0ACAAIALeomF0AAAAA//////////8BABQALQEAEAAAAAAAAAAAAAAAAAAAAAAAK0lN5MpKzOUCAFBLBwibraYwCgAAAAAAAAAIAAAAAAAAAFBLAQIeAy0ACAAIALeomF2braYwCgAAAAgAAAABAAAAAAAAAAEAAACAEQAAAAAtUEsFBgAAAAABAAEALwAAAFUAAAAAAA==',
        'base64',
      ),
    ],
    [
      'zip64.zip',
      Buffer.from(
        'UEsDBC0AAAAAALeomF2braYw//////////8BABQAYQEAEAAIAAAAAAAAAAgAAAAAAAAAdGVhCmphbQpQSwECHgMtAAAAAAC3qJhdm62mMAgAAAD/////AQAMAAAAAAABAAAApIEAAAAAYQEACAAIAAAAAAAAAFBLBgYsAAAAAAAAAB4DLQAAAAAAAAAAAAEAAAAAAAAAAQAAAAAAAAA7AAAAAAAAADsAAAAAAAAAUEsGBwAAAAB2AAAAAAAAAAEAAABQSwUGAAAAAAEAAQA7AAAA/////wAA',
        'base64',
      ),
    ],
  ])('%s is read', async (name, bytes) => {
    expect(await sc.textFile(fileOf(name, bytes), 3).collect()).toEqual(['tea', 'jam'])
    await expectFailure(sc.textFile(fileOf(name, bytes.subarray(0, -9))).count(), 'MALFORMED_INPUT', /truncated/)
  })

  test('each member of a tar is a file, with its own name, header and compression', async () => {
    const files = { 'a.csv': 'x,y\n1,2', '._a.csv': Buffer.of(0, 255), 'in/b.csv.gz': gzipSync('y;x\n4;3\n') }
    const archive = `${freePath()}.tgz`
    execFileSync('tar', ['-czf', archive, '-C', directoryOf(files), ...Object.keys(files)])
    expect(await sc.csvFile(archive, { filename: true }).collect()).toEqual([
      { x: '1', y: '2', _file: `${archive}/a.csv` },
      { x: '3', y: '4', _file: `${archive}/in/b.csv.gz` },
    ])
    expect(await sc.wholeTextFiles(archive).values().collect()).toEqual(['x,y\n1,2', 'y;x\n4;3\n'])
    expect(await sc.binaryFiles(archive).count()).toBe(1)
  })

  test('a file that is packed over and over is refused', async () => {
    const nested = upTo(10).reduce<Uint8Array>((bytes) => gzipSync(bytes), Buffer.from('tea'))
    await expectFailure(sc.textFile(fileOf('a.gz', nested)).count(), 'TOO_LARGE', /packed more than/)
  })

  test.each([
    ['a.lzo', 'tea', /LZO.*hadoopFile/],
    ['a', 'PAR1\x15\x04\x15\xff', /a Parquet file/],
    ['a', '%PDF-1.7\n', /a PDF document/],
    ['a.csv', '\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0', /an Excel workbook/],
    [
      'a.csv',
      atob(
        'UEsDBAoAAAAAALeomF0AAAAAAAAAAAAAAAAPAAAAeGwvd29ya2Jvb2sueG1sUEsBAh4DCgAAAAAAt6iYXQAAAAAAAAAAAAAAAA8AAAAAAAAAAAAAAKSBAAAAAHhsL3dvcmtib29rLnhtbFBLBQYAAAAAAQABAD0AAAAtAAAAAAA=',
      ),
      /an Excel workbook/,
    ],
  ])('a file of another format is named for what it is: %#', async (name, content, message) => {
    const file = fileOf(name, Buffer.from(content, 'latin1'))
    const lenient = sc.jsonFile(file, { mode: 'dropMalformed' })
    for (const rdd of [sc.textFile(file), sc.csvFile(file, { encoding: 'latin1' }), lenient, sc.wholeTextFiles(file)]) {
      await expectFailure(rdd.count(), 'MALFORMED_INPUT', message)
    }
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

  test('an array keeps its order, and each item is a path of any kind', async () => {
    const [root, odd] = [tree(), fileOf('x,y.txt', 'odd')]
    expect(await sc.textFile([odd, `${root}/b1.txt`, `${root}/a*`]).collect()).toEqual(['odd', 'b1', 'a1', 'a2'])
    expectRefusal(() => sc.textFile([]), /path/)
    expectRefusal(() => sc.textFile([odd, wrong(1)]), /path/)
  })

  test('** reads each file once, by its own name, whatever links lead to it', async () => {
    const [root, outside] = [directoryOf({ 'day/a.log': 'a' }), directoryOf({ 'b.log': 'b' })]
    const links = { active: 'day', 'day/up': '..', 'now.log': 'day/a.log', one: outside, two: outside }
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name))
    expect(await sc.textFile(`${root}/**/*.log`, { filename: true }).collect()).toEqual([
      [`${root}/day/a.log`, 'a'],
      [`${root}/one/b.log`, 'b'],
    ])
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
