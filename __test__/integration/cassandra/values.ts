// Values of every CQL type. The server parses the literals, so they check both directions independently of pairdd.

const EMPTY = Buffer.alloc(0)
const V1 = '50554d6e-29bb-11e5-b345-feff819cdc9f'
const V4 = 'f47ac10b-58cc-4372-a567-0e02b2c3d479'
const [LEAST, MOST] = [-(2n ** 63n), 2n ** 63n - 1n]
const place = (street: unknown, proto: unknown, since: unknown): unknown => ({ street, ['__proto__']: proto, since })

export const USER_TYPE = 'settings (street text, "__proto__" int, since timestamp)'

/** By type: a literal and the value that it reads as. */
export const VALUES: Record<string, [literal: string, value: unknown][]> = {
  ascii: [
    ["'a''b'", "a'b"],
    ["''", ''],
  ],
  text: [
    ["'\ufeffé😀\0'", '\ufeffé😀\0'],
    ["''", ''],
  ],
  blob: [
    ['0x00ff', Buffer.from([0, 255])],
    ['0x', EMPTY],
  ],
  boolean: [
    ['true', true],
    ['false', false],
    ['blobAsBoolean(0x)', EMPTY],
  ],
  tinyint: [
    ['-128', -128],
    ['127', 127],
  ],
  smallint: [['-32768', -32768]],
  int: [
    ['-2147483648', -(2 ** 31)],
    ['0', 0],
    ['blobAsInt(0x)', EMPTY],
    ['null', null],
  ],
  bigint: [
    [`${LEAST}`, LEAST],
    [`${MOST}`, MOST],
    ['9007199254740993', 2n ** 53n + 1n],
  ],
  varint: [0n, -1n, 127n, 128n, -128n, -129n, 2n ** 47n, -(2n ** 47n), 2n ** 63n, -(10n ** 40n)].map((n) => [
    `${n}`,
    n,
  ]),
  float: [
    ['0.1', Math.fround(0.1)],
    ['-0.0', -0],
    ['NaN', Number.NaN],
    ['-Infinity', -Infinity],
  ],
  double: [
    ['0.1', 0.1],
    ['-0.0', -0],
    ['NaN', Number.NaN],
    ['5e-324', 5e-324],
  ],
  decimal: [
    ...['1.50', '-0.005', '0.00', '100', '12345678901234567890.123456789012345678901'].map((d): [string, string] => [
      d,
      d,
    ]),
    ['1.5e4', '15E+3'],
    ['-1e-2000000000', '-1E-2000000000'],
  ],
  timestamp: [
    ["'2024-02-29 12:00:00.123+0000'", new Date('2024-02-29T12:00:00.123Z')],
    ['-1', new Date(-1)],
    ['8640000000000000', new Date(8.64e15)],
    ['8640000000000001', 8_640_000_000_000_001n],
    [`${LEAST}`, LEAST],
    ['blobAsTimestamp(0x)', EMPTY],
  ],
  date: [
    ["'2024-02-29'", '2024-02-29'],
    ["'0001-01-01'", '0001-01-01'],
    ["'1969-12-31'", '1969-12-31'],
    ['0', '-5877641-06-23'],
    ['4294967295', '+5881580-07-11'],
  ],
  time: [
    ["'23:59:59.999999999'", 86_399_999_999_999n],
    ["'00:00:00'", 0n],
  ],
  duration: [
    ['1y2mo3d4ns', { months: 14, days: 3, nanoseconds: 4n }],
    ['-2147483647mo64d', { months: -(2 ** 31 - 1), days: -64, nanoseconds: 0n }],
    ...[63n, 64n, 2n ** 48n, 2n ** 55n - 1n, 2n ** 55n, MOST].map((n): [string, unknown] => [
      `${n}ns`,
      { months: 0, days: 0, nanoseconds: n },
    ]),
  ],
  uuid: [[V4.toUpperCase(), V4]],
  timeuuid: [[V1, V1]],
  inet: [
    ["'192.0.2.1'", '192.0.2.1'],
    ["'2001:DB8:0:0:0:0:0:1'", '2001:db8::1'],
    ["'::'", '::'],
    ["'1::'", '1::'],
  ],
  'list<timestamp>': [
    [`[1, ${MOST}, 1]`, [new Date(1), MOST, new Date(1)]],
    ['[]', null],
  ],
  'frozen<list<int>>': [['[]', []]],
  'set<int>': [['{blobAsInt(0x), 1}', new Set([EMPTY, 1])]],
  'set<text>': [["{'b', '', 'a'}", new Set(['', 'a', 'b'])]],
  'set<double>': [['{0.0, -0.0}', [-0, 0]]],
  'map<text, int>': [["{'__proto__': 1}", new Map([['__proto__', 1]])]],
  'map<double, int>': [
    [
      '{0.0: 1, -0.0: 2}',
      [
        [-0, 2],
        [0, 1],
      ],
    ],
  ],
  'map<frozen<tuple<bigint, blob>>, frozen<set<decimal>>>': [
    ['{(1, 0x01): {1.0, 2}}', new Map([[[1n, Buffer.from([1])], new Set(['1.0', '2'])]])],
  ],
  'tuple<int, text, duration>': [
    ['(1, null, 1d)', [1, null, { months: 0, days: 1, nanoseconds: 0n }]],
    ['(1)', [1]],
  ],
  settings: [
    [`{street: 'x', "__proto__": 7, since: ${MOST}}`, place('x', 7, MOST)],
    ["{street: ''}", place('', null, null)],
  ],
  'list<frozen<settings>>': [['[{"__proto__": 1}]', [place(null, 1, null)]]],
  'vector<float, 2>': [['[0.1, -2]', Float32Array.of(0.1, -2)]],
  'vector<bigint, 2>': [[`[1, ${MOST}]`, [1n, MOST]]],
  'vector<smallint, 2>': [['[1, 2]', [1, 2]]],
  'vector<date, 1>': [["['2000-01-01']", ['2000-01-01']]],
  'vector<time, 1>': [['[5]', [5n]]],
  'vector<text, 2>': [[`['a', '${'x'.repeat(300)}']`, ['a', 'x'.repeat(300)]]],
  'vector<vector<float, 1>, 2>': [['[[1], [2]]', [Float32Array.of(1), Float32Array.of(2)]]],
  'vector<frozen<settings>, 1>': [["[{street: 'y'}]", [place('y', null, null)]]],
  'vector<frozen<map<int, uuid>>, 1>': [[`[{1: ${V4}}]`, [new Map([[1, V4]])]]],
}

/** By type: a value that is also accepted, and what it reads back as. */
export const ALTERNATIVES: Record<string, [written: unknown, read: unknown][]> = {
  int: [[5n, 5]],
  bigint: [[5, 5n]],
  decimal: [
    [0.1, '0.1'],
    [1e-7, '0.0000001'],
    [10n ** 30n, `${10n ** 30n}`],
  ],
  blob: [[Uint8Array.of(1, 2, 3).subarray(1), Buffer.from([2, 3])]],
  timestamp: [[5, new Date(5)]],
  date: [[new Date('1960-03-01'), '1960-03-01']],
  duration: [[{ days: 2 }, { months: 0, days: 2, nanoseconds: 0n }]],
  inet: [['64:ff9b::192.0.2.1', '64:ff9b::c000:201']],
  'set<text>': [[['b', 'a'], new Set(['a', 'b'])]],
  'map<text, int>': [[{ a: 1 }, new Map([['a', 1]])]],
  'vector<float, 2>': [[[0.5, 1], Float32Array.of(0.5, 1)]],
}

/** By type: values that it cannot hold exactly. */
export const MISFITS: Record<string, unknown[]> = {
  ascii: ['é', 1],
  text: ['\ud800', 1, Buffer.from('a')],
  blob: ['00', [0]],
  boolean: [1, 'true'],
  tinyint: [128, EMPTY],
  int: [1.5, 2 ** 31, '1', '', Number.NaN],
  bigint: [2 ** 53, MOST + 1n, 0.5],
  varint: [1e30],
  float: [0.1, 1e39, 2 ** 24 + 1],
  double: [1n, '1'],
  decimal: ['', '.', '1,5', '1e99999999999', Number.NaN, 1e30],
  timestamp: [new Date(Number.NaN), 0.5, '2024-01-01'],
  date: ['2023-02-29', '2024-13-01', '+5881580-07-12', new Date(1)],
  time: [86_400_000_000_000n, -1],
  duration: [{ months: 1, days: -1 }, { hours: 1 }, { days: 2 ** 31 }, { nanoseconds: 0.5 }],
  uuid: [V4.slice(1)],
  timeuuid: [V4],
  inet: ['example.test', 'fe80::1%lo'],
  'list<timestamp>': [[null], [EMPTY], new Array(1), 'ab'],
  'map<text, int>': [new Map([[1, 1]]), { a: null }, [['a']], new Date(0)],
  'tuple<int, text, duration>': [[1, 'a', null, 4], []],
  settings: [{ city: 'x' }, new Map(), { since: 'now' }],
  'vector<float, 2>': [[1], [0.1, 1], [1, EMPTY]],
}
