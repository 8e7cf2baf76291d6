import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import fc from 'fast-check'
import type { CsvColumn, CsvOptions } from 'pairdd'
import { describe, expect, test } from 'vitest'
import { expectFailure, expectRefusal, MANY, ownContext, sharedContext, upTo, wrong } from '../support/api'
import { directoryOf, fileOf, freePath, savedText } from './support'

const sc = sharedContext()

const read = (content: string | Uint8Array, options?: CsvOptions): Promise<unknown[]> =>
  sc.csvFile(fileOf('in.csv', content), { minPartitions: 3, ...options }).collect()

describe('an ordinary file gives the same rows as a clean one', () => {
  const rows = [
    { item: 'tea', price: '2' },
    { item: 'crème', price: '10' },
  ]
  const clean = 'item,price\ntea,2\ncrème,10\n'

  test.each<[string, string | Uint8Array, CsvOptions?]>([
    ['nothing odd', clean],
    ['a byte order mark', `\ufeff${clean}`],
    ['Windows line ends, but for the last', clean.trim().replaceAll('\n', '\r\n')],
    ['old Mac line ends', clean.replaceAll('\n', '\r')],
    ['semicolons', clean.replaceAll(',', ';')],
    ['tabs in UTF-16', Buffer.from(`\ufeff${clean.replaceAll(',', '\t')}`, 'utf16le')],
    ['a code page', Buffer.from(clean, 'latin1'), { encoding: 'windows-1252' }],
    ['gzip', gzipSync(clean)],
    ['every field quoted', '"item";"price"\n"tea";"2"\n"crème";"10"\n'],
    ["Excel's hint", `sep=:\n${clean.replaceAll(',', ':')}`],
    ['a title', `Prices\n${clean}`],
    ['a padded title and a blank row', `Price list,\n,\n${clean}`],
    ['a title with a comma', `Prices, spring\n\n${clean.replaceAll(',', ';')}`],
    ['comments', `# made on Monday, by hand, twice\n# v2\n${clean}`],
    ['lines to skip', `a,b\n"\n${clean}`, { skipLines: 2 }],
    ['empty rows', '\n\nitem,price\n\ntea,2\n,\n  \ncrème,10\n,\n\n'],
    ['spaces around the names', clean.replace('item,price', ' item , price')],
    ['a space after each comma', 'item, price\ntea, "2"\ncrème,  10\n'],
    ['empty columns at the end', clean.replaceAll('\n', ',,\n')],
    ['a delimiter that ends each row but the header', 'item,price\ntea,2,\ncrème,10,\n'],
    ['a quote after a space', 'item,price\n "tea" , "2"\ncrème,10\n'],
    ['a comment as wide as the table', `# made on Monday, by hand\n${clean}`],
    ['a comment with a lone quote', `#a,"b\n${'# more\n'.repeat(50)}${clean}`],
    ['comments between rows', `${clean.replace('\nc', '\n// it,"s\nc')}// end`, { comment: '//' }],
    ['a delimiter of two characters', clean.replaceAll(',', '::'), { delimiter: '::' }],
    ['a delimiter outside ASCII', clean.replaceAll(',', '§'), { delimiter: '§' }],
    ['single quotes', "'item';'price'\n'tea';2\n'crème';10\n", { quote: "'" }],
    ['Ctrl-Z at the end', `${clean}\x1a`],
    ['two files joined, titles and all', 'sep=;\nMy list;\nitem;price\ntea;2\nsep=;\nMy list;\nitem;price\ncrème;10'],
    ['no header', 'tea;2\ncrème;10', { header: ['item', 'price'] }],
  ])('with %s', async (_, content, options) => {
    expect(await read(content, options)).toEqual(rows)
  })

  test('with several files, each under its own header', async () => {
    const directory = directoryOf({ a: 'item,price\ntea,2', b: '', c: 'item,price\n', d: 'price;item\n10;crème\n' })
    expect(await sc.csvFile(directory).collect()).toEqual(rows)
  })
})

describe('fields', () => {
  test('quotes hold delimiters, quotes and line ends, and are plain text inside a bare field', async () => {
    expect(await read('a,b\n"x,y","say ""hi"""\n"1\r\n2",5" disk\n"",\n')).toEqual([
      { a: 'x,y', b: 'say "hi"' },
      { a: '1\r\n2', b: '5" disk' },
      { a: '', b: '' },
    ])
  })

  test.each<[CsvOptions, string, unknown[]]>([
    [{ escape: '\\' }, String.raw`"the \"long\", thin","C:\\d\e"`, ['the "long", thin', 'C:\\d\\e']],
    [{ quote: '' }, '"x,"y"', ['"x', '"y"']],
    [{ quote: '', escape: '\\' }, String.raw`x\,y,\N`, ['x,y', '\\N']],
    [{ nullValues: ['NA', '\\N'] }, '\\N,"NA"', [null, null]],
    [{ nullValues: ['-1'], columns: { a: 'number?' } }, '-1,', [null, '']],
    [{ nullPadding: true }, 'x', ['x', null]],
    [{ nullPadding: true, columns: { b: 'date?' } }, '""', ['', null]],
    [{ unescapeFormulas: true }, "'=1+1,'tis", ['=1+1', "'tis"]],
    [{}, 'x, "said so" twice', ['x', ' "said so" twice']],
  ])('%j reads %j', async (options, row, [a, b]) => {
    expect(await read(`a,b\n${row}\n`, options)).toEqual([{ a, b }])
  })

  test('a header of empty names costs no row', async () => {
    expect(await read(',\n1,2\n')).toEqual([{ _c0: '1', _c1: '2' }])
    expect(await read('"",""\nx,y\n')).toEqual([{ _c0: 'x', _c1: 'y' }])
  })

  test.each([
    ['#id,colour\n#1,red\n#2,blue\n', 2],
    ['#,name\nA,x\nB,1\n', 2],
    ['# id,name\n1,a\n', 1],
    ['#id,name\nx,a\ny,1\nz,2\n', 3],
  ])('a header may start with #: %j', async (content, count) => {
    const rows = await read(content)
    expect([rows.length, Object.keys(rows[0] as object).join()]).toEqual([count, content.split('\n')[0]])
  })

  test('a comment above one column is skipped', async () => {
    expect(await read('# weekly, by hand\nbin\nglass\n')).toEqual([{ bin: 'glass' }])
    expect(await read('# weekly export\nbin\nglass\n')).toEqual([{ bin: 'glass' }])
    expect(await read('# of guests\n4\n')).toEqual([{ '# of guests': '4' }])
  })

  test('one column keeps the delimiters of other dialects', async () => {
    expect(await read('note\nplain\na;b\n"c,d"\n')).toEqual([{ note: 'plain' }, { note: 'a;b' }, { note: 'c,d' }])
  })

  test('odd names are ordinary fields, and an empty one is named for its place', async () => {
    const [row] = await read(',__proto__,2020,toString\n0,a,b,c\n')
    expect(Object.entries(row as object)).toEqual([
      ['2020', 'b'],
      ['_c0', '0'],
      ['__proto__', 'a'],
      ['toString', 'c'],
    ])
  })

  test('a long quoted field that looks like rows is one field, wherever the cuts fall', async () => {
    const note = '7,not a row\n'.repeat(MANY)
    const file = fileOf('a.csv', `id,note\n1,"${note}"\n${'2,plain\n'.repeat(MANY)}3,"${note}"`)
    const sizes = sc.csvFile(file, 13).map((row) => `${row.id}:${row.note.length}`)
    expect([...(await sizes.countByValue())].sort()).toEqual([
      [`1:${note.length}`, 1],
      ['2:5', MANY],
      [`3:${note.length}`, 1],
    ])
  })

  test('compiled functions give what JavaScript gives', async () => {
    const lines = upTo(MANY).map((n) => `${n},"k${n % 7}",${n % 100}.5,${n % 3 ? 'yes' : 'no'}`)
    const file = fileOf('a.csv', ['id,key,amount,paid', ...lines].join('\n'))
    const [compiled, plain] = [sc, ownContext({ 'pairdd.compile': false })].map((context) =>
      context
        .csvFile(file, { columns: { amount: 'number' } })
        .filter((row) => row.paid === 'yes' && row.absent === undefined)
        .map((row) => [row.key, row.amount])
        .reduceByKey((a, b) => a + b),
    )
    expect(compiled.explain()).not.toMatch(/\[(worker|driver)\]/)
    expect(await compiled.count()).toBe(7)
    expect(await compiled.collect()).toEqual(await plain.collect())
  })

  test("a function's failure names the line on which its row starts", async () => {
    const file = fileOf('a.csv', 'Title here\nid,json\n1,"[\n]"\n\n2,"{\n"\n')
    const parsed = sc.csvFile(file, 2).map((row) => JSON.parse(row.json))
    await expectFailure(parsed.collect(), 'USER_FUNCTION_FAILED', /a\.csv\D+6\b/)
  })
})

describe('a file that could be misread is refused, with its line and the cause', () => {
  test.each([
    ['a,b\n1,2\n"x\ny",2\n3\n', /line 5: the row has 1 field, but the header has 2/],
    ['a,b\n1,2\n1,5,2\n', /line 3: the row has 3 fields/],
    ['a,b,\n1,2,\n1,2,3\n', /line 3: .*does not name/],
    ['a,b\n1,2\n3,"open\n4,5\n', /line 3: .*never closed/],
    ['a,b\n1,"5" disk"\n', /line 2: text follows/],
    ['a,b,a\n1,2,3\n', /line 1: .*"a" twice/],
    ['a,b;c\n1,2;3\n', /line 1: the delimiter may be ',' or ';'/],
    ['name\nLee, Ann\nRoe, Bo\n', /line 1: .*skipLines/],
    ['Who,,What\nname,town,sum\nAnn,Oslo,2\n', /line 1: .*skipLines/],
    ['weight in kg\n1,5\n2,25\n', /line 1: .*skipLines/],
    ['Sales, spring\n\nitem,price\ntea,2\n', /line 1: .*skipLines/],
  ])('%j', async (content, message) => {
    const error = await expectFailure(read(content, { minPartitions: 1 }), 'MALFORMED_INPUT', message)
    expect(error.message).toContain('in.csv')
    await expectFailure(read(content), 'MALFORMED_INPUT')
  })

  test('a stray quote cannot swallow a large file', async () => {
    const content = `a,b\n1,2\n"${'3,4\n'.repeat(5_000_000)}`
    await expectFailure(read(content, { minPartitions: 1 }), 'TOO_LARGE', /line 3: a quote is never closed/)
  })
})

describe('column types', () => {
  const cell = (text: string, value: CsvColumn): Promise<unknown[]> =>
    read(`id;value\n1;${text}\n`, { columns: { value }, delimiter: ';' })

  test.each<[string, CsvColumn, unknown]>([
    ['-12.50', 'number', -12.5],
    [' +1e3 ', 'number', 1000],
    ['-0', 'number', -0],
    ['0.1234567890123456789', 'number', Number('0.1234567890123456789')],
    ['', 'number?', null],
    ['3,14', { type: 'number', decimal: ',' }, 3.14],
    ['1.234.567,5', { type: 'number', decimal: ',', thousands: '.' }, 1234567.5],
    ['1\u202f234', { type: 'number', thousands: ' ' }, 1234],
    ['-123456789012345678901234567890', 'bigint', -123456789012345678901234567890n],
    ['0', 'bigint', 0n],
    ['TRUE', 'boolean', true],
    ['no', 'boolean', false],
    ['t', 'boolean', true],
    ['F', 'boolean', false],
    ['-inf', 'number', Number.NEGATIVE_INFINITY],
    ['nan', 'number', Number.NaN],
    ['12,34,567.5', { type: 'number', thousands: ',' }, 1234567.5],
    ['20310409', 'date', new Date('2031-04-09')],
    ['2031-04-09 10:00:00 UTC', 'date', new Date('2031-04-09T10:00Z')],
    ['2031-04-09 10:00:00.123456 +0200', 'date', new Date('2031-04-09T08:00:00.123Z')],
    ['April 9th, 2031 12:05 AM', 'date', new Date('2031-04-09T00:05Z')],
    ['09-APR-2031', 'date', new Date('2031-04-09')],
    ['Wed, 09 Apr 2031 10:00:00 GMT', 'date', new Date('2031-04-09T10:00Z')],
    ['Wed Apr 09 2031 10:00:00 GMT+0200 (Central European Summer Time)', 'date', new Date('2031-04-09T08:00Z')],
    ['Wed Apr 09 10:00:00 -0100 2031', 'date', new Date('2031-04-09T11:00Z')],
    ['4/9/2031 1:30:00 PM', { type: 'date', order: 'mdy' }, new Date('2031-04-09T13:30Z')],
    ['09/Apr/2031:10:00:00 -0700', { type: 'date', format: '%d/%b/%Y:%H:%M:%S %z' }, new Date('2031-04-09T17:00Z')],
    ['09.04.31 3pm', { type: 'date', format: '%d.%m.%y %I%p' }, new Date('2031-04-09T15:00Z')],
    ['1969-032', { type: 'date', format: '%Y-%j' }, new Date('1969-02-01')],
    ['1933495200.5', { type: 'date', format: '%s.%f' }, new Date(1933495200500)],
    ['007', 'string', '007'],
    ['', 'string?', null],
    ['2024-02-29', 'date', new Date('2024-02-29')],
    ['1969-12-31 23:59:58.25', 'date', new Date(-1750)],
    ['2024-03-01T08:00+05:30', 'date', new Date('2024-03-01T02:30Z')],
    ['1.2.2024', { type: 'date', order: 'dmy' }, new Date('2024-02-01')],
    ['01/02/2024', { type: 'date', order: 'mdy' }, new Date('2024-01-02')],
  ])('%j as %j', async (text, type, value) => {
    expect(await cell(text, type)).toEqual([{ id: '1', value }])
  })

  test.each<[string, CsvColumn, RegExp]>([
    ['', 'number', /'number\?'/],
    ['3,14', 'number', /decimal: ','/],
    ['3.14', { type: 'number', decimal: ',' }, /not a number/],
    ['1.5', { type: 'number', decimal: ',', thousands: '.' }, /not a number/],
    ['12 kg', 'number', /"12 kg" in the column "value"/],
    ['infinite', 'number', /not a number/],
    ['10:00 CST', 'date', /not a date/],
    ['2031-04-09 10:00 IST', 'date', /not a date/],
    ['2031-04-09 13:00 PM', 'date', /not a date/],
    ['20311309', 'date', /not a date/],
    ['-', 'number', /not a number/],
    ['1.5', 'bigint', /not a bigint/],
    ['maybe', 'boolean', /not a boolean/],
    ['01/02/2024', 'date', /order: 'dmy'/],
    ['2023-02-29', 'date', /not a date/],
  ])('%j is not %j', async (text, type, message) => {
    expect((await expectFailure(cell(text, type), 'MALFORMED_INPUT', message)).message).toContain('in.csv, line 2')
  })

  test('a bad value fails the job even if no function reads its column', async () => {
    const rows = sc.csvFile(fileOf('a.csv', 'a,b\nx,y\n'), { columns: { b: 'number' } })
    await expectFailure(rows.map((row) => row.a).collect(), 'MALFORMED_INPUT', /"y"/)
  })

  test('an optional column that a file lacks is null, and a name may differ in case unless that is in doubt', async () => {
    const directory = directoryOf({ new: 'ID,tip\n1,2\n', old: 'Id\n3\n' })
    expect(await sc.csvFile(directory, { columns: { id: 'number', tip: 'number?' } }).collect()).toEqual([
      { id: 1, tip: 2 },
      { id: 3, tip: null },
    ])
    await expectFailure(read('ID,Id\n1,2\n', { columns: { id: 'number' } }), 'MALFORMED_INPUT', /no column "id"/)
  })

  test('inferSchema gives each column the narrowest type that fits all of every file', async () => {
    const header = 'n,late,zip,id,paid,day,none,named\n'
    const row = (n: number) => `${n}.5,${n},00${n % 10},${n},true,2031-04-09,,${n}\n`
    const directory = directoryOf({
      a: header + upTo(MANY).map(row).join(''),
      b: `${header},x,1,9007199254740993,FALSE,9 Apr 2031 10:00,,7\n`,
    })
    const rows = sc.csvFile(directory, { inferSchema: true, columns: { named: 'string' }, minPartitions: 5 })
    const all = await rows.collect()
    expect([all[1], all.at(-1)]).toEqual([
      { n: 1.5, late: '1', zip: '001', id: 1n, paid: true, day: new Date('2031-04-09'), none: '', named: '1' },
      {
        n: null,
        late: 'x',
        zip: '1',
        id: 2n ** 53n + 1n,
        paid: false,
        day: new Date('2031-04-09T10:00Z'),
        none: '',
        named: '7',
      },
    ])
  })

  test('a type for a column that is not there, or that is no type, is an error', async () => {
    await expectFailure(read('a,b\n1,2', { columns: { c: 'number' } }), 'MALFORMED_INPUT', /no column "c"/)
    expectRefusal(() => sc.csvFile('a', { columns: { c: wrong('int') } }), /column "c"/)
    expectRefusal(() => sc.csvFile('a', { delimiter: '"' }), /delimiter/)
    expectRefusal(() => sc.csvFile('a', { columns: { c: { type: 'date', format: '%G-%V' } } }), /strftime/)
    expectRefusal(() => sc.csvFile('a', { columns: { c: { type: 'number', format: '%Y' } } }), /format/)
  })
})

describe('saveAsCsvFile', () => {
  async function saved(records: object[], options = {}): Promise<string> {
    const out = freePath()
    await sc.parallelize(records, 1).saveAsCsvFile(out, options)
    return savedText(out)
  }

  test('values survive a round trip', async () => {
    const row = fc.record(
      {
        text: fc.string({ unit: fc.constantFrom(...'a1 ,;"\r\n\t=é') }),
        number: fc.double().map((number) => number + 0),
        big: fc.bigInt(),
        day: fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true }),
        flag: fc.option(fc.boolean()),
      },
      { noNullPrototype: true },
    )
    const [rows, out] = [fc.sample(row, { numRuns: 2000, seed: 1 }), freePath()]
    await sc.parallelize(rows, 3).saveAsCsvFile(out, { escapeFormulas: false })
    const columns = { number: 'number', big: 'bigint', day: 'date', flag: 'boolean?' } as const
    expect(await sc.csvFile(out, { columns, minPartitions: 20 }).collect()).toEqual(rows)
  })

  test('text that a spreadsheet would run stays text, unless asked otherwise', async () => {
    const rows = [{ '=a': '=1+1', b: '@SUM(A1)', c: '-2+3', d: '-5', e: -5, f: '\tx' }]
    expect(await saved(rows)).toBe(`'=a,b,c,d,e,f\n'=1+1,'@SUM(A1),'-2+3,-5,-5,"'\tx"\n`)
    expect(await saved(rows, { escapeFormulas: false, header: false })).toBe('=1+1,@SUM(A1),-2+3,-5,-5,"\tx"\n')
  })

  test('what looks like a formula, a comment or the header again is read back as it was', async () => {
    const rows = [
      { '# a': '# a', '=b': '=b' },
      { '# a': '@x', '=b': '-5' },
    ]
    expect(await read(await saved(rows), { unescapeFormulas: true })).toEqual(rows)
    expect(await read(await saved([{ a: 'a', b: 'b' }]))).toEqual([{ a: 'a', b: 'b' }])
  })

  test('fields go by name, arrays by position, and nested values as JSON', async () => {
    expect(await saved([{ a: 1, b: [2] }, { b: { c: 3 }, a: null }, { a: 4 }])).toBe('a,b\n1,[2]\n,"{""c"":3}"\n4,\n')
    expect(await saved([['tea', 2]])).toBe('tea,2\n')
    expect(await saved([['tea', 2], { n: 3, x: 0 }], { columns: ['item', 'n'], delimiter: ';' })).toBe(
      'item;n\ntea;2\n;3\n',
    )
    expect(await saved([], { columns: ['a'] })).toBe('a\n')
  })

  test.each([undefined, 'gzip'] as const)(
    'every part has the same header, with compression %s',
    async (compression) => {
      const partsOf = async (partitions: object[][]) => {
        const out = freePath()
        const rows = sc.parallelize(partitions, partitions.length).flatMap((records) => [...records])
        await rows.saveAsCsvFile(out, { compression, bom: true })
        const [success, ...names] = readdirSync(out).sort()
        expect([success, names[0]]).toEqual(['_SUCCESS', compression ? 'part-00000.csv.gz' : 'part-00000.csv'])
        const parts = names.map((name) => readFileSync(join(out, name)))
        return parts.map((bytes) => String(compression ? gunzipSync(bytes) : bytes).replace('\ufeff', 'BOM '))
      }
      expect(await partsOf([[], [{ a: 1 }], []])).toEqual(['BOM a\n', 'BOM a\n1\n', 'BOM a\n'])
      expect(await partsOf([[{ a: 1, 'b,': 2 }], [], [{ c: 'x\n"y"', a: 3 }, { a: 4 }]])).toEqual([
        'BOM a,"b,",c\n1,2,\n',
        'BOM a,"b,",c\n',
        'BOM a,"b,",c\n3,,"x\n""y"""\n4,,\n',
      ])
      expect(await partsOf([[[1]], []])).toEqual(['BOM 1\n', 'BOM '])
      await expectFailure(partsOf([[[1]], [{ a: 1 }]]), 'NOT_SERIALIZABLE', /columns/)
    },
  )

  test('no field is dropped in silence', async () => {
    await expectFailure(saved([{ a: 1 }, { a: 1, b: 2 }]), 'NOT_SERIALIZABLE', /"b".*columns/)
    await expectFailure(saved([[1], [1, 2]]), 'NOT_SERIALIZABLE', /array of 2/)
    await expectFailure(saved(wrong(['line'])), 'NOT_SERIALIZABLE', /a string/)
  })
})
