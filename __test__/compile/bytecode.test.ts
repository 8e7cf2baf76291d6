// Functions with loops, dates and data that they change, through the public API and through plain V8.
//
// For a long run: PAIRDD_FUZZ_SECONDS=300 npx vitest run compile/bytecode

import type { RDD } from 'pairdd'
import { afterEach, describe, expect, test } from 'vitest'
import { explore, outcomeOf, show, timeout } from './explore'
import { dateText, expand, FORMS, generateBody, generateRecord, instantiate, urlText, wrap } from './imperative'
import { expectNative, fellBack, from, type Lambda, sc } from './jobs'
import { Random } from './random'

const ZONES = ['UTC', 'Europe/Berlin', 'America/New_York', 'Australia/Lord_Howe', 'Asia/Kolkata', 'Africa/Monrovia']

const zone = process.env.TZ
afterEach(() => {
  if (zone === undefined) delete process.env.TZ
  else process.env.TZ = zone
  delete process.env.PAIRDD_JIT
})

/** Checks `map` of each function in turn on the records that none throws on, and gives how many those were. */
async function compare(sources: readonly string[], records: readonly object[], title: string): Promise<number> {
  const fns = sources.map(instantiate)
  const expected = (record: object): string =>
    show(fns.reduce((value, f) => f(value), structuredClone(record) as unknown))
  const passing = records.flatMap((record) => {
    try {
      return [{ record, result: expected(record) }]
    } catch {
      return []
    }
  })
  const job = fns.reduce((rdd: RDD<unknown>, f) => rdd.map(f as Lambda), from(passing.map(({ record }) => record)))
  const actual = await job
    .collect()
    .catch((error: Error) => expect.unreachable(`${title}\n${sources}\n${error.message}`))
  for (const [at, { record, result }] of passing.entries()) {
    if (show(actual[at]) !== result)
      expect(show(actual[at]), `${title}\n${sources.join('\n')}\non ${show(record)}`).toBe(result)
  }
  return passing.length
}

describe.each(Object.entries(FORMS))('each form of type %s', (type, forms) => {
  test('compiles, gives what V8 gives, and lets no tame record fall back', async () => {
    process.env.TZ = 'Europe/Berlin'
    process.env.PAIRDD_JIT = 'always'
    const random = new Random(1)
    const records = random.several(40, 40, () => generateRecord(random, true))
    for (const form of forms) {
      const source = wrap(type === 'Z' ? expand(form) : `out.push(${expand(form)})`)
      expect(await compare([source], records, form), form).toBeGreaterThan(30)
      expect(fellBack(), form).toBe(0)
    }
  })
})

async function checkProgram(seed: number): Promise<number> {
  const random = new Random(seed)
  process.env.PAIRDD_JIT = seed % 2 ? 'always' : 'never'
  process.env.TZ = ZONES[Math.floor(seed / 20) % ZONES.length]
  const sources = random.either(
    () => [wrap(generateBody(random))],
    // One expression alone is vectorised if it can be.
    () => [
      `(r) => ${expand(random.pick(FORMS[random.word('N N S B A W D')]), random).replace(/\b(?<![.$'])(n|s|a|w|d|rows|o)\b(?![':]|-m)/g, (name) => `r.${{ a: 'xs', w: 'ws' }[name as 'a'] ?? name}`)}`,
    ],
    // What a later step does not read is left out, and what it changes may be held twice.
    () => [
      wrap(generateBody(random).replace(/return \[n, out\]/g, 'n++'), 'r'),
      wrap(generateBody(random), random.pick(['[n, s]', 'out', 'r.rows[0]?.k', 'r'])),
    ],
    () => [
      `(r) => ({ ...r, ws: r.ws.slice(1), xs: r.xs, rows: ${random.pick(['r.rows', '[...r.rows, ...r.rows]'])} })`,
      wrap(`for (const row of rows) row.v++; ${generateBody(random)}`),
    ],
  )
  const isTame = random.chance(0.4)
  const count = await compare(
    sources,
    random.several(10, 40, () => generateRecord(random, isTame)),
    `seed ${seed} in ${process.env.TZ}`,
  )
  return count === 0 ? 1 : 1 - fellBack() / count
}

test(
  'generated programs give what V8 gives, mostly without falling back',
  () => explore(120, 0.75, 0.7, checkProgram),
  timeout,
)

async function checkTexts(seed: number): Promise<number> {
  const random = new Random(seed)
  process.env.TZ = ZONES[seed % ZONES.length]
  const records = random.several(400, 400, () => ({ x: dateText(random, false), u: urlText(random, false) }))
  const url =
    'const u = new URL(r.u); return [u.href, u.origin, u.port, u.pathname, u.search, u.hash, [...u.searchParams]]'
  let share = 0
  for (const source of [
    '(r) => { const d = new Date(r.x); return [d, d.getHours(), d.getDay()] }',
    `(r) => { try { ${url} } catch { return null } }`,
  ]) {
    await compare([source], records, `seed ${seed} in ${process.env.TZ}`)
    share += (1 - fellBack() / records.length) / 2
  }
  return share
}

test('dates and URLs in any spelling are read as V8 reads them', () => explore(6, 0.1, 0.3, checkTexts), timeout)

const REDUCERS: [zero: string | undefined, update: string, merge?: string][] = [
  [undefined, '(a, b) => (a.x >= b.x ? a : b)'],
  [undefined, '(a, b) => (a.n > b.n || a.s < b.s ? a : { ...b, n: a.n + 1 })'],
  [undefined, '(a, b) => (b.d - a.d > 0 ? b : a)'],
  [undefined, '(a, b) => ({ ...b, xs: a.xs.concat(b.xs), s: a.s + b.s })'],
  ['[]', '(list, r) => [...list, r.n, ...r.ws]', '(a, b) => a.concat(b)'],
  [
    '[]',
    '(top, r) => { top.push(r.n); return top.sort((x, y) => y - x).slice(0, 3) }',
    '(a, b) => [...a, ...b].sort((x, y) => y - x).slice(0, 3)',
  ],
  [
    '[]',
    '(counts, r) => { counts[r.ws.length] = (counts[r.ws.length] ?? 0) + 1; return counts }',
    '(a, b) => [...a, ...b]',
  ],
  ["''", '(text, r) => text + r.s.padEnd(100) + r.u', '(a, b) => a + "|" + b'],
  ['new Set()', '(seen, r) => seen.add(r.s).add(r.n)', '(a, b) => new Set([...a, ...b])'],
  [
    'new Map()',
    '(m, r) => { for (const w of r.ws) m.set(w, (m.get(w) ?? 0) + 1); m.delete(r.s); return m }',
    '(a, b) => { b.forEach((n, w) => a.set(w, (a.get(w) ?? 0) + n)); return a }',
  ],
  ['({})', '(o, r) => ({ ...o, [r.ws[0]]: (o[r.ws[0]] ?? 0) + 1 })', '(a, b) => ({ ...a, ...b })'],
  ['new Point(0, 0)', '(p, r) => p.moved(r.n)', '(a, b) => a.moved(b.sum)'],
  // The last line may fall back, after the state has been changed.
  [
    '({ n: 0, days: [] })',
    '(o, r) => { o.n++; o.days.push(o.days.shift(), r.n); o.days[0] = Date.parse(r.x); return o }',
    '(a, b) => ({ n: a.n + b.n, days: a.days.concat(b.days) })',
  ],
]

async function checkReducer(seed: number): Promise<number> {
  const random = new Random(seed)
  process.env.PAIRDD_JIT = seed % 2 ? 'always' : 'never'
  const [zero, ...sources] = REDUCERS[seed % REDUCERS.length]
  const [update, merge = update] = sources.map((source) => instantiate(source as string)) as Lambda[]
  const start = instantiate(`() => ${zero}`)
  const isTame = seed % 3 > 0
  // A long run now and then makes the states be copied to a new arena.
  const most = seed % 12 === 0 ? 3000 : 60
  const pairs = random.several(most / 2, most, () => [random.below(most / 15), generateRecord(random, isTame)] as const)
  const states = new Map<number, unknown>()
  for (const half of [pairs.slice(0, pairs.length >> 1), pairs.slice(pairs.length >> 1)]) {
    const own = new Map<number, unknown>()
    for (const [key, value] of structuredClone(half)) {
      own.set(key, own.has(key) ? update(own.get(key), value) : zero ? update(start(), value) : value)
    }
    for (const [key, state] of own) states.set(key, states.has(key) ? merge(states.get(key), state) : state)
  }
  const rdd = from(pairs, 2)
  const folded = zero ? rdd.aggregateByKey(start(), update, merge) : rdd.reduceByKey(update)
  expectNative(folded)
  const byKey = (a: [number, unknown], b: [number, unknown]): number => a[0] - b[0]
  expect(await outcomeOf(folded.collect().then((all) => all.sort(byKey))), `seed ${seed}: ${sources}`).toBe(
    show([...states].sort(byKey)),
  )
  return Number(fellBack() === 0)
}

test('reducers with any state give what V8 gives', () => explore(2 * REDUCERS.length, 0.1, 0.7, checkReducer), timeout)

async function checkSort(seed: number): Promise<number> {
  const random = new Random(seed)
  process.env.PAIRDD_JIT = seed % 4 < 2 ? 'always' : 'never'
  const sort = instantiate(
    '(xs) => { let asked = 0; return [xs.sort((a, b) => { asked = (asked * 31 + a) % 1e9; return a % 7 < b % 7 || a < b ? -1 : 1 }), asked] }',
  )
  // Later versions of V8 merge runs in another order, which only a longer array has.
  const most = Number(process.versions.v8.split('.')[0]) < 14 ? 1500 : 60
  const runs = (): number[] =>
    random
      .several(1, 6, () =>
        random.several(0, most / 6, () => random.below(700)).sort((a, b) => (a - b) * Number(seed % 2)),
      )
      .flat()
  const arrays = random.several(8, 8, runs)
  expect(
    await sc
      .parallelize(arrays)
      .map(sort as Lambda)
      .collect(),
    `seed ${seed}`,
  ).toEqual(arrays.map((xs) => sort([...xs])))
  return Number(fellBack() === 0)
}

test('a comparator that contradicts itself is asked what V8 asks it', () => explore(8, 0.05, 0.99, checkSort), timeout)
