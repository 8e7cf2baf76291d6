// The scalar compiler: any function in the subset, as bytecode that runs one record at a time.
//
//   functions -> statements -> expressions -> methods -> callbacks, regexes -> members, iteration -> unit -> assembler

import type { Aggregator, AnyFunction } from '../../lineage/node'
import type { Bytecode } from '../bytecode'
import type { Captures } from '../captures'
import type { ReducerSpec } from '../fold-spec'
import { requireOrdinaryObjects } from '../intrinsics'
import type { CompiledStep } from '../ir'
import { isObject } from '../literals'
import { type Refusal, refuse, refuseWhole } from '../refusal'
import { evaluate } from './expressions'
import { call, construct } from './functions'
import { forEachItem } from './iteration'
import { inRegister, known, type Label, type Operand, UNDEFINED } from './operands'
import { canFinish, reachOf } from './reach'
import { Unit } from './unit'

export type StepKind = Extract<CompiledStep, { f: unknown }>['kind']

export interface Facts {
  readonly readsCaptures: boolean
  readonly leaksCaptures: boolean
  /** The first construct that did not compile, in a branch whose records fall back. */
  readonly gap: Refusal | undefined
  /** Whether a record that falls back may run code that the compiler has not seen. */
  readonly hasUnseenCode: boolean
}

export interface ScalarStep extends Facts {
  readonly writesToRecord: boolean
  readonly accumulates: boolean
  step(options: Pick<Bytecode, 'ownsInput' | 'givesTrees'>): CompiledStep
}

const [FIRST, SECOND] = [inRegister(0), inRegister(1)]

function newUnit(captures: Captures): Unit {
  requireOrdinaryObjects()
  return new Unit(captures, { evaluate, call, construct })
}

function run(unit: Unit, fn: AnyFunction, args: readonly Operand[], onResult?: (value: Operand) => void): Operand {
  return unit.invoke({ callee: known(fn), args, text: '', onResult })
}

function give(unit: Unit, value: Operand): void {
  unit.emit({ op: 'return', value: unit.register(value) })
}

/** Writes one entry of the code. */
function entry(unit: Unit, body: () => Operand): Label {
  const start = unit.place({ isWanted: true })
  const inner: Label = {}
  const setUp: Label = {}
  // Which captured regular expressions need their `lastIndex` cleared is known only after the body.
  unit.jump(setUp)
  unit.place(Object.assign(inner, { isWanted: true }))
  give(unit, body())
  unit.place(setUp)
  for (const register of unit.lastIndexes.values()) unit.move(register, known(0))
  unit.jump(inner)
  return start
}

function finish(unit: Unit, entries: readonly Label[]): [Bytecode, Facts] {
  const bytecode = unit.finish(entries)
  const [gap] = unit.gaps
  if (!bytecode.entries.every((start) => canFinish(bytecode, start))) throw gap ?? refuse('always throws')
  const { heights } = unit.constants
  const captured = bytecode.presets.flatMap(([register, preset]) =>
    preset.kind === 'constant' ? [[register, heights[preset.index]] as const] : [],
  )
  const { isWritten, escapes } = reachOf(bytecode, new Map(captured))
  if (isWritten) refuseWhole('may change captured data', 'change a copy, or use an accumulator')
  return [
    bytecode,
    { readsCaptures: unit.readsCaptures, leaksCaptures: escapes, gap, hasUnseenCode: unit.hasUnseenCode },
  ]
}

/** Gives each of a flat step's results, as `wrap` makes it. A step takes no string for a list of characters. */
function emitAll(unit: Unit, results: Operand, wrap: (item: Operand) => Operand): void {
  if (results.kind !== 'iterator') unit.fallBackUnless('===', [unit.call('typeof', results), known('object')])
  forEachItem(unit, results, (item) => unit.emit({ op: 'emit', value: unit.register(wrap(item)) }))
}

/** The step as a function of its whole record, so that the record is given on as the function has left it. */
function wholeStep(unit: Unit, kind: StepKind, fn: AnyFunction): Operand {
  if (kind === 'map') return run(unit, fn, [FIRST])
  if (kind === 'keyBy') return unit.array([run(unit, fn, [FIRST]), FIRST])
  if (kind === 'flatMap') run(unit, fn, [FIRST], (results) => emitAll(unit, results, (item) => item))
  else if (kind === 'filter') {
    const dropped: Label = {}
    unit.branch('truthy', [run(unit, fn, [FIRST])], false, dropped)
    unit.emit({ op: 'emit', value: FIRST.register })
    unit.place(dropped)
  } else {
    const pair = unit.call('asPair', FIRST)
    const [key, value] = [0, 1].map((index) => unit.call('member', pair, known(index)))
    if (kind === 'mapValues') return unit.array([key, run(unit, fn, [value])])
    run(unit, fn, [value], (results) => emitAll(unit, results, (item) => unit.array([key, item])))
  }
  return UNDEFINED
}

function compileAs(kind: StepKind, fn: AnyFunction, isWhole: boolean, unit: Unit): ScalarStep {
  const body = (): Operand => wholeStep(unit, isWhole ? kind : kind.startsWith('flat') ? 'flatMap' : 'map', fn)
  const [bytecode, facts] = finish(unit, [
    entry(unit, kind === 'filter' && !isWhole ? () => unit.call('Boolean', body()) : body),
  ])
  const flat = kind.startsWith('flat') || (isWhole && kind === 'filter')
  const { constants, environment } = unit
  const rest = { constants: constants.encode(), environment: environment.build() }
  return {
    ...facts,
    leaksCaptures: facts.leaksCaptures && (isWhole || kind !== 'filter'),
    writesToRecord: reachOf(bytecode, new Map([[FIRST.register, Number.POSITIVE_INFINITY]])).isWritten,
    accumulates: bytecode.code.some(({ op }) => op === 'accumulate'),
    step: (options) => ({
      kind: !isWhole ? kind : flat ? 'flatMap' : 'map',
      f: {
        body: {
          kind: 'bytecode',
          bytecode: { ...bytecode, ...options },
          flat,
          argument: { kind: 'variable', slot: 0 },
        },
        ...rest,
      },
    }),
  }
}

/** With `isWhole`, the bytecode itself builds all that the step gives. It does so anyway if it writes to the record. */
export function compileScalarStep(kind: StepKind, fn: AnyFunction, captures: Captures, isWhole: boolean): ScalarStep {
  const compiled = compileAs(kind, fn, isWhole, newUnit(captures))
  const passesRecordOn = kind === 'filter' || kind === 'keyBy'
  return compiled.writesToRecord && passesRecordOn && !isWhole ? compileAs(kind, fn, true, newUnit(captures)) : compiled
}

const MAKES_HOLES = new Set(['setMember', 'Array', 'new Array'])

export function compileReducer(
  aggregator: Aggregator,
  captures: Captures,
  mayReuseState = true,
): Facts & { readonly spec: ReducerSpec } {
  const unit = newUnit(captures)
  const update = (): Operand =>
    run(unit, (aggregator.kind === 'reduce' ? aggregator.merge : aggregator.update).fn, [FIRST, SECOND])
  const create = entry(unit, () => {
    if (aggregator.kind === 'reduce') return SECOND
    if (aggregator.kind === 'create') return run(unit, aggregator.create.fn, [SECOND])
    const zero = known(aggregator.zero)
    unit.move(FIRST.register, isObject(zero.value) ? unit.call('copy', zero) : zero)
    return update()
  })
  unit.mayReuseState = mayReuseState
  const updates = entry(unit, update)
  const merges =
    aggregator.kind === 'reduce' ? updates : entry(unit, () => run(unit, aggregator.merge.fn, [FIRST, SECOND]))
  const [bytecode, facts] = finish(unit, [create, updates, merges])
  // A spread fills holes, which adding in place would not.
  const names = new Set(bytecode.code.flatMap((instruction) => (instruction.op === 'call' ? [instruction.name] : [])))
  if (mayReuseState && names.has('classOf') && [...MAKES_HOLES].some((name) => names.has(name))) {
    return compileReducer(aggregator, captures, false)
  }
  if (bytecode.code.some(({ op }) => op === 'accumulate'))
    refuse('adds to an accumulator in a reducer', 'add to it in a `map`')
  if (
    facts.leaksCaptures &&
    reachOf(bytecode, new Map([0, 1].map((register) => [register, Number.POSITIVE_INFINITY]))).isWritten
  ) {
    refuse('may keep a captured object in a state that it changes', 'keep a copy')
  }
  return { ...facts, spec: { bytecode, constants: unit.constants.encode(), environment: unit.environment.build() } }
}
