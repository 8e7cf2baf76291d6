// The option `columns`, checked and spelled out for the engine.

import { PairddError } from '../common/errors'
import { check, checkOptions, oneOf, type Rule, type Rules } from './checks'
import type { CsvColumn, CsvColumns } from './options'

const TYPE = oneOf(...['string', 'number', 'bigint', 'boolean', 'date'].flatMap((type) => [type, `${type}?`]))

/** Those that `crates/formats/src/types/strftime.rs` reads. */
const DIRECTIVES = 'aAbBdDefFghHIjklLmMnNpPQrRsStTXyYzZ%'
const PATTERN = new RegExp(`^(?:[^%]|%[-_:.\\d]*[${DIRECTIVES}])+$`)

const strftime: Rule = {
  expected: `a strftime pattern such as '%d/%m/%Y', made of ${[...DIRECTIVES].map((letter) => `%${letter}`).join(' ')}`,
  accepts: (value) => typeof value === 'string' && value.includes('%') && value.isWellFormed() && PATTERN.test(value),
}

const RULES: Rules = {
  type: TYPE,
  decimal: oneOf('.', ','),
  thousands: oneOf(',', '.', ' ', "'"),
  order: oneOf('ymd', 'dmy', 'mdy'),
  format: strftime,
}

function columnSpec(method: string, name: string, column: CsvColumn): object {
  const spec = typeof column === 'object' && column !== null ? column : { type: column }
  const subject = `${method}, column ${JSON.stringify(name)}`
  const refuse = (cause: string): never => {
    throw new PairddError('INVALID_ARGUMENT', `${subject}: ${cause}`)
  }
  check(subject, 'the type', spec.type, TYPE)
  checkOptions(subject, spec, RULES)
  const { type, decimal = '.', thousands, order = 'ymd', format } = spec
  if (decimal === thousands) refuse(`decimal and thousands cannot both be "${decimal}"`)
  if (format !== undefined && !type.startsWith('date')) refuse("only the type 'date' has a format")
  if (format !== undefined && spec.order !== undefined) refuse('give a format or an order, not both')
  return { name, type: type.replace('?', ''), optional: type.endsWith('?'), decimal, thousands, order, format }
}

export function columnSpecs(method: string, columns: CsvColumns = {}): object[] {
  return Object.entries(columns).map(([name, column]) => columnSpec(method, name, column))
}
