// What compiled code does besides giving records: accumulators, branches that did not compile, and long loops.

import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { afterAll, describe, expect, test } from 'vitest'
import { expectNative, fellBack, from, type Loose, sc } from './jobs'

const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'pairdd-effects-'))
afterAll(() => fs.rmSync(directory, { recursive: true }))

const upTo = (count: number): number[] => Array.from({ length: count }, (_, n) => n)

describe('an accumulator', () => {
  test('counts each record once, also one that falls back after adding', async () => {
    const [seen, total] = [sc.longAccumulator(), sc.doubleAccumulator()]
    const rdd = from(
      upTo(50_000).map((n) => (n % 1000 === 0 ? [n] : n)),
      3,
    ).map((n) => {
      seen.add(1)
      total.add(0.5)
      return n * 2
    })
    expectNative(rdd)

    expect(await rdd.sum()).toBe(49_999 * 50_000)
    expect([seen.value, seen.count, total.value, fellBack()]).toEqual([50_000, 50_000, 25_000, 50])
  })

  test('counts only the records that `take` needed', async () => {
    const seen = sc.longAccumulator()
    await from(upTo(5000))
      .filter((n) => (seen.add(1), n % 2 === 1))
      .take(3)
    expect(seen.value).toBe(6)
  })

  test('that collects is left to JavaScript, for the records that reach it', async () => {
    const odd = sc.collectionAccumulator<number>()
    const rdd = from(upTo(50_000), 2).map((n) => {
      if (n % 10_000 === 7) odd.add(n)
      return n
    })
    expect(rdd.explain()).toMatch(/\[native\].*a record falls back where it adds to a collection accumulator/s)

    expect(await rdd.count()).toBe(50_000)
    expect([odd.value, fellBack()]).toEqual([[7, 10_007, 20_007, 30_007, 40_007], 5])
  })
})

test('a reason has the file and line of the construct, inside a helper too, and says what to write', () => {
  function label(text: string): string {
    const trimmed = text.trim()
    return trimmed.toLocaleLowerCase()
  }
  const line =
    fs
      .readFileSync(new URL(import.meta.url), 'utf8')
      .split('\n')
      .findIndex((text) => /^ +return trimmed/.test(text)) + 1
  expect(
    from(['A'])
      .map((text) => label(text))
      .explain(),
  ).toContain(`calls \`.toLocaleLowerCase()\` at effects.test.ts:${line}; use \`toLowerCase\``)
})

test.each<[string, (row: Loose) => unknown]>([
  ['a branch that did not compile', (row) => (row.a === 'x' ? row.b.normalize() : row.a)],
  [
    'a `catch`',
    (row) => {
      try {
        return String(JSON.parse(row.a))
      } catch {
        return row.b
      }
    },
  ],
  [
    'what follows a `catch`',
    (row) => {
      try {
        return String(JSON.parse(row.a))
      } catch {}
      return row.b
    },
  ],
])('a field that only %s reads is there for it', async (_, f) => {
  const file = path.join(directory, 'rows.csv')
  fs.writeFileSync(file, 'a,b,c\n1,one,i\nx,two,ii\n')
  const rdd = sc.csvFile(file).map(f)
  expectNative(rdd)
  expect(await rdd.collect()).toEqual(['1', 'two'])
})

test('a write shows wherever an earlier step put the same object', async () => {
  const rdd = from([{ n: 0 }, { n: 10 }])
    .flatMap((row) => [row, row])
    .map((row) => ++row.n)
  expectNative(rdd)
  expect(await rdd.collect()).toEqual([1, 2, 11, 12])
})

test('a write by a function that does not compile shows there too', async () => {
  const twice = from([{ n: 0 }, { n: 10 }]).flatMap((row) => [row, row])
  const bump = (row: Loose): number => ++row.n
  expect(await twice.map((row) => bump(row) + Math.floor(Math.random())).collect()).toEqual([1, 2, 11, 12])
  const reading = twice.map((row) => {
    const numbers = [Math.floor(Math.random())]
    numbers.push(row.n)
    return numbers
  })
  expect(reading.explain()).toContain('[native] flatMap')
})

test('a compiled loop that never ends can be cancelled', async () => {
  const rdd = from([1]).map((n) => {
    while (n > 0) n = (n % 5) + 1
    return n
  })
  expectNative(rdd)
  await expect(rdd.collect({ signal: AbortSignal.timeout(100) })).rejects.toMatchObject({ code: 'CANCELLED' })
})

test('one long record starts again in machine code, and adds to an accumulator once', async () => {
  const started = sc.longAccumulator()
  const spin = (seed: number): number => {
    started.add(1)
    for (let i = 0; i < 3e6; i++) seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0
    return seed
  }
  expect(await from([1]).map(spin).collect()).toEqual([spin(1)])
  expect([started.value, fellBack()]).toEqual([2, 0])
})

test('a reducer over vectors takes any length, and any mixture of lengths', async () => {
  const add = (a: number[], b: number[]): number[] => a.map((x, i) => x + b[i])
  const fold = (a: Loose, b: Loose): Loose => [add(a[0], b[0]), a[1] + b[1]]
  for (const lengths of [[1], [40], [300], [0], [3, 3, 2, 4]]) {
    const values = upTo(3000).map((n) => [upTo(lengths[n % lengths.length]).map((i) => i * n), 1])
    expect(await from(values).reduce(fold)).toEqual(values.reduce(fold))
    expect(fellBack()).toBe(0)
  }
})

test('values that a compiled reducer leaves to JavaScript are counted', async () => {
  const sums = from(upTo(10).map((n) => ['key', BigInt(n)])).reduceByKey((a, b) => a + b)
  expect(await sums.collect()).toEqual([['key', 45n]])
  expect(fellBack()).toBe(9)
})

test('a line of five million words is split in the engine', async () => {
  const file = path.join(directory, 'line.txt')
  fs.writeFileSync(file, `short line\n${'a b '.repeat(2_500_000)}a\n`)
  const counts = await sc
    .textFile(file)
    .flatMap((line) => line.split(' '))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .collect()
  expect(Object.fromEntries(counts)).toEqual({ short: 1, line: 1, a: 2_500_001, b: 2_500_000 })
  expect(fellBack()).toBe(0)
})
