// A filter on a record's fields, in a form that a source can use to skip data. It is only a hint: the real filter still runs.

export type Literal = string | number | boolean | null | undefined

export type Comparison = '===' | '!==' | '==' | '!=' | '<' | '<=' | '>' | '>=' | 'startsWith' | 'endsWith' | 'includes'

export type Predicate =
  /** `record[field] <op> value`, or for a method `record[field].op(value)`. */
  | { readonly kind: 'compare'; readonly field: string; readonly op: Comparison; readonly value: Literal }
  /** `values.includes(record[field])` */
  | { readonly kind: 'in'; readonly field: string; readonly values: readonly Literal[] }
  | { readonly kind: 'and' | 'or'; readonly left: Predicate; readonly right: Predicate }
  | { readonly kind: 'not'; readonly operand: Predicate }
  /** A test that cannot be put in this form. */
  | { readonly kind: 'unknown' }

type Fields = Readonly<Record<string, unknown>>

/** Whether a record that has the `known` fields, and any others, may pass the filter. */
export function mayHold(filter: Predicate, known: Fields): boolean {
  return truthOf(filter, known) !== false
}

/** Three-valued logic: `undefined` is unknown. */
function truthOf(filter: Predicate, known: Fields): boolean | undefined {
  switch (filter.kind) {
    case 'compare':
      return Object.hasOwn(known, filter.field) ? compare(known[filter.field], filter.op, filter.value) : undefined
    case 'in':
      return Object.hasOwn(known, filter.field) ? filter.values.includes(known[filter.field] as Literal) : undefined
    case 'and':
    case 'or': {
      const deciding = filter.kind === 'or'
      const sides = [truthOf(filter.left, known), truthOf(filter.right, known)]
      return sides.includes(deciding) ? deciding : sides.includes(undefined) ? undefined : !deciding
    }
    case 'not': {
      const truth = truthOf(filter.operand, known)
      return truth === undefined ? undefined : !truth
    }
    case 'unknown':
      return undefined
  }
}

function compare(field: unknown, op: Comparison, value: Literal): boolean | undefined {
  const [a, b] = [field as number, value as number]
  switch (op) {
    case '===':
      return a === b
    case '!==':
      return a !== b
    case '==':
      // biome-ignore lint/suspicious/noDoubleEquals: this is the user's own operator
      return a == b
    case '!=':
      // biome-ignore lint/suspicious/noDoubleEquals: this is the user's own operator
      return a != b
    case '<':
      return a < b
    case '<=':
      return a <= b
    case '>':
      return a > b
    case '>=':
      return a >= b
    case 'startsWith':
    case 'endsWith':
    case 'includes':
      return typeof field === 'string' ? field[op](String(value)) : undefined
  }
}
