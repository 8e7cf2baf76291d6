// Calls of built-in functions, such as `Number(x)` and `Math.max(a, b)`.

import { type KnownFunction, requireIntact, requireRegexes } from './intrinsics'
import type { Machine } from './machine'
import { builtin } from './members'
import { requireExactPower } from './operators'
import { quote, refuse } from './refusal'
import { entriesOf, isLiteral, known, type Value } from './values'

function makeRegex(args: readonly Value[]): Value {
  const texts = args.map((arg) =>
    isLiteral(arg) && typeof arg.value === 'string' ? arg.value : refuse('builds a regular expression that varies'),
  )
  requireRegexes()
  const { source, flags } = new RegExp(texts[0], texts[1])
  return { kind: 'regex', source, flags }
}

/** esbuild and tsx name each inner function this way. No compiled code can read a function's name. */
function nameFunction([target, key, descriptor]: readonly Value[]): Value {
  const isNaming =
    target?.kind === 'closure' &&
    key?.kind === 'known' &&
    key.value === 'name' &&
    descriptor?.kind === 'local' &&
    entriesOf(descriptor).every(
      ([name, value]) => value.kind === 'known' && (name === 'configurable' ? value.value === true : name === 'value'),
    )
  return isNaming ? target : refuse('calls `Object.defineProperty`')
}

export function callGlobal(machine: Machine, name: KnownFunction, args: readonly Value[]): Value {
  switch (name) {
    case 'RegExp':
      return makeRegex(args)
    case 'Object.defineProperty':
      return nameFunction(args)
    case 'Math.min':
    case 'Math.max':
      return builtin(machine, name, args)
    case 'parseInt':
      return builtin(machine, name, args.length === 0 ? [known(undefined)] : args.slice(0, 2))
    case 'Math.pow':
    case 'Math.imul':
    case 'Object.hasOwn':
      if (name === 'Math.pow') requireExactPower(args[1] ?? known(undefined))
      return builtin(machine, name, [args[0] ?? known(undefined), args[1] ?? known(undefined)])
    case 'JSON.parse':
    case 'JSON.stringify':
      if (args.length !== 1) refuse(`calls ${quote(name)} with ${args.length} arguments`)
      if (name === 'JSON.stringify') requireIntact('Array.prototype', 'toJSON')
      return builtin(machine, name, args)
    default:
      if (args.length === 0) refuse(`calls ${quote(name)} with no argument`)
      return { ...builtin(machine, name, [args[0]]), isNew: name.startsWith('Object.') }
  }
}
