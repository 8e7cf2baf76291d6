// Calls that involve a regular expression which is known while compiling. A global one has its `lastIndex` in a register.

import type * as Syntax from 'acorn'
import { isFunction } from '../../closure/syntax'
import { LAST_INDEX } from '../captures'
import { quote, refuse, refuseWhole } from '../refusal'
import { syntaxOf } from './callbacks'
import { forEachIndex } from './iteration'
import { inRegister, known, type Operand, type RegexOperand, type Scope } from './operands'
import type { Unit } from './unit'

export function newRegex(unit: Unit, source: string, flags: string): RegexOperand {
  return { kind: 'regex', source, flags, lastIndex: flags.includes('g') ? unit.variable(known(0)).register : undefined }
}

const LEAVES_EARLY = new Set(['BreakStatement', 'ReturnStatement', 'ThrowStatement', 'YieldExpression'])

/** Whether `call` is the test of a loop that nothing else ends, as in `while ((m = re.exec(s)) !== null)`. */
function scansToTheEnd(unit: Unit, call: Syntax.AnyNode, { parsed: { links } }: Scope): boolean {
  let [test, loop] = [call, links.parents.get(call)]
  if (loop?.type === 'AssignmentExpression' && loop.operator === '=') [test, loop] = [loop, links.parents.get(loop)]
  if (
    loop?.type === 'BinaryExpression' &&
    /^!==?$/.test(loop.operator) &&
    loop.right.type === 'Literal' &&
    loop.right.raw === 'null'
  ) {
    ;[test, loop] = [loop, links.parents.get(loop)]
  }
  if ((loop?.type !== 'WhileStatement' && loop?.type !== 'ForStatement') || loop.test !== test || unit.tries > 0)
    return false
  const leaves = (node: Syntax.AnyNode): boolean => {
    if (!LEAVES_EARLY.has(node.type) && !(node.type === 'ContinueStatement' && node.label)) return false
    let around = links.parents.get(node)
    const isPlainBreak = node.type === 'BreakStatement' && !node.label
    while (around && around !== loop && !isFunction(around) && !(isPlainBreak && around.type === 'SwitchStatement')) {
      around = links.parents.get(around)
    }
    return around === loop
  }
  return !links.nodes.some(leaves)
}

/** `regex.test(subject)` or `regex.exec(subject)` */
export function callOnRegex(
  unit: Unit,
  regex: RegexOperand,
  name: string,
  [subject]: readonly Operand[],
  node: Syntax.AnyNode,
  scope: Scope,
): Operand {
  if ((name !== 'test' && name !== 'exec') || !subject) refuse(`calls ${quote(name)} on a regular expression`)
  const pattern = inRegister(unit.regex(regex))
  if (regex.lastIndex === undefined) return unit.call(name, pattern, subject)
  // Each record must leave a captured one as it found it, at 0.
  if (regex.isCaptured && !scansToTheEnd(unit, node, scope))
    refuseWhole(LAST_INDEX, 'drop the `g` flag, or use `matchAll`')
  const found = unit.call('execFrom', pattern, subject, inRegister(regex.lastIndex))
  unit.move(regex.lastIndex, unit.call('matchEnd', found))
  return name === 'exec' ? found : unit.call('Boolean', found)
}

/** The register of a regular expression that is given to a string's method, which may read or reset its `lastIndex`. */
export function regexArgument(unit: Unit, regex: RegexOperand, method: string): Operand {
  if (regex.lastIndex !== undefined && method === 'matchAll') {
    unit.fallBackUnless('===', [inRegister(regex.lastIndex), known(0)])
  } else if (regex.lastIndex !== undefined && method !== 'split' && method !== 'search')
    unit.move(regex.lastIndex, known(0))
  return inRegister(unit.regex(regex))
}

/** `subject.replace(regex, replacer)` */
export function replaceWith(
  unit: Unit,
  subject: Operand,
  regex: RegexOperand,
  replacer: Operand,
  text: string,
): Operand {
  const empty = new RegExp(`${regex.source}|`, regex.flags).exec('') as RegExpExecArray
  const names = [...empty.keys(), 'index', 'input', ...(empty.groups ? ['groups'] : [])]
  const parameters = syntaxOf(replacer)?.params
  // Counting the units before each match costs more than finding it.
  if (parameters && parameters.at(-1)?.type !== 'RestElement') names.length = Math.min(names.length, parameters.length)
  const matches = unit.call('replacedMatches', subject, regexArgument(unit, regex, 'replace'))
  const replacements = unit.array([])
  forEachIndex(unit, matches, (match) => {
    const args = names.map((name) => unit.call('member', match, known(name)))
    unit.call('push', replacements, unit.invoke({ callee: replacer, args, text }))
  })
  return unit.call('spliceMatches', subject, matches, replacements)
}
