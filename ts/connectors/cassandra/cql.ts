// The two places where a user's text enters a query: a name, and a condition.

import { PairddError } from '../../common/errors'

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}

export interface Condition {
  readonly text: string
  /** The columns that it holds to one value or to a list of them. */
  readonly pinned: readonly string[]
}

/** A string, a quoted name, a comment's start, a word, or any one other character. */
const TOKEN = /'[^']*(?:''[^']*)*'|\$\$.*?\$\$|"[^"]*(?:""[^"]*)*"|--|\/\/|\/\*|\w+|\S/gs
const CLOSERS = new Map(['()', '[]', '{}'].map((pair) => [pair[0], pair[1]]))
const NO_CLAUSE = 'it can only restrict columns, and each range of tokens is a query of its own'

/** Each of these words is reserved, so none can be a column's unquoted name. */
const REFUSED = new Map([
  ...['--', '//', '/*'].map((start) => [start, 'a comment would hide the rest of the query'] as const),
  ...["'", '"', '$'].map((quote) => [quote, 'it is never closed'] as const),
  ...[';', 'limit', 'by'].map((word) => [word, NO_CLAUSE] as const),
  ['allow', 'ALLOW FILTERING is always added'],
  ['or', 'relations are joined by AND only'],
  ['token', 'the scan sets the range of tokens itself'],
])

/** Accepts only relations joined by AND, so that what is put after them in a query keeps its meaning. */
export function checkCondition(method: string, text: string, valueCount: number): Condition {
  const refuse = (reason: string): PairddError => new PairddError('INVALID_ARGUMENT', `${method}: where ${reason}`)
  const relations: string[][] = [[]]
  const open: string[] = []
  for (const [token] of text.matchAll(TOKEN)) {
    const word = token.toLowerCase()
    const closer = CLOSERS.get(token)
    if (REFUSED.has(word)) throw refuse(`cannot have ${token}, as ${REFUSED.get(word)}`)
    if (closer) open.push(closer)
    else if (')]}'.includes(token) && open.pop() !== token) throw refuse(`has a ${token} that closes nothing`)
    if (word === 'and' && open.length === 0) relations.push([])
    else relations[relations.length - 1].push(token)
  }
  if (open.length > 0) throw refuse(`lacks a ${open.pop()}`)
  if (relations.some((tokens) => tokens.length === 0)) throw refuse('needs a relation, and one on each side of an AND')
  const markers = relations.flat().filter((token) => token === '?').length
  if (markers !== valueCount) throw refuse(`has ${markers} of ?, but values has ${valueCount}`)

  const pinned = relations.filter(([, operator]) => /^(=|in)$/i.test(operator)).map(([name]) => nameOf(name))
  return { text, pinned }
}

function nameOf(token: string): string {
  return token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token.toLowerCase()
}
