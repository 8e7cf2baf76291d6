// Writes random reducers over numbers, tuples and objects, in the spellings that the engine runs by itself.

import type { Random } from './random'

export interface GeneratedFold {
  /** For `combineByKey`. Of it and `zero`, at most one is present; with neither, the fold is a `reduce`. */
  readonly create?: string
  readonly zero?: unknown
  readonly update: string
  readonly merge: string
  value(): unknown
}

/** How a state is laid out: the path to each number, and a literal with those numbers. */
interface Layout {
  readonly paths: readonly string[]
  literal(lanes: readonly string[]): string
}

const LAYOUTS: readonly Layout[] = [
  { paths: [''], literal: ([x]) => x },
  { paths: [''], literal: ([x]) => x },
  { paths: ['[0]', '[1]'], literal: ([x, y]) => `[${x}, ${y}]` },
  { paths: ['.n', '.sum', '.top'], literal: ([x, y, z]) => `{ n: ${x}, sum: ${y}, top: ${z} }` },
  { paths: ['.n', '.range[0]', '.range[1]'], literal: ([x, y, z]) => `{ n: ${x}, range: [${y}, ${z}] }` },
]

/** `A` is a number of the state and `B` is what it takes in. Any grouping of these gives the same answer. */
const SPELLINGS = [
  ['A + B', 'B + A', '+A + B'],
  ['A + B'],
  ['A * B', 'B * A'],
  ['Math.min(A, B)', 'Math.min(B, A)'],
  ['Math.max(A, B)', 'Math.max(B, A)'],
  ['A > B ? A : B', 'A >= B ? A : B', 'B > A ? B : A', 'A < B ? B : A', '!(A <= B) ? A : B'],
  ['A < B ? A : B', 'B <= A ? B : A', 'B < A ? B : A'],
  ['A & B'],
  ['A | B'],
  ['A ^ B', 'B ^ A'],
  ['A'],
  ['B'],
]

const CONTRIBUTIONS = ['v.x', 'v.x', 'v.y', '1', '(v.x * v.y)', '(v.x > 0 ? 1 : 0)', '(v.y ?? 0)', 'v.name.length']

/** Sums and products of a few of these are exact, in any order. */
const NUMBERS = [0, -0, 1, 1, -1, 2, -2, 4, 0.5, -0.25]
const ODD_NUMBERS = [Number.NaN, 1 / 0, -1 / 0]

function reducer(random: Random, layout: Layout, second: string, lanes: readonly string[], guard = ''): string {
  const { paths, literal } = layout
  if (paths.length === 1) {
    return random.pick([
      `(a, ${second}) => { ${guard} return ${lanes[0]} }`,
      `function (a, ${second}) { ${guard} a = ${lanes[0]}; return a }`,
    ])
  }
  const assign = (lane: string, i: number): string => {
    const own = `a${paths[i]}`
    const [test, kept, other] = lane.split(/ \? (?=a|b|v)| : (?=a|b|v)/)
    if (other === own && random.chance(0.7)) return `if (${test}) ${own} = ${kept};`
    if (lane === `${own} + 1`) return `${own}++;`
    return lane.startsWith(`${own} + `) ? `${own} += ${lane.slice(own.length + 3)};` : `${own} = ${lane};`
  }
  return random.pick([
    `(a, ${second}) => { ${guard} return ${literal(lanes)} }`,
    `(a, ${second}) => { ${guard} ${lanes.map(assign).join(' ')} return a }`,
  ])
}

export function generateFold(random: Random): GeneratedFold {
  const layout = random.pick(LAYOUTS)
  const spellings = layout.paths.map(() => random.pick(SPELLINGS))
  const lanes = (incoming: (lane: number) => string): string[] =>
    layout.paths.map((path, i) =>
      random.pick(spellings[i]).replace(/[AB]/g, (x) => (x === 'A' ? `a${path}` : incoming(i))),
    )
  const [oddness, dirt] = [random.pick([0, 0, 0.1]), random.pick([0, 0, 0, 0.03])]
  const number = (): unknown => {
    if (random.chance(dirt)) return random.pick(['1', null, undefined, true])
    return random.pick(random.chance(oddness) ? ODD_NUMBERS : NUMBERS)
  }
  const build = new Function('n', `return ${layout.literal(layout.paths.map(() => 'n()'))}`)
  const isWholePick = layout.paths.length === 2 && random.chance(0.2)
  const merge = isWholePick
    ? `([p, q], [r, s]) => (q ${random.word('< <= > >=')} s ? [p, q] : [r, s])`
    : reducer(
        random,
        layout,
        'b',
        lanes((i) => `b${layout.paths[i]}`),
      )
  if (isWholePick || random.chance(0.4)) {
    const reshape = (state: unknown): unknown => {
      if (typeof state !== 'object' || state === null || !random.chance(dirt)) return state
      return Array.isArray(state) ? [...state, 9] : Object.fromEntries(Object.entries(state).reverse())
    }
    return { update: merge, merge, value: () => reshape(build(number)) }
  }
  const brought = layout.paths.map(() => random.pick(CONTRIBUTIONS))
  const canSkip = spellings.every(([spelling]) => /^(A [+*] B|Math)/.test(spelling))
  const guard = random.pick([
    '',
    '',
    `if (v.x === 3) throw new RangeError('no');`,
    canSkip ? 'if (v.y < 0) return a;' : '',
  ])
  const update = reducer(
    random,
    layout,
    'v',
    lanes((i) => brought[i]),
    guard,
  )
  const value = (): unknown =>
    random.chance(dirt / 4) ? null : { x: number(), y: number(), name: random.word('a é😀') }
  if (random.chance(0.5)) return { create: `(v) => (${layout.literal(brought)})`, update, merge, value }
  return { zero: build(() => random.pick([...NUMBERS, 0, 0, 1 / 0, -1 / 0])), update, merge, value }
}
