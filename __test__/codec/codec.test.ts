import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { describe, test } from 'vitest'
import {
  classIdOf,
  copyOf,
  Decoder,
  decodeRecords,
  Encoder,
  encodeRecords,
  isValueMap,
  ValueMap,
  valueMap,
} from '../../dist/codec'

const seeded = { seed: 20, numRuns: 500 }
const hex = (value: unknown): string => encodeRecords([value]).toString('hex')
const roundTrip = <T>(value: T): T => decodeRecords(encodeRecords([value]))[0] as T

const codeUnit = fc.oneof(
  { weight: 4, arbitrary: fc.integer({ min: 0, max: 0x7f }) },
  fc.constantFrom(0x80, 0xff, 0x7ff, 0x800, 0xd7ff, 0xd800, 0xdbff, 0xdc00, 0xdfff, 0xe000, 0xfeff, 0xfffd, 0xffff),
)
const anyText = fc.oneof(
  fc.string({ maxLength: 80, size: 'max' }),
  fc.string({ unit: 'binary', maxLength: 80, size: 'max' }),
  fc.array(codeUnit, { maxLength: 80, size: 'max' }).map((units) => String.fromCharCode(...units)),
)
const anyValue = fc.anything({
  key: fc.oneof(fc.string(), anyText, fc.constantFrom('__proto__', 'toString', '0')),
  values: [anyText, fc.double(), fc.integer(), fc.nat(300), fc.bigInt(), fc.constantFrom(null, undefined, true, -0)],
  maxDepth: 3,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
})

function nested(levels: number, wrap: (inner: unknown) => unknown): unknown {
  let value: unknown = 1
  for (let i = 0; i < levels; i++) value = wrap(value)
  return value
}

class Point {
  constructor(
    readonly x: unknown,
    readonly y = 0,
  ) {}

  describe(): string {
    return `#(${this.x}, ${this.y})`
  }
}

describe('a record comes out as it went in', () => {
  test('whatever data it holds', () => {
    fc.assert(
      fc.property(fc.array(anyValue), (records) => assert.deepEqual(decodeRecords(encodeRecords(records)), records)),
      seeded,
    )
  })

  const bytes = Uint8Array.from({ length: 32 }, (_, i) => i)
  test.each<[string, unknown]>([
    ['a date', new Date(-1e12)],
    ['a buffer', Buffer.from('tea')],
    ['an ArrayBuffer', bytes.buffer],
    ['a SharedArrayBuffer', new SharedArrayBuffer(3)],
    ['a DataView of part of a buffer', new DataView(bytes.buffer, 3, 5)],
    ['a typed array of part of a buffer', new BigInt64Array(bytes.buffer, 8, 2)],
    ['a regular expression', Object.assign(/a\/(?<b>.)/giu, { lastIndex: 2 })],
    ['a match', /(?<digit>\d)(x)?/d.exec('a1')],
    ['an error', Object.assign(new RangeError('no', { cause: [1n] }), { code: 7 })],
    ['an aggregate error', new AggregateError([new TypeError('a')], 'b')],
    ['a wide object', Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [`f${i}`, i]))],
    ['an object with a field called constructor', { constructor: 1 }],
    ['long text', ['a'.repeat(100_000), 'é'.repeat(100_000), `${'a'.repeat(100_000)}\ud800`, 'end']],
    ['a nearly empty array of the greatest length', Object.assign(new Array(2 ** 32 - 1), { 5: 'x' })],
  ])('%s', (_, value) => assert.deepEqual(roundTrip([value]), [value]))

  test('an invalid date, and the stack of an error', () => {
    const error = new Error('no')
    assert.equal(roundTrip(new Date(Number.NaN)).getTime(), Number.NaN)
    assert.equal(roundTrip(error).stack, error.stack)
  })

  test('with its fields in order', () => {
    assert.deepEqual(Object.keys(roundTrip({ b: 1, a: 2, '\ud800': 3, c: 4 })), ['b', 'a', '\ud800', 'c'])
  })

  test('from another realm, with the same bytes', () => {
    const source = '[{ a: [1] }, new Map([[1, new Set([2])]]), new Date(5), new Float32Array(2), /a/g]'
    const local = [{ a: [1] }, new Map([[1, new Set([2])]]), new Date(5), new Float32Array(2), /a/g]
    assert.equal(hex(runInNewContext(source)), hex(local))
  })

  test('in a long batch that starts in the middle of a buffer', () => {
    const records = Array.from({ length: 30_000 }, (_, i) => [`a word of some length ${i}`, { i }])
    const batch = Buffer.concat([Buffer.alloc(3), encodeRecords(records)]).subarray(3)
    assert.deepEqual(decodeRecords(batch), records)
  })

  test('sharing no memory with the batch', () => {
    const records = ['some text that is long enough to be sliced', Buffer.from('tea'), Uint8Array.of(1)]
    const batch = encodeRecords(records)
    const decoded = decodeRecords(batch)
    batch.fill(0)
    assert.deepEqual(decoded, records)
  })

  test('as a copy that can be changed freely', () => {
    const zero = { seen: new Set<number>(), sums: [0] }
    const copy = copyOf(zero)
    copy.seen.add(1)
    copy.sums[0] = 1
    assert.deepEqual(zero, { seen: new Set(), sums: [0] })
  })
})

describe('the bytes are those that the engine writes', () => {
  test.each<[unknown, string]>([
    [['tea', 2], '12837465610602'],
    [[undefined, null, false, true], '1400010203'],
    [255, '06ff'],
    [256, '0400010000'],
    [-1, '04ffffffff'],
    [2 ** 31, '05000000000000e041'],
    [-0, '050000000000000080'],
    [new Float64Array(BigUint64Array.of(0xfff8_0000_0000_0001n).buffer)[0], '05000000000000f87f'],
    [{ é: '' }, '21c2c3a980'],
    ['\ud800', '0b000200000000d8'],
    [0n, '0b010100000000'],
    [-256n, '0b0103000000010100'],
    [new Set([1]), '0b4003000000110601'],
    [new Array(16).fill(null), `0910000000${'01'.repeat(16)}`],
  ])('%o', (value, expected) => assert.equal(hex(value), expected))

  test('text takes the shortest form, and the ASCII tag exactly when it is ASCII', () => {
    const wellFormed = anyText.filter((text) => text.isWellFormed())
    fc.assert(
      fc.property(wellFormed, (text) => {
        const utf8 = Buffer.from(text)
        const ascii = utf8.length === text.length
        const long = [ascii ? 7 : 8, utf8.length & 0xff, utf8.length >> 8, 0, 0]
        const header = utf8.length < 64 ? [(ascii ? 0x80 : 0xc0) + utf8.length] : long
        assert.deepEqual(encodeRecords([text]), Buffer.from([...header, ...utf8]))
      }),
      seeded,
    )
  })

  test('a pair is the array of its two sides', () => {
    const encoder = new Encoder()
    fc.assert(
      fc.property(fc.array(fc.tuple(anyValue, anyValue)), (pairs) => {
        for (const [key, value] of pairs) encoder.writePair(key, value)
        assert.deepEqual(encoder.take(), encodeRecords(pairs))
      }),
      { ...seeded, numRuns: 100 },
    )
  })

  test('a record that is cut short is an error', () => {
    const whole = encodeRecords([['tea', { size: 1e6, price: 0.5, é: [1n, new Set('a')] }]])
    for (let size = 0; size < whole.length; size++) {
      assert.throws(() => new Decoder(whole.subarray(0, size)).read(), { code: 'MALFORMED_INPUT' })
    }
  })
})

describe('an instance', () => {
  test('keeps its methods', () => {
    const copy = roundTrip(new Point(new Point(1), 2))
    assert.deepEqual(copy, new Point(new Point(1), 2))
    assert.equal((copy.x as Point).describe(), '#(1, 0)')
  })

  test('of a subclass of a built-in keeps both its contents and its fields', () => {
    class Tally extends Map<string, number> {
      unit = 'kg'
    }
    class Row extends Array<number> {}
    class Tags extends Set<string> {}
    class Day extends Date {}
    class Late extends Error {
      days = 3
    }
    const values = [new Tally([['tea', 1]]), Row.of(1, 2), new Tags('ab'), new Day(5), new Late('very')]
    assert.deepEqual(roundTrip(values), values)
  })

  test('is restored without running its setters', () => {
    class Guarded {
      set size(_: number) {
        throw new Error('ran')
      }
    }
    const value = Object.defineProperty(new Guarded(), 'size', { value: 1, enumerable: true })
    assert.deepEqual(roundTrip(value), value)
  })

  class Account {
    #balance = 0
    get balance(): number {
      return this.#balance
    }
  }
  class Savings extends Account {}
  class Marked {
    [Symbol.for('mark')] = 1
  }
  class Samples extends Float64Array {}
  test.each<[string, unknown]>([
    ['Account', new Account()],
    ['Savings', new Savings()],
    ['Marked', new Marked()],
    ['Samples', new Samples(1)],
    ['URL', new URL('file:///a')],
    ['Promise', Promise.resolve()],
    ['WeakMap', new WeakMap()],
    ['Map Iterator', new Map().keys()],
    ['Generator', (function* () {})()],
  ])('with state that cannot be copied is refused by name: %s', (name, value) => {
    assert.throws(() => hex({ value }), {
      code: 'NOT_SERIALIZABLE',
      message: new RegExp(`instance of ${name},.*record\\.value`),
    })
  })

  test('from another process is known only by registration, and never as the wrong class', () => {
    const script = `
      const codec = require(${JSON.stringify(require.resolve('../../dist/codec'))})
      const bytes = Buffer.from('${hex(new Point(1))}', 'hex')
      const attempt = (f) => { try { return f() } catch (error) { return error.code ?? error.name } }
      class Other {}
      class Twin { sum() { return this.x + this.y } }
      codec.classIdOf(Other.prototype)
      const outcomes = [attempt(() => codec.decodeRecords(bytes))]
      codec.sealClasses()
      outcomes.push(attempt(() => codec.decodeRecords(bytes)), attempt(() => codec.copyOf(new Twin())))
      codec.registerClass(${classIdOf(Point.prototype)}, Twin.prototype)
      console.log(JSON.stringify([...outcomes, codec.decodeRecords(bytes)[0].sum()]))`
    const outcomes = JSON.parse(execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' }))
    assert.deepEqual(outcomes, ['NOT_SERIALIZABLE', 'UnknownClass', 'UnknownClass', 1])
  })
})

describe('what is not data is refused', () => {
  test.each<[unknown, RegExp]>([
    [parseInt, /function parseInt \(at record\)/],
    [{ a: [0, { 'b c': Symbol('s') }] }, /Symbol\(s\) \(at record\.a\[1\]\["b c"\]\)/],
    [new Map([['k', new Point(() => 1)]]), /function .*at record\.values\(\)\[0\]\.x\)/],
  ])('saying what and where: %#', (value, message) => {
    assert.throws(() => hex(value), { name: 'PairddError', code: 'NOT_SERIALIZABLE', message })
  })

  test('a cycle, through any container', () => {
    const containers: ((inner: unknown) => unknown)[] = [
      (inner) => [inner],
      (inner) => new Set([inner]),
      (inner) => new Map([[inner, 1]]),
      (inner) => new Point(inner),
      (inner) => new Error('e', { cause: inner }),
      (inner) => Object.assign(Object.create(null), { inner }),
      (inner) => Object.assign(new Array(3), { 1: inner }),
    ]
    for (const wrap of containers) {
      const record: { next?: unknown } = {}
      record.next = wrap(record)
      assert.throws(() => hex(record), { code: 'NOT_SERIALIZABLE', message: /cycle: record\.next.* contains itself/ })
    }
  })

  test('nesting past 200 levels', () => {
    const containers: ((inner: unknown) => unknown)[] = [
      (inner) => [inner],
      (inner) => ({ inner }),
      (inner) => new Map([[1, inner]]),
      (inner) => new Point(inner),
    ]
    for (const wrap of containers) {
      assert.deepEqual(roundTrip(nested(200, wrap)), nested(200, wrap))
      assert.throws(() => hex(nested(201, wrap)), { code: 'TOO_LARGE', message: /200 levels/ })
    }
  })

  test('a record past 256 MiB', () => {
    const refusal = { code: 'TOO_LARGE', message: /256 MiB/ }
    assert.throws(() => hex(new Uint8Array(300 * 2 ** 20)), refusal)
    assert.throws(() => hex('a'.repeat(300 * 2 ** 20)), refusal)
    assert.throws(() => hex(new Array(1e5).fill(new Uint8Array(2 ** 20))), refusal)
  })

  test('and the batch is left as it was', () => {
    const encoder = new Encoder()
    encoder.write('before')
    assert.throws(() => encoder.write(['x'.repeat(5000), Symbol()]), { code: 'NOT_SERIALIZABLE' })
    assert.throws(() => encoder.writePair('key', [Symbol()]), { message: /record\[1\]\[0\]/ })
    encoder.write('after')
    assert.deepEqual(decodeRecords(encoder.take()), ['before', 'after'])
  })
})

describe.each([
  ['valueMap', valueMap<unknown, number>],
  ['ValueMap', (entries?: [unknown, number][]) => new ValueMap(entries)],
])('%s compares keys by value', (_, make) => {
  test('finding a copy of any key', () => {
    fc.assert(
      fc.property(anyValue, (key) => {
        const map = make([[key, 1]]).set(copyOf(key), 2)
        assert.deepEqual([map.size, map.get(copyOf(key)), map.has([key])], [1, 2, false])
        assert.deepEqual([map.delete(copyOf(key)), map.has(key), map.size], [true, false, 0])
      }),
      seeded,
    )
  })

  test('whatever the order of fields or the sign of zero', () => {
    const map = make([[{ a: [0], b: new Point({ c: 0, d: Number.NaN }) }, 1]])
    assert.equal(map.get({ b: new Point({ d: Number.NaN, c: -0 }), a: [-0] }), 1)
  })

  test.each<[string, unknown, unknown]>([
    ['a Buffer and a Uint8Array', Buffer.from([1, 2]), Uint8Array.of(1, 2)],
    ['objects with and without a prototype', { a: 1 }, Object.assign(Object.create(null), { a: 1 })],
    ['sets in any order', new Set('abcdefghijklmnopq'), new Set('qponmlkjihgfedcba')],
    ['maps in any order', new Map(Object.entries({ a: 1, b: 2 })), valueMap(Object.entries({ b: 2, a: 1 }))],
  ])('taking as one key, as the engine does, %s', (_, stored, sought) => {
    assert.equal(make([[stored, 1]]).get(sought), 1)
  })

  test('keeping apart keys that only look alike', () => {
    const keys = [1, '1', 1n, null, undefined, Number.NaN, new Date(1), [], {}, '\ud800', '\ufffd', Uint8Array.of(1)]
    assert.equal(make([...keys, ...keys.map((key) => [key])].map((key) => [key, 1])).size, 2 * keys.length)
  })

  test('also once it has been stored, or cleared', () => {
    const map = roundTrip(make([[[1, 2], 3]]))
    assert.ok(isValueMap(map))
    assert.equal(map.get([1, 2]), 3)
    const key = [1, 2]
    map.clear()
    assert.equal([...map.set(key, 4).keys()][0], key)
  })
})

test('a map from valueMap is deeply equal to a plain Map', () => {
  const entries: [unknown, number][] = [
    ['a', 1],
    [[1, 2], 2],
  ]
  assert.deepEqual(valueMap(entries), new Map(entries))
  assert.deepEqual(new Map(entries), valueMap(entries))
})
