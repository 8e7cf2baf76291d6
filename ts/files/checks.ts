// Checking paths and options, so that a mistake throws where it was made.

import { inspect } from 'node:util'
import { PairddError } from '../common/errors'

export interface Rule {
  readonly expected: string
  readonly accepts: (value: unknown) => boolean
}

export type Rules = Readonly<Record<string, Rule>>

export const flag: Rule = { expected: 'true or false', accepts: (value) => typeof value === 'boolean' }

export const delimiter: Rule = {
  expected: 'one ASCII character that is not a quote or a line end',
  accepts: (value) => typeof value === 'string' && /^[^"\r\n\x80-\uffff]$/.test(value),
}

export const names: Rule = {
  expected: 'an array of distinct names',
  accepts: (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    new Set(value).size === value.length &&
    value.every((name) => typeof name === 'string' && name.isWellFormed()),
}

export function oneOf(...choices: readonly string[]): Rule {
  return {
    expected: `one of ${choices.map((choice) => JSON.stringify(choice)).join(', ')}`,
    accepts: (value) => choices.includes(value as string),
  }
}

export function wholeNumber(min: number, max: number): Rule {
  return {
    expected: `a whole number from ${min} to ${max}`,
    accepts: (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
  }
}

export const object: Rule = {
  expected: 'an object',
  accepts: (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
}

export const text: Rule = {
  expected: 'a string that is not empty',
  accepts: (value) => typeof value === 'string' && value !== '' && value.isWellFormed() && !value.includes('\0'),
}

export function check(method: string, name: string, value: unknown, rule: Rule): void {
  if (rule.accepts(value)) return
  const given = inspect(value, { depth: 0, maxArrayLength: 8, maxStringLength: 80, breakLength: Infinity })
  throw new PairddError('INVALID_ARGUMENT', `${method}: ${name} must be ${rule.expected}, not ${given}`)
}

/** Checks every option that is set. An unknown one is refused, since a misspelling would otherwise pass unseen. */
export function checkOptions(method: string, options: unknown, rules: Rules): void {
  check(method, 'the options', options, object)
  for (const [name, value] of Object.entries(options as object)) {
    if (!Object.hasOwn(rules, name)) {
      const known = Object.keys(rules).join(', ')
      throw new PairddError('INVALID_ARGUMENT', `${method} has no option ${JSON.stringify(name)}; it has ${known}`)
    }
    if (value !== undefined) check(method, name, value, rules[name])
  }
}
