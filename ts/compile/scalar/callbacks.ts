// The methods that take a function. Each is written out as the loop that it stands for, with the function inlined.

import type * as Syntax from 'acorn'
import { parseFunction } from '../../closure/parse'
import { literalKey } from '../../closure/uses'
import type { Instruction } from '../bytecode'
import { refuse } from '../refusal'
import { forEachIndex, forEachItem, stepper, unrolled } from './iteration'
import { inRegister, known, type Label, type Operand, UNDEFINED } from './operands'
import type { Unit } from './unit'

/** `call` inlines the function. `args` are those after it. */
type Expansion = (
  unit: Unit,
  array: Operand,
  call: (...args: Operand[]) => Operand,
  args: readonly Operand[],
) => Operand

/** Stops at the first item for which the function's truth is `wanted`. */
function search(
  wanted: boolean,
  found: (item: Operand, index: Operand) => Operand,
  missed: Operand,
  backwards = false,
): Expansion {
  return (unit, array, call) => {
    const result = unit.variable(missed)
    const end: Label = {}
    const visit = (item: Operand, index: Operand): void => {
      const next: Label = {}
      unit.branch('truthy', [call(item, index, array)], !wanted, next)
      unit.move(result.register, found(item, index))
      unit.jump(end)
      unit.place(next)
    }
    forEachIndex(unit, array, visit, { backwards })
    unit.place(end)
    return result
  }
}

function collect(add: (unit: Unit, results: Operand, result: Operand, item: Operand) => void): Expansion {
  return (unit, array, call) => {
    const results = unit.array([])
    forEachIndex(unit, array, (item, index) => add(unit, results, call(item, index, array), item))
    return results
  }
}

function reduce(backwards: boolean): Expansion {
  return (unit, array, call, [initial]) => {
    const first = (): Operand => (backwards ? unit.call('-', unit.call('lengthOf', array), known(1)) : known(0))
    if (!initial) unit.fallBackUnless('>', [unit.call('lengthOf', array), known(0)])
    const total = unit.variable(initial ?? unit.call('item', array, first()))
    const visit = (item: Operand, index: Operand): void =>
      unit.move(total.register, call(inRegister(total.register), item, index, array))
    forEachIndex(unit, array, visit, { backwards, skipsFirst: !initial })
    return total
  }
}

/** Of an array, a Set or a Map, which only each record can tell. The function is inlined once, for all three. */
const forEach: Expansion = (unit, source, call) => {
  if (unrolled(source)) {
    forEachIndex(unit, source, (item, index) => call(item, index, source))
    return UNDEFINED
  }
  const [ofTable, visit, counted, end]: Label[] = [{}, {}, {}, {}]
  const isArray = unit.call('Array.isArray', source)
  const [length, index, key, value] = [known(0), known(0), UNDEFINED, UNDEFINED].map((start) => unit.variable(start))
  unit.branch('truthy', [isArray], false, counted)
  unit.move(length.register, unit.call('lengthOf', source))
  unit.place(counted)
  const nextEntry = stepper(unit, source, 'entries')
  unit.loop(() => {
    unit.branch('truthy', [isArray], false, ofTable)
    unit.branch('<', [index, length], false, end)
    unit.move(key.register, index)
    unit.move(value.register, unit.call('item', source, index))
    unit.move(index.register, unit.call('+', index, known(1)))
    unit.jump(visit)
    unit.place(ofTable)
    const entry = nextEntry(end)
    unit.move(key.register, unit.call('member', entry, known(0)))
    unit.move(value.register, unit.call('member', entry, known(1)))
    unit.place(visit)
    call(inRegister(value.register), inRegister(key.register), source)
  })
  unit.place(end)
  return UNDEFINED
}

export const CALLBACK_METHODS: Readonly<Record<string, Expansion>> = {
  forEach,
  map: collect((unit, results, result) => unit.call('push', results, result)),
  flatMap: collect((unit, results, result) =>
    unit.call('concatInto', results, unit.call('flat', unit.array([result]))),
  ),
  filter: collect((unit, results, result, item) => {
    const next: Label = {}
    unit.branch('truthy', [result], false, next)
    unit.call('push', results, item)
    unit.place(next)
  }),
  some: search(true, () => known(true), known(false)),
  every: search(false, () => known(false), known(true)),
  find: search(true, (item) => item, UNDEFINED),
  findIndex: search(true, (_, index) => index, known(-1)),
  findLast: search(true, (item) => item, UNDEFINED, true),
  findLastIndex: search(true, (_, index) => index, known(-1), true),
  reduce: reduce(false),
  reduceRight: reduce(true),
}

/** `Array.from(source, f)` */
export function mapFrom(unit: Unit, source: Operand, call: (...args: Operand[]) => Operand): Operand {
  const results = unit.array([])
  forEachItem(unit, source, (item) => unit.call('push', results, call(item, unit.call('lengthOf', results))))
  return results
}

export function syntaxOf(fn: Operand): Syntax.Function | undefined {
  if (fn.kind === 'closure') return fn.node
  const node = fn.kind === 'known' ? parseFunction(fn.value)?.node : undefined
  return node?.type === 'ClassExpression' ? undefined : node
}

/** For `a.x.y`, the variable and then each name. */
function pathOf(node: Syntax.AnyNode): string[] | undefined {
  if (node.type === 'Identifier') return [node.name]
  const [above, name] = node.type === 'MemberExpression' ? [pathOf(node.object), literalKey(node)] : []
  return above && name !== undefined ? [...above, name] : undefined
}

/** What a comparator such as `(a, b) => b.x - a.x` sorts by. */
function numericKey(unit: Unit, comparator: Operand): Extract<Instruction, { op: 'sort' }>['key'] {
  const { params = [], body, async, generator } = syntaxOf(comparator) ?? {}
  const [only, ...others] = body?.type === 'BlockStatement' ? body.body : []
  const result = only?.type === 'ReturnStatement' && others.length === 0 ? only.argument : body
  if (result?.type !== 'BinaryExpression' || result.operator !== '-' || async || generator) return undefined
  const [[left, ...path] = [], [right, ...otherPath] = []] = [pathOf(result.left), pathOf(result.right)]
  const [first, second] = params.map((parameter) => (parameter.type === 'Identifier' ? parameter.name : undefined))
  const isPlain =
    params.length === 2 && first && second && first !== second && JSON.stringify(path) === JSON.stringify(otherPath)
  if (!isPlain || !((left === first && right === second) || (left === second && right === first))) return undefined
  return { path: path.map((name) => unit.register(known(name))), descending: left === second }
}

export function sortWith(unit: Unit, array: Operand, comparator: Operand, text: string): Operand {
  if (comparator.kind === 'register') refuse('sorts with a comparator that varies')
  const pair = [unit.newRegister(), unit.newRegister()] as const
  const end: Label = {}
  unit.emit({ op: 'sort', array: unit.register(array), pair, key: numericKey(unit, comparator), target: end })
  // The engine calls the comparator, so nothing can jump out of it.
  unit.with({ loops: unit.loops + 1, handler: undefined }, () => {
    unit.emit({
      op: 'return',
      value: unit.register(unit.invoke({ callee: comparator, args: pair.map(inRegister), text })),
    })
  })
  unit.place(end)
  return array
}
