// Awkward records, for comparing the engine with V8.

import type { Random } from './random'

/** `row` is an object with some of `FIELDS`; `json` is the text of one, at times damaged. */
export type Type = 'string' | 'number' | 'boolean' | 'strings' | 'numbers' | 'row' | 'pair' | 'json' | 'any'

export const FIELDS = {
  id: 'number',
  price: 'number',
  name: 'string',
  tags: 'strings',
  ok: 'boolean',
  user: 'row',
} as const

export const NUMBERS = [
  ...[0, -0, 1, -1, 2, 3, 7, 10, 16, 36, 255, 256, -128, 1000, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, 1.005, 123.456, 1 / 3],
  ...[
    0.49999999999999994,
    1e-7,
    1e21,
    123456789012345680000,
    5e-324,
    Number.MAX_VALUE,
    2 ** 31,
    -(2 ** 31),
    2 ** 32 + 1,
  ],
  ...[2 ** 53, 2 ** 53 - 1, 2 ** 52 + 0.5, -(2 ** 63), 2 ** 64, Number.NaN, 1 / 0, -1 / 0],
]

const NUMERALS = [
  ...[
    '0',
    '-0',
    '1',
    '12',
    '007',
    '-3.5',
    '+4',
    '.5',
    '5.',
    '1e3',
    '1E-2',
    '1e',
    '1e400',
    '0x1f',
    '0X',
    '-0x1',
    '0b11',
    '0o7',
  ],
  ...['1_000', 'Infinity', '-Infinity', 'infinity', 'NaN', '12px', ' 42 ', '9007199254740993', '0.1234567890123456789'],
  ...['123456789012345678901234567890', '4294967295', '2.2250738585072011e-308', '-', '.', '1.2.3', '\u00a07\ufeff'],
]
export const WORDS = [
  ...[
    'a',
    'b',
    'ab',
    'abc',
    'aab',
    'The',
    'tea',
    'JAM',
    "it's",
    'x_1',
    'GET',
    'null',
    'true',
    'length',
    'id',
    'name',
    '$&',
    '$1',
  ],
  ...['é', 'Éa', 'straße', 'İ', 'ı', 'ſ', '\u212a', 'ΟΔΟΣ', 'Σ', 'ǅ', 'ﬁ', '日本語', '\uffff', '😀', 'a😀b', '𐐀'],
]
const GAPS = [
  ' ',
  ' ',
  ' ',
  ',',
  ',',
  ';',
  '  ',
  '\t',
  '-',
  '.',
  '/',
  '"',
  '\\',
  '\n',
  '\r',
  '\u00a0',
  '\u2028',
  '\u0085',
  '\ufeff',
  '\0',
]
const TRAPS = ['\ud83d', '\ude00', 'constructor', '__proto__', 'toString', 'x'.repeat(70), 'ab '.repeat(30)]

function text(random: Random): string {
  if (random.chance(0.2)) return random.pick(NUMERALS)
  const isAscii = random.chance(0.5)
  const piece = (): string => {
    if (random.chance(0.02)) return random.pick(TRAPS)
    const chosen = random.pick(random.pick([WORDS, WORDS, NUMERALS, GAPS]))
    return isAscii && /[^\0-\x7f]/.test(chosen) ? piece() : chosen
  }
  return random.several(0, 6, piece).join(random.pick(['', ' ', ',']))
}

function row(random: Random, depth: number): Record<string, unknown> {
  const present = Object.entries(FIELDS).filter(([name]) => (name !== 'user' || depth < 2) && random.chance(0.9))
  if (random.chance(0.2)) present.reverse()
  const fields = present.map(([name, type]) => [name, record(random, type, depth + 1)])
  if (random.chance(0.15)) fields.push([random.word('2 0 é length'), record(random, 'any', depth + 1)])
  return Object.fromEntries(fields)
}

const JSON_VALUES = [
  ...[
    '-0',
    '1e400',
    '1E+2',
    '0.10',
    '01',
    '1.',
    '-',
    '+1',
    '12345678901234567890',
    'nul',
    'true',
    '[1,]',
    '[[],{}]',
    '{"a":1,}',
  ],
  ...['"\\u00e9"', '"\\ud83d\\ude00"', '"\\ud83d"', '"\\x41"', '"\\u12"', '"a\\/b\\n"', '"\t"', "'a'", '"\\u0000"'],
]

function json(random: Random): string {
  const clean = JSON.stringify(row(random, 0), null, random.chance(0.1) ? ' ' : undefined)
  if (random.chance(0.6)) return clean
  const at = random.below(clean.length)
  const field = `"${random.word('id name other \\u0069d __proto__ 1 user')}":${random.pick(JSON_VALUES)}`
  return random.either(
    () => `{${field},${clean.slice(1)}`,
    () => `${clean.slice(0, -1)},${field}}`,
    () => random.pick(JSON_VALUES),
    () => clean.slice(0, at),
    () => clean.slice(0, at) + random.pick([...'{}[]",: \\0e\ufeff']) + clean.slice(at + random.below(2)),
    () => random.pick([' ', '\t', '\u00a0']) + clean + random.pick([' ', '\r', 'x', '{}']),
  )
}

const TYPES: Type[] = ['string', 'string', 'number', 'number', 'boolean', 'strings', 'numbers', 'row', 'pair']

/** Nearly always of that type. */
export function record(random: Random, type: Type, depth = 0): unknown {
  if (depth > 3) return null
  if (type === 'any' || random.chance(0.04)) {
    if (random.chance(0.7)) return record(random, random.pick(TYPES), depth + 1)
    return random.pick([null, null, undefined, undefined, depth === 0 ? 5n : null, new Date(0), new Set([1])])
  }
  switch (type) {
    case 'string':
      return text(random)
    case 'number':
      return random.either(
        () => random.pick(NUMBERS),
        () => random.below(12) - 3,
        () => (random.fraction() - 0.5) * 10 ** (random.below(30) - 8),
      )
    case 'boolean':
      return random.chance(0.5)
    case 'strings':
      return random.several(0, 4, () => record(random, 'string', depth + 1))
    case 'numbers':
      return random.several(0, 4, () => record(random, 'number', depth + 1))
    case 'row':
      return row(random, depth)
    case 'pair':
      return [record(random, 'string', depth + 1), record(random, 'number', depth + 1)]
    case 'json':
      return json(random)
  }
}
