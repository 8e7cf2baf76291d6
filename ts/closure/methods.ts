// What the language's own methods do with an array, a Map, a Set, a Date, a RegExp or a typed array.

/**
 * - `reads`: gives out nothing that the collection holds
 * - `picks`: returns an element
 * - `copies`: puts the elements in something new
 * - `visits`, `finds`, `filters`, `reduces`: hands the elements to a callback, and returns what the name says
 */
export type Effect = 'writes' | 'reads' | 'picks' | 'copies' | 'visits' | 'finds' | 'filters' | 'reduces'

const EFFECTS: readonly (readonly [Effect, RegExp])[] = [
  [
    'writes',
    /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|(set|write|swap|getOrInsert).*)$/,
  ],
  ['reads', /^(includes|indexOf|lastIndexOf|has|test|exec|toISOString|(get|read)[A-Z].*)$/],
  ['picks', /^(at|get)$/],
  ['copies', /^(slice|concat|join|keys|values|entries|flat|with|toString|toSorted|toReversed|toSpliced)$/],
  ['visits', /^(forEach|map|flatMap|some|every|findIndex|findLastIndex)$/],
  ['finds', /^(find|findLast)$/],
  ['filters', /^filter$/],
  ['reduces', /^(reduce|reduceRight)$/],
]

export function isMutator(name: string): boolean {
  return effectOf(name, []) === 'writes'
}

/** Nothing for a method that may hand out the collection itself. */
export function effectOf(name: string, collections: readonly object[]): Effect | undefined {
  // Unlike any other, a Buffer's slice shares its memory.
  if (name === 'slice' && collections.some(Buffer.isBuffer)) return undefined
  return EFFECTS.find(([, names]) => names.test(name))?.[0]
}
