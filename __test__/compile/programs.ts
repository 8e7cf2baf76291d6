// Writes random functions in the subset that compiles. They are typed, so that most records get a real answer, but now
// and then a value of the wrong type is used on purpose.

import { ANY_TYPE, EFFECTS, FORMS } from './forms'
import type { Random } from './random'
import { FIELDS, NUMBERS, type Type, WORDS } from './records'

/** What every generated function may capture. */
const SURROUNDINGS = `
  const limit = 3, sep = ',', config = { scale: 2, names: ['a', 'b'], nested: { on: true } }
  const stop = new Set(['a', 'tea', 'é', '', 1, 0, NaN, null]), list = ['ab', 'The', 2, NaN, -0, undefined]
  const prices = new Map([['a', 1], ['tea', 2.5], ['😀', -0], [1, 7], [undefined, 9]])
  const table = { a: 'x', tea: 'y', 1: 'one', é: 'z', null: 'none' }, deep = { a: { id: 1 }, b: { id: 2 } }
  const spaces = /\\s+/, letters = /[a-z']+/g
  const clean = (s) => s.trim().toLowerCase(), clamp = (n, low = 0, high = 9) => Math.min(Math.max(n, low), high)
  function sign(n) { if (n < 0) return -1; return n > 0 ? 1 : 0 }
  const twice = (f) => (x) => f(f(x)), utils = { scale: 3, times(n) { return n * this.scale } }
`

export function instantiate(source: string): (...args: unknown[]) => never {
  return new Function(`${SURROUNDINGS}\nreturn ${source}`)()
}

const REGEX_ATOMS = String.raw`a a b c e t A , ; \. - \x20 é \d \d \D \w \w \W \s \s \S . . [a-z] [a-z'] [^,] [^\s"] [A-Z0-9] [\d.] [^] [à-ÿ] \u00df k s σ \n \/ \$`

function pattern(random: Random, depth: number, flags: string, names: string[]): string {
  const term = (): string => {
    if (random.chance(0.12)) return random.word(/i.*u/.test(flags) ? '^ $' : '^ $ \\b \\B')
    let atom = random.word(
      flags.includes('u') && random.chance(0.2) ? '\\p{L} \\P{Lu} 😀 [😀-🙏] \\u{10400}' : REGEX_ATOMS,
    )
    if (depth > 0 && random.chance(0.3)) {
      let open = random.word('( ( ( (?: (?: (?= (?! (?<')
      if (open === '(?<') open += `${names[names.push(`g${names.length}`) - 1]}>`
      atom = `${open}${pattern(random, depth - 1, flags, names)})`
      if (open === '(?=' || open === '(?!') return atom
      return atom + random.pick(['', '', '?', '??', '{2}', '{0,2}', /[*+]|,\}/.test(atom) ? '' : random.word('* + *?')])
    }
    return atom + (random.chance(0.5) ? '' : random.word('+ + + * * ? +? *? ?? {2} {1,3} {2,} {0}'))
  }
  const sequence = (): string => random.several(depth < 2 && random.chance(0.05) ? 0 : 1, 3, term).join('')
  return random.several(1, random.chance(0.25) ? 3 : 1, sequence).join('|')
}

/** Whether V8 is sure to finish with it on a long subject. */
const isTame = (source: string): boolean => !/\)[*+]|\)\{/.test(source) && source.split(/[*+]|,\}/).length <= 4

function tameRegex(random: Random, global: boolean): string {
  const source = regex(random, global)
  return isTame(source) ? source : tameRegex(random, global)
}

function regex(random: Random, global: boolean): string {
  const flags = (global ? 'g' : '') + [...'imsu'].filter(() => random.chance(0.15)).join('')
  if (random.chance(0.2))
    return `/${random.word(String.raw`\s+ \W+ [a-z']+ , \s*,\s* (\d+) ^(\S+)\s(\S+) (?:)`)}/${flags}`
  return `/${pattern(random, 2, flags, [])}/${flags}`
}

interface Variable {
  readonly name: string
  readonly type: Type
  readonly isMutable?: boolean
}

const VALUE_TYPES: Type[] = ['string', 'string', 'number', 'number', 'boolean', 'strings', 'numbers', 'row', 'pair']

class Writer {
  private variables: Variable[] = []
  private count = 0
  private depth = 0

  constructor(
    private readonly random: Random,
    private readonly maxDepth: number,
  ) {}

  private scoped(write: () => string): string {
    const { variables } = this
    const text = write()
    this.variables = variables
    return text
  }

  private declare(type: Type, isMutable = false): string {
    const name = `v${this.count++}`
    this.variables = [...this.variables, { name, type, isMutable }]
    return name
  }

  private pattern(type: Type): string {
    const { random } = this
    if (random.chance(0.6)) return this.declare(type)
    const optional = (inner: Type): string => {
      const fallback = random.chance(0.3) ? ` = ${this.literal(inner)}` : ''
      return this.declare(inner) + fallback
    }
    if (type === 'pair') return `[${optional('string')}, ${optional('number')}]`
    if (type === 'row')
      return `{ id: ${optional('number')}, name: ${optional('string')}, tags: ${optional('strings')} }`
    if (type === 'strings') return `[${optional('string')}, , ...${this.declare('strings')}]`
    return this.declare(type)
  }

  lambda(parameters: readonly Type[], result: Type): string {
    return this.scoped(() => {
      this.variables = this.variables.map((variable) => ({ ...variable, isMutable: false }))
      const list = parameters.map((type) => this.pattern(type)).join(', ')
      if (this.random.chance(this.depth === 0 ? 0.55 : 0.9)) return `(${list}) => (${this.of(result)})`
      let body = `${this.statements(result, 2)} return ${this.of(result)}`
      if (this.random.chance(0.25)) body = `try { ${body} } catch { return ${this.literal(result)} }`
      return this.random.chance(0.7) ? `(${list}) => { ${body} }` : `function (${list}) { ${body} }`
    })
  }

  private statements(result: Type, nesting: number): string {
    this.depth++
    const text = this.random.several(1, 3, () => this.statement(result, nesting)).join(' ')
    this.depth--
    return text
  }

  private statement(result: Type, nesting: number): string {
    const { random } = this
    const block = (): string =>
      this.scoped(
        () => `{ ${this.statements(result, nesting - 1)} ${random.chance(0.3) ? `return ${this.of(result)}` : ''} }`,
      )
    const mutable = this.variables.filter(({ isMutable }) => isMutable)
    const choice = random.below(nesting > 0 ? 12 : 8)
    if (choice < 3 && mutable.length > 0) {
      const { name, type } = random.pick(mutable)
      if (type === 'number' && random.chance(0.3)) return `${name}${random.word('++ --')};`
      const operators = type === 'number' ? '= += -= *= |= ??=' : type === 'string' ? '= += ||=' : '= = &&='
      return `${name} ${random.word(operators)} ${this.of(type)};`
    }
    if (choice < 6) {
      const type = random.pick(VALUE_TYPES)
      const value = this.of(type)
      if (random.chance(0.5)) return `const ${this.pattern(type)} = ${value};`
      return `${random.word('let let var')} ${this.declare(type, true)} = ${value};`
    }
    if (choice === 6 && random.chance(0.6)) {
      const text = this.expand(random.pick(EFFECTS), 'any').replaceAll('§', `e${this.count++}`)
      return text.replace('RESULT', this.declare('numbers'))
    }
    if (choice === 6) {
      const [first, second, test] = [this.of('number'), this.of('string'), this.of('boolean')]
      const name = `o${this.count++}`
      const writes = `${name}.name = ${second}; if (${test}) ${name}.id += ${this.of('number')};`
      return `const ${name} = { id: ${first} }; ${writes} const ${this.declare('row')} = ${name};`
    }
    if (choice === 7) {
      return `if (${this.of('boolean')}) ${random.chance(0.15) ? `throw new RangeError('no')` : `return ${this.of(result)}`};`
    }
    if (choice < 11) return `if (${this.of('boolean')}) ${block()} ${random.chance(0.5) ? `else ${block()}` : ''}`
    const cases = `case 0: case 'a': ${block()} break; case ${this.literal('number')}: return ${this.of(result)};`
    return `switch (${this.of('number')}) { ${cases} ${random.chance(0.5) ? `default: ${block()}` : ''} }`
  }

  private literal(type: Type): string {
    const { random } = this
    switch (type) {
      case 'string':
      case 'json':
        return JSON.stringify(random.pick(random.pick([WORDS, ['', ' ', ',', ';', 'a', '1', '0', '-', '.']])))
      case 'number': {
        const value = random.chance(0.7) ? random.below(7) - 2 : random.pick(NUMBERS)
        return `(${Object.is(value, -0) ? '-0' : value})`
      }
      case 'boolean':
        return random.word('true false !0')
      case 'strings':
        return random.word(`['a','tea'] [] config.names`)
      case 'numbers':
        return random.word('[3,1,2] [] [0,-0]')
      case 'row':
        return `({ id: 1, name: 'n', tags: [] })`
      case 'pair':
        return `['k', 1]`
      case 'any':
        return random.word('null undefined limit sep')
    }
  }

  private leaf(type: Type): string {
    const { random, variables } = this
    const fitting = variables.filter((variable) => variable.type === type || type === 'any')
    if (fitting.length > 0 && random.chance(0.8)) return random.pick(fitting).name
    if (variables.length === 0 || random.chance(0.3)) return this.literal(type)
    const { name, type: own } = random.pick(variables)
    const field = Object.entries(FIELDS).find(([, fieldType]) => fieldType === type)?.[0]
    if (own === 'json') return type === 'row' ? `JSON.parse(${name})` : `JSON.parse(${name}).${field ?? 'id'}`
    if (own === 'row' && field) return `${name}.${field}`
    if (own === 'pair' && (type === 'string' || type === 'number')) return `${name}[${Number(type === 'number')}]`
    if (own === `${type}s`) return `${name}[${random.below(2)}]`
    if (own === 'string' && type === 'strings') return `${name}.split(${random.pick(["' '", 'sep'])})`
    if (own === 'string' && type === 'number') return random.pick([`Number(${name})`, `${name}.length`])
    return own === 'number' && type === 'string' ? `String(${name})` : this.literal(type)
  }

  /** An expression that can stand anywhere without brackets around it. */
  of(wanted: Type): string {
    const { random } = this
    if (this.depth >= this.maxDepth || random.chance(this.depth * 0.12)) return this.leaf(wanted)
    const type = wanted === 'any' || random.chance(0.03) ? random.pick(VALUE_TYPES) : wanted
    this.depth++
    const forms = random.chance(0.15) ? ANY_TYPE : FORMS[type === 'json' ? 'string' : type]
    const text = this.expand(random.pick(forms as string[]), type)
    this.depth--
    return `(${text})`
  }

  private expand(form: string, type: Type): string {
    return form.replace(/<(\w[\w ,?]*)>|«(.*?)»/g, (_, hole, words) =>
      words ? this.random.word(words) : this.fill(hole, type),
    )
  }

  private fill(hole: string, type: Type): string {
    const named = (name: string): Type => (name === 'same' ? type : (name as Type))
    if (hole.endsWith('?')) return this.random.chance(0.5) ? '' : `, ${this.fill(hole.slice(0, -1), type)}`
    if (hole === 'regex' || hole === 'global') return tameRegex(this.random, hole === 'global')
    if (hole === 'small') return this.random.chance(0.7) ? String(this.random.below(8) - 3) : this.of('number')
    if (hole === 'piece') return this.random.chance(0.7) ? this.literal('string') : this.of('string')
    const [parameters, result] = hole.split(' to ')
    return result ? this.lambda(parameters.split(',').map(named), named(result)) : this.of(named(hole))
  }
}

export interface GeneratedStep {
  readonly method: 'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'keys' | 'values'
  readonly source: string
}

/** One to three steps, for records of type `input`. */
export function generateSteps(random: Random, input: Type): GeneratedStep[] {
  let type = input
  return random.several(1, random.pick([1, 2, 3]), (): GeneratedStep => {
    const from = type
    const step = (method: GeneratedStep['method'], parameter: Type, result: Type, next: Type): GeneratedStep => {
      type = next
      return { method, source: new Writer(random, 1 + random.below(3)).lambda([parameter], result) }
    }
    if (from === 'pair' && random.chance(0.5)) {
      return random.either(
        () => step('mapValues', 'number', 'number', 'pair'),
        () => step('flatMapValues', 'number', 'numbers', 'pair'),
        () => step('keys', 'any', 'any', 'string'),
        () => step('values', 'any', 'any', 'number'),
      )
    }
    if (random.chance(0.15)) return step('filter', from, 'boolean', from)
    if (random.chance(0.15)) return step('flatMap', from, 'strings', 'string')
    if (from === 'number' && random.chance(0.2)) return step('keyBy', from, 'string', 'pair')
    const result = random.pick(VALUE_TYPES)
    return step('map', from, result, result)
  })
}

/** One use of a regular expression, and a maker of subjects that it has a fair chance of matching. */
export function generateRegexStep(random: Random): GeneratedStep & { subject(): string } {
  const [once, global] = [regex(random, false), regex(random, true)]
  const body = random.pick([
    `${once}.test(s)`,
    `s.match(${global})`,
    `(s.match(${global}) ?? []).length`,
    `{ const m = s.match(${once}); return m && [m.index, m.groups?.g0, ...m] }`,
    `s.match(${once})?.[${random.below(3)}]`,
    `s.split(${once})`,
    `s.split(${once})[${random.below(3)}]`,
    `s.replace(${random.pick([once, global])}, '<$&|$1|$2>')`,
  ])
  const letters = random.several(2, 9, () =>
    random.pick([...'aaabbcetAkKsS,;.-/$"\'_  \n\r019éÉßσΣςſ\u212a\u2028😀𐐀𐐨']),
  )
  const subject = (): string =>
    random.several(0, random.pick(isTame(body) ? [4, 12, 80] : [4, 9]), () => random.pick(letters)).join('')
  return { method: 'map', source: `(s) => ${body}`, subject }
}
