// Generated functions with loops, dates and data that they change, and records for them.
//
// A form is code in which a capital after `$` stands for any expression of that type, and `$Z` for statements:
// Number, String, Boolean, Array of numbers, Words, Rows, Object, Map, seT, Date, Point, Url text, daTe text (X).

import type { Random } from './random'
import { NUMBERS, WORDS } from './records'

const lines = (text: string): string[] => text.trim().split(/\s*\n\s*/)

/** The simplest expression of each type comes first. */
const LEAVES: Record<string, string[]> = {
  N: ['r.n', 'n', 'r.m', '1', '2', '0', '-1', '0.5', '3', 'LIMIT'],
  S: ['r.s', 's', "'a'", "''", "' '", "'b c'", "'7'", "'Ab'"],
  B: ['r.n > 2', 'n < r.m', 'true', '!s'],
  A: ['r.xs', 'a', 'alias', '[n, 1]', '[]'],
  W: ['r.ws', 'w', "['a', s]"],
  R: ['r.rows', 'rows'],
  O: ['o', 'r.o', '({ k: n })'],
  M: ['m'],
  T: ['t'],
  D: ['r.d', 'd', 'new Date(START)'],
  P: ['p', 'new Point(n, 2)', 'new Labelled(s, 1)'],
  U: ['r.u'],
  X: ['r.x'],
}

const DATE_FIELDS = ['FullYear', 'Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds']
const ROUTINES = 'acos acosh asin asinh atan atanh cbrt cos cosh exp expm1 log log10 log1p log2 sin sinh tan tanh'

export const FORMS: Record<string, string[]> = {
  N: [
    ...DATE_FIELDS.flatMap((field) => [`$D.get${field}()`, `$D.getUTC${field}()`]),
    ...ROUTINES.split(' ').map((name) => `Math.${name}($N / 7)`),
    ...lines(`
      ($N + $N)
      ($N - $N * $N)
      ($N / $N)
      ($N % $N)
      (($N) ** $N)
      ($N & $N | $N ^ ~$N)
      (($N << $N) + ($N >> 1) + ($N >>> $N))
      (-($N) + +$S)
      Math.imul($N, 16777619)
      (Math.floor($N / 3) + Math.ceil($N / 3) + Math.trunc(-($N) / 3) + Math.round($N / 2))
      (Math.abs($N) + Math.sqrt($N))
      Math.min($N, $N)
      Math.max($N, $N)
      Math.pow($N, 1.5)
      Math.atan2($N, $N)
      Math.hypot($N, $N, $N)
      Math.max(...$A, 0)
      ($B ? $N : $N)
      ($N || $N)
      (n += $N)
      n++
      --n
      $A.length
      $S.length
      ($A[$N] ?? 0)
      ($A.at(-1) ?? 0)
      $A.indexOf($N)
      $A.lastIndexOf($N)
      $A.push($N, $N)
      $A.unshift($N)
      ($A.pop() ?? 0)
      ($A.shift() ?? 0)
      $A.reduce((x, y, i) => x + y * i, $N)
      [0, ...$A].reduce((x, y) => x - y)
      [0, ...$A].reduceRight((x, y) => x * 2 - y)
      $A.findIndex((x) => x > $N)
      $A.findLastIndex((x, i) => x < i)
      ($A.findLast((x) => x > 1) ?? 0)
      ($R.find((x) => x.v > $N)?.v ?? -1)
      ($M.get($S) ?? 0)
      ($O[$S] ?? 0)
      (TABLE.get($S) ?? WEIGHTS[1])
      $M.size
      $T.size
      $S.charCodeAt($N)
      $S.search(/[aeiou]/)
      $S.localeCompare($S)
      $D.getTime()
      $D.getDay()
      $D.getUTCDay()
      $D.getTimezoneOffset()
      ($D - $D)
      (+$D)
      Date.parse($X)
      Date.UTC(2000 + $N, $N, $N, $N, $N)
      $P.norm()
      $P.sum
      $P.x
      distance($A, $A)
      CHECKS.reduce((count, check) => count + check($N), 0)
      (() => { let k = 0; for (const check of CHECKS) k += check($N); return k })()
      (function (x, y = 2, ...more) { if (x > y) return more.length; return y })($N, undefined, 1)
      ($N > 5 ? Number($S.normalize()) : 0)
    `),
  ],
  S: lines(`
    ($S + $N)
    \`\${$S}:\${$N}\`
    (s += $S)
    $S.toUpperCase()
    $S.slice($N, $N)
    ($S[$N] ?? '')
    $W.join('-')
    typeof $D
    $D.toISOString()
    $D.toUTCString()
    $D.toDateString()
    $S.replace(/(\\w)(\\d)?/g, (all, x, digit, at) => x + at + digit)
    $S.replace(/(?<first>[a-m])/, (...args) => args.at(-1).first.toUpperCase())
    $S.replaceAll(/\\s+/g, () => $N)
    $S.replace(RULES[1].pattern, '<$&>')
    (RULES.find((rule) => rule.pattern.test($S))?.name ?? 'none')
    encodeURIComponent($S)
    encodeURI($U)
    decodeURIComponent($U)
    decodeURI($U)
    String.fromCharCode(97 + ($N & 15), 66)
    new URL($U).hostname
    new URL($U).href
    ((u) => [u.protocol, u.host, u.port, u.origin, u.pathname, u.search, u.hash].join('|'))(new URL($U))
    new URL('/' + $S, $U).pathname
    (new URL($U).searchParams.get('q') ?? '')
    new URLSearchParams($U.split('?')[1]).getAll('q').join()
    JSON.stringify([$A, $O])
    $P.describe()
    ($W.at($N) ?? '')
  `),
  B: lines(`
    ($N < $N)
    ($N === $N)
    ($S >= $S)
    ($S == $N)
    ($B && $B || !($B))
    ($D < $D)
    ($A === $A)
    ($D instanceof Date)
    ($P instanceof Labelled)
    $M.has($S)
    $T.has($N)
    $T.delete($N)
    $M.delete($S)
    ($S in $O)
    $O.hasOwnProperty($S)
    delete $O[$S]
    $A.includes($N)
    $A.some((x) => (n += x) > 4)
    $W.every((x) => x.length < $N)
    isNaN(new Date($X))
    new URL($U).searchParams.has('b')
    Array.isArray($A)
  `),
  A: lines(`
    [$N, ...$A, $N]
    $A.map((x, i) => x * i + n)
    $A.filter((x) => x > $N)
    $A.flatMap((x) => (x > 1 ? [x, $N] : x))
    [$A, [$A]].flat(2)
    $A.slice($N)
    $A.concat($A, $N)
    $A.splice($N, 1, $N)
    $A.fill($N, 1)
    $A.reverse()
    $A.toReversed()
    $A.sort()
    $A.sort((x, y) => x - y)
    $A.toSorted((x, y) => y - x)
    $A.sort((x, y) => (x > y ? 1 : -1))
    $A.toSorted((x, y) => (n++, x % 3 - y % 3 || y - x))
    new Array(3).fill($N)
    Array.from({ length: 3 }, (_, i) => i * $N)
    Array.from($T)
    Array.from($M.values(), (x) => x + 1)
    Array.of($N)
    [...$A.keys()]
    [...upTo($N % 5)]
    [...(function* () { yield $N; yield* $A; if ($B) return; yield* upTo(2) })()]
    Object.values($O)
    $R.map(({ v }) => v)
    [...$S.matchAll(/[a-z]+/g)].map((x) => x.index)
  `),
  W: lines(`
    $S.split(' ')
    $S.split(/\\s+/, 2)
    [...$S]
    ($S.match(/\\w+/g) ?? [])
    Object.keys($O)
    [...$M.keys()]
    [...new Set($W)]
    $W.toSorted((x, y) => x.localeCompare(y))
    $W.sort()
    Array.from($S.matchAll(/(\\w)\\w*/g), ([, first]) => first)
    [...new URL($U).searchParams].flat()
  `),
  R: lines(`
    $R.sort((x, y) => x.v - y.v)
    $R.toSorted((x, y) => (x.k < y.k ? -1 : x.k > y.k ? 1 : y.v - x.v))
    $R.filter((x) => x.k !== $S)
    $A.map((v) => ({ k: $S, v }))
    [...$M].map(([k, v]) => ({ k, v }))
  `),
  O: lines(`
    ({ ...$O, [$S]: $N, 2: 1, z: 0 })
    Object.fromEntries($M)
    Object.fromEntries($W.map((x, i) => [x, i]))
    Object.fromEntries(new URL($U).searchParams.entries())
    Object.assign($O, { k: $N })
    (({ k, ...rest }) => rest)($O)
    $W.reduce((counts, x) => ((counts[x] = (counts[x] || 0) + 1), counts), {})
    ({ ...$P })
  `),
  M: lines(`
    $M.set($S, $N)
    new Map(Object.entries($O))
    new Map($W.map((x) => [x, $N]))
    new Map($M)
  `),
  T: ['$T.add($N)', 'new Set($A)', 'new Set([...$T, ...$A])'],
  D: lines(`
    new Date($X)
    new Date($N * 86400000 + 1.7e12)
    new Date($D)
    new Date(2000 + $N, $N, $N, $N)
    new Date($D.getFullYear(), $D.getMonth(), $D.getDate(), 2, 30)
  `),
  P: ['$P.moved($N)', 'new Labelled($S, $N)'],
  Z: [
    ...DATE_FIELDS.flatMap((field) => [
      `$D.set${field}($N + ${field === 'FullYear' ? 2000 : 1})`,
      `$D.setUTC${field}($N, 1)`,
    ]),
    ...lines(`
      $D.setHours(0, 0, 0, 0)
      $D.setTime($N)
      n = $N
      s = $S
      a = $A
      w = $W
      rows = $R
      d = $D
      p = $P
      out.push($N, $S, $B)
      out.push($A, $O)
      out.push($M, $T, $W)
      out.push(...$A)
      r.n = $N
      r.extra = $A
      o[$S] = $N
      o[$N] ??= 1
      a[a.length] = $N
      a[0] = $N
      a.length = Math.min(a.length, 1)
      p.x += $N
      [n, a[0]] = [a[0] ?? 0, n]
      { const [x = 5, ...others] = $A; out.push(x, others) }
      { const { k: x = $N } = $O; out.push(x) }
      { const holes = []; holes[2] = $N; out.push(holes) }
      out.push(/(?<x>\\w)(\\d)?/.exec($S))
      m.clear()
      if ($B) { $Z } else { $Z }
      if ($B) return [n, out]
      for (let i = 0; i < 3; i++) { if ($B) continue; $Z; if ($B) break }
      for (const x of [...$A]) { n += x; $Z }
      for (const [i, x] of $W.slice().entries()) out.push(i, x)
      for (const x of $S) s = x + s.slice(0, 9)
      for (const k in $O) { out.push(k); delete o.z }
      for (const [k, v] of m) { out.push(k, v); m.delete('b'); if (m.size < 5) m.set(k + 'x', 1) }
      for (const x of upTo(4)) { if (x > $N) break; $Z }
      for (var v = 0; v < 2; v++) { var last = v }; out.push(v, last)
      { let i = 0; while (i++ < 2) { $Z } }
      { let i = 0; do { $Z } while (++i < 2 && $B) }
      LABEL: for (const x of [1, 2]) { for (const y of [1, 2]) { if ($B) continue LABEL; if (y > x) break LABEL; $Z } }
      switch ($N) { case 1: $Z; case 2: { $Z; break } default: $Z; case 3: n++ }
      $A.slice().forEach((x, i) => { if (x > i) return; n += x })
      $M.forEach((v, k) => { out.push(k + v) })
      $T.forEach((v, k) => out.push(v + k))
      { const re = /\\w+/g, text = $S; let x; while ((x = re.exec(text))) out.push(x[0], re.lastIndex) }
      { const text = $S; let x; while ((x = SCANNER.exec(text)) !== null) out.push(x[1], x.index) }
      try { if ($B) throw new Error(s); $Z } catch { n = -1 }
      try { s = new URL($B ? $U : 'nowhere').pathname } catch (error) { s = '?' }
      { const bump = (by) => { n += by }; bump($N); bump(1) }
    `),
  ],
}

const HELPERS = `
  const LIMIT = 4, START = Date.UTC(2024, 2, 31, 0, 30), WEIGHTS = [1, 2.5], TABLE = new Map([['a', 1], ['b c', 2]])
  const SCANNER = /(\\w)\\w*/g, RULES = [{ name: 'digit', pattern: /\\d/ }, { name: 'vowel', pattern: /[aeiou]+/i }]
  const CHECKS = [(x) => x > 1, function (x) { return x % 2 }]
  function* upTo(end) { for (let i = 0; i < end; i++) yield i }
  function distance(a, b) { let sum = 0; for (let i = 0; i < a.length; i++) sum += (a[i] - (b[i] ?? 0)) ** 2; return sum }
`

/** The same in every program, so that an instance which comes back is of the class that V8's is. */
class Point {
  moves = 0
  constructor(
    public x: number,
    public y: number,
  ) {}
  get sum() {
    return this.x + this.y
  }
  norm() {
    return Math.sqrt(this.x ** 2 + this.y ** 2)
  }
  moved(by: number) {
    this.x += by
    this.moves++
    return this
  }
  describe() {
    return `(${this.x}, ${this.y})`
  }
}

class Labelled extends Point {
  label: string
  constructor(label: string, x: number) {
    super(x, label.length)
    this.label = label
  }
  override describe() {
    return `${this.label} ${super.describe()}`
  }
}

export const instantiate = (source: string): ((...args: unknown[]) => unknown) =>
  new Function('Point', 'Labelled', `${HELPERS}; return ${source}`)(Point, Labelled)

let labels = 0

/** With no `random`, each part is the simplest of its type. */
export function expand(form: string, random?: Random, depth = 2): string {
  return form.replaceAll('LABEL', `label${labels++}`).replace(/\$([A-Z])\b/g, (_, type: string) => {
    if (type === 'Z') return random && depth > 0 ? `;${expand(random.pick(FORMS.Z), random, depth - 1)};` : 'n++'
    if (!random) return LEAVES[type][0]
    return depth > 0 && FORMS[type] && random.chance(0.45)
      ? expand(random.pick(FORMS[type]), random, depth - 1)
      : random.pick(LEAVES[type])
  })
}

const LOCALS = `let n = r.m, s = r.s, a = [...r.xs], w = r.ws, rows = r.rows, d = new Date(r.d), p = new Point(n, 1)
  const alias = a, o = { k: 1, z: 2 }, m = new Map([['a', 1], ['b', 2]]), t = new Set([1, 2]), out = []`

/** A function of a record that runs `body`, and gives `result`. */
export function wrap(body: string, result = '[out, n, s, a, alias, w, rows, d, p, o, m, t, r]'): string {
  return `(r) => {\n  ${LOCALS};\n  ${body};\n  return ${result}\n}`
}

export function generateBody(random: Random): string {
  return random.several(1, 4, () => expand(random.pick(FORMS.Z), random)).join(';\n  ')
}

const two = (number: number): string => String(number).padStart(2, '0')

/** Times cluster round the changes of summer time, in Europe, North America and Lord Howe Island. */
export function dateText(random: Random, isTame: boolean): string {
  const [year, month, day] = random.chance(0.5)
    ? random.pick([
        [2024, 3, 31],
        [2024, 10, 27],
        [2024, 3, 10],
        [2024, 11, 3],
        [2024, 4, 7],
        [2024, 10, 6],
      ])
    : [
        isTame ? 1975 + random.below(70) : random.pick([99, 1000, 1883, 1916, 1945, 2100, 9999, 2023]),
        1 + random.below(12),
        1 + random.below(isTame ? 28 : 31),
      ]
  const hour = random.below(isTame ? 4 : 25)
  const clock = `${two(hour)}:${two(random.pick([0, 15, 30, 59]))}${random.pick(['', ':07', ':59.5', ':00.123', ':01.123456'])}`
  const name = 'January February March April May June July August September October November December'.split(' ')[
    month - 1
  ]
  const iso = `${String(year).padStart(4, '0')}-${two(month)}-${two(day)}`
  const zone = random.pick(['', '', ' GMT', ' UTC', 'Z', ' +0200', ' GMT-0530', '+01:00', ' -08:00'])
  const text = random.either(
    () => iso,
    () => `${iso}T${clock}${random.pick(['', 'Z', '+02:00', '-0330'])}`,
    () => `${iso} ${clock}${zone}`,
    () => `${year}/${month}/${day}${random.pick(['', ` ${clock}${zone}`])}`,
    () => `${month}/${day}/${year}${random.pick(['', ' 12:05 AM', ', 1:30:09 PM', ' 12:00 pm GMT'])}`,
    () => `${random.pick(['', 'Tue, ', 'Friday '])}${day} ${name.slice(0, 3)} ${year} ${clock}${zone}`,
    () => `${two(day)}/${name.slice(0, 3)}/${year} ${clock}${zone}`,
    () => `${random.pick(['', 'Mon '])}${name} ${day}, ${year}${random.pick(['', ` ${clock}${zone}`])}`,
    () => random.pick(['', 'n/a', 'May']),
  )
  return isTame ? text : damaged(random, text, '0123456789 -:/.,TZ+')
}

function damaged(random: Random, text: string, characters: string): string {
  const at = random.below(text.length + 1)
  return random.chance(0.6)
    ? text
    : text.slice(0, at) + random.pick(['', ...characters]) + text.slice(at + random.below(2))
}

export function urlText(random: Random, isTame: boolean): string {
  const pick = (tame: string[], wild: string[]): string => random.pick(isTame || random.chance(0.7) ? tame : wild)
  const text = [
    pick(['https://', 'http://', 'HTTP://', 'ws://'], ['//', 'file://', 'mailto:', 'http:/', ' http://', '']),
    pick(
      ['example.com', 'WWW.Example.org', 'a_b.test', '192.0.2.1'],
      ['u:p@x.test', 'bücher.test', '0x7f.1', 'a..b', 'x.1', '[::1]', '', 'xn--a.test', 'x.test.'],
    ),
    pick(['', '', ':8080', ':80', ':443'], [':', ':080', ':70000', ':x']),
    pick(
      ['', '/', '/a/b.html', '/a%20b/', '/é d', '/.well-known/x'],
      ['/../a', '/a/./b', '/%2e/', '/a\\b', '/a|^b', '/{x}`', '/a/..'],
    ),
    pick(
      ['', '?', '?q=a+b&b=1', '?q=caf%C3%A9&q=2&&c', "?b&q=é 'x'"],
      ['?q=%', '?q=%zz é', '?q=%FF', '??q=1', '?q=\t1', '?=&='],
    ),
    pick(['', '', '#', '#top'], ['#a b`', '#?q=1 ']),
  ].join('')
  return isTame ? text : damaged(random, text, '/.:@%#? ')
}

/** No form falls back on a tame record. */
export function generateRecord(random: Random, isTame: boolean): object {
  const isOdd = (): boolean => !isTame && random.chance(0.15)
  const number = (): number =>
    isOdd() ? random.pick(NUMBERS.filter((x) => !(Math.abs(x) > 1000) || Math.abs(x) > 2 ** 33)) : random.below(6)
  const word = (): string => (isOdd() ? random.pick(WORDS) : random.word('a b ab Ab a1 to-do z _x 7 10'))
  const size = !isTame && random.chance(0.05) ? 300 : 5
  return {
    n: number(),
    m: number(),
    s: random.several(0, size > 5 ? 30 : 3, word).join(' '),
    xs: random.several(0, size, () => (size > 5 ? random.below(50) : number())),
    ws: random.several(0, 12, word),
    rows: random.several(0, 5, () => ({ k: word(), v: number() })),
    o: Object.fromEntries(random.several(0, 12, () => [word(), number()])),
    d: new Date(dateText(random, true).replace(/^\D*$/, '2024-02-29')),
    x: dateText(random, isTame),
    u: urlText(random, isTame),
  }
}
