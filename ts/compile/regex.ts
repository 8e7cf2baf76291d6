// Parses a regular expression that V8 has already accepted. Only its structure is read here: which characters a class
// or an escape stands for, under the flags, is learnt by trying it on every character.

import type { Pattern, Regex } from './leaves'
import { quote, refuse } from './refusal'

type Range = readonly [number, number]

const FIRST_SURROGATE = 0xd800
const PAST_SURROGATES = 0xe000
const FIRST_ASTRAL = 0x10000
const LAST_CODE_POINT = 0x10ffff
const MAX_CACHED = 1000

const alphabets = new Map<boolean, string>()

/** Every UTF-16 unit in order; for `unicode`, with every astral character in place of the surrogates. */
function alphabet(unicode: boolean): string {
  let text = alphabets.get(unicode)
  if (text === undefined) {
    const units = new Uint16Array(unicode ? FIRST_ASTRAL + 2 * (LAST_CODE_POINT + 1 - FIRST_ASTRAL) : FIRST_ASTRAL)
    let length = 0
    for (let unit = 0; unit < FIRST_ASTRAL; unit++) {
      if (!unicode || unit < FIRST_SURROGATE || unit >= PAST_SURROGATES) units[length++] = unit
    }
    for (let offset = 0; unicode && offset <= LAST_CODE_POINT - FIRST_ASTRAL; offset++) {
      units[length++] = 0xd800 + (offset >> 10)
      units[length++] = 0xdc00 + (offset & 0x3ff)
    }
    text = Buffer.from(units.buffer, 0, 2 * length).toString('utf16le')
    alphabets.set(unicode, text)
  }
  return text
}

function probe(atom: string, flags: string): Range[] {
  const unicode = flags.includes('u')
  const text = alphabet(unicode)
  const gap = PAST_SURROGATES - FIRST_SURROGATE
  const codeAt = (index: number): number => {
    if (!unicode || index < FIRST_SURROGATE) return index
    return index + gap < FIRST_ASTRAL ? index + gap : FIRST_ASTRAL + (index + gap - FIRST_ASTRAL) / 2
  }
  const ranges: [number, number][] = []
  // Runs are bounded to spare V8's backtracking stack.
  const runs = new RegExp(`(?:${atom}){1,8192}`, `${flags}g`)
  for (let run = runs.exec(text); run; run = runs.exec(text)) {
    const [first, last] = [codeAt(run.index), codeAt(runs.lastIndex) - 1]
    const previous = ranges.at(-1)
    if (previous?.[1] === first - 1) previous[1] = last
    else ranges.push([first, last])
  }
  const surrogates = ranges.find(([first, last]) => first < PAST_SURROGATES && last >= FIRST_SURROGATE)
  if (unicode || !surrogates) return ranges
  if (surrogates[0] > FIRST_SURROGATE || surrogates[1] < PAST_SURROGATES - 1) {
    refuse('matches half of a surrogate pair in a regular expression with no `u` flag')
  }
  return [...ranges, [FIRST_ASTRAL, LAST_CODE_POINT]]
}

function cached<T>(cache: Map<string, T>, key: string, compute: () => T): T {
  let value = cache.get(key)
  if (value === undefined) {
    if (cache.size >= MAX_CACHED) cache.clear()
    value = compute()
    cache.set(key, value)
  }
  return value
}

const classes = new Map<string, Range[]>()
const regexes = new Map<string, Regex>()

const CLASS = /\[(?:[^\\\]]|\\.)*\]/sy
const UNIT_ATOM = /\\(?:x[\da-fA-F]{2}|u[\da-fA-F]{4}|c[a-zA-Z]|0(?!\d)|[^\dck])|[^\\]/y
const UNICODE_ESCAPE = /\\(?:[pPu]\{[^}]*\}|u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2})|[^\\]/uy
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,)?(\d+)?\})(\?)?/y
const GROUP = /\((?:\?(?:([:=!])|<([\w$]+)>)|(?!\?))/y
const ASSERTION = /[$^]|\\[bB]/y
const ORDINARY = /^[^\\.[\ud800-\udfff]$/u

class Parser {
  private position = 0
  private readonly names = new Set<string>()

  constructor(
    private readonly source: string,
    private readonly flags: string,
  ) {}

  alternation(): Pattern {
    const items = [this.sequence()]
    while (this.source[this.position] === '|') {
      this.position++
      items.push(this.sequence())
    }
    return items.length === 1 ? items[0] : { kind: 'alternation', items }
  }

  private eat(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.position
    const match = token.exec(this.source)
    if (match) this.position = token.lastIndex
    return match
  }

  private unsupported(length: number): never {
    return refuse(`uses ${quote(this.source.slice(this.position, this.position + length))} in a regular expression`)
  }

  private sequence(): Pattern {
    const items: Pattern[] = []
    while (!'|)'.includes(this.source[this.position] ?? ')')) items.push(this.assertion() ?? this.repeat())
    return items.length === 1 ? items[0] : { kind: 'sequence', items }
  }

  private assertion(): Pattern | undefined {
    const text = this.eat(ASSERTION)?.[0]
    if (text === undefined) return undefined
    const multiline = this.flags.includes('m')
    if (text === '^') return { kind: multiline ? 'lineStart' : 'start' }
    if (text === '$') return { kind: multiline ? 'lineEnd' : 'end' }
    if (this.flags.includes('i') && this.flags.includes('u')) refuse(`uses ${quote(text)} with the flags \`iu\``)
    return { kind: text === '\\b' ? 'wordBoundary' : 'notWordBoundary' }
  }

  private repeat(): Pattern {
    const body = this.source[this.position] === '(' ? this.group() : this.character()
    const quantifier = this.eat(QUANTIFIER)
    if (!quantifier) return body
    const [text, sign, least, comma, most, lazy] = quantifier
    const min = sign ? Number(sign === '+') : Number(least)
    const limit = sign ? (sign === '?' ? '1' : undefined) : comma ? most : least
    const max = limit === undefined ? undefined : Number(limit)
    if ((max ?? min) >= 2 ** 31 - 1) refuse(`uses ${quote(text)} in a regular expression`)
    return { kind: 'repeat', body, min, max, greedy: !lazy }
  }

  private group(): Pattern {
    const [, mark, name] = this.eat(GROUP) ?? this.unsupported(4)
    if (name !== undefined) {
      if (this.names.has(name) || name === '__proto__') refuse(`repeats or misuses the group name ${quote(name)}`)
      this.names.add(name)
    }
    const body = this.alternation()
    this.position++
    if (mark === undefined) return { kind: 'group', body, name }
    return mark === ':' ? body : { kind: 'lookahead', body, negated: mark === '!' }
  }

  private character(): Pattern {
    const flags = this.flags.replace(/[gm]/g, '')
    const [atom] =
      this.eat(CLASS) ??
      (flags.includes('u') ? this.eat(UNICODE_ESCAPE) : null) ??
      this.eat(UNIT_ATOM) ??
      this.unsupported(2)
    if (ORDINARY.test(atom) && !flags.includes('i')) {
      const code = atom.codePointAt(0) as number
      return { kind: 'class', ranges: [[code, code]] }
    }
    return { kind: 'class', ranges: cached(classes, `${flags}/${atom}`, () => probe(atom, flags)) }
  }
}

function mayBeEmpty(pattern: Pattern): boolean {
  switch (pattern.kind) {
    case 'class':
      return false
    case 'sequence':
      return pattern.items.every(mayBeEmpty)
    case 'alternation':
      return pattern.items.some(mayBeEmpty)
    case 'repeat':
      return pattern.min === 0 || mayBeEmpty(pattern.body)
    case 'group':
      return mayBeEmpty(pattern.body)
    default:
      return true
  }
}

export function parseRegex(source: string, flags: string): Regex {
  return cached(regexes, `${flags}/${source}`, () => {
    const unsupported = /[^gimsu]/.exec(flags)
    if (unsupported) refuse(`uses a regular expression with the ${quote(unsupported[0])} flag`)
    const pattern = new Parser(source, flags).alternation()
    // V8 also tries the middle of a surrogate pair, where the language does not. Only these can match there.
    if (flags.includes('u') && /\\B|\(\?!/.test(source) && mayBeEmpty(pattern)) {
      refuse('may match inside a surrogate pair, with `\\B` or `(?!` under the `u` flag')
    }
    return { pattern, global: flags.includes('g'), unicode: flags.includes('u') }
  })
}
