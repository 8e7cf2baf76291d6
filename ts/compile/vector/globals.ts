// Calls of built-in functions, such as `Number(x)` and `Math.max(a, b)`.

import { findBuiltin } from '../builtins'
import { requireRegexes } from '../intrinsics'
import { quote, refuse } from '../refusal'
import type { PartialEvaluator } from './evaluator'
import { registered } from './members'
import { entriesOf, isLiteral, type Value } from './values'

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

/** A function that `identify` has named, or a constructor after `new `. */
export function callGlobal(evaluator: PartialEvaluator, name: string, args: readonly Value[]): Value {
  if (name === 'RegExp' || name === 'new RegExp') return makeRegex(args)
  if (name === 'Object.defineProperty') return nameFunction(args)
  if (name === 'Math.pow')
    evaluator.environment.requirePower(args[1] && isLiteral(args[1]) ? Number(args[1].value) : undefined)
  const result = registered(evaluator, findBuiltin(name, 'function') ?? refuse(`uses ${quote(name)}`), args)
  return { ...result, isNew: name.startsWith('Object.') }
}
