// The state of one compilation. The compiler runs a function on symbolic values: what is known is worked out at once,
// and the rest is written down as instructions. At a test that is not known it runs both arms and joins what they left.

import { Constants, isCollection } from '../constants'
import { EnvironmentBuilder } from '../environment'
import type { CompiledFunction, Expr, Slot } from '../ir'
import { isObject, literal, wellFormed } from '../literals'
import { refuse } from '../refusal'
import { emit } from './emit'
import { alwaysBails, type Block, type Branch, type LoopExpr, PARAMETER, UNDEFINED, variable } from './program'
import {
  type Cell,
  type Computed,
  computed,
  entriesOf,
  isLiteral,
  isReference,
  itemsOf,
  type Local,
  NEVER,
  unusable,
  type Value,
} from './values'

/** Bounds the work on helpers that each call the next several times. */
const MAX_STEPS = 20_000

/** The whole function, one arm of a branch, or the body of a loop. */
interface Region {
  readonly parent: Region | undefined
  readonly block: Block
  /** Whatever was born before this belongs to an outer region. */
  readonly start: number
  /** Whatever was born before this is outside the innermost loop. */
  readonly loopStart: number
  /** The operations in it by their text, so that none is done twice. */
  readonly done: Map<string, Slot>
  /** For each outer cell that it wrote: while it runs the value outside, and afterwards its own. */
  readonly swapped: Map<Cell, Value | undefined>
}

export interface Call {
  readonly callee: Value
  readonly receiver?: Value | undefined
  readonly args: readonly Value[]
  /** How the callee was written, for a reason. */
  readonly text: string
}

/**
 * For a `fold`, arrays and objects are followed field by field even through a branch. A `sketch` does that too, and
 * takes a write to an unknown object for a read: it only shows which fields a function uses, and is never emitted.
 */
export type Mode = 'step' | 'fold' | 'sketch'

function isSame(a: Value, b: Value): boolean {
  if (a.kind === 'known' && b.kind === 'known') return Object.is(a.value, b.value)
  return a === b || (a.kind === 'computed' && b.kind === 'computed' && a.slot === b.slot)
}

function bornAt(value: Value): number {
  if (value.kind === 'computed') return value.slot
  return value.kind === 'local' || value.kind === 'closure' ? value.born : 0
}

function sameLayout(a: Local, b: Local): boolean {
  return a.isArray === b.isArray && JSON.stringify([...a.fields.keys()]) === JSON.stringify([...b.fields.keys()])
}

/** Whether no array or object is reached twice from `value`. */
export function isTree(value: Value, seen = new Set<Local>()): boolean {
  if (value.kind !== 'local') return true
  if (seen.has(value)) return false
  seen.add(value)
  return itemsOf(value).every((item) => isTree(item, seen))
}

export class PartialEvaluator {
  readonly constants: Constants
  readonly environment = new EnvironmentBuilder()
  /** Every operation so far, by its slot. */
  readonly operations = new Map<Slot, Expr>()
  /** The functions being run, outermost first. */
  readonly calls: unknown[] = []
  /** Whether the result depends on a variable of the user's outside the function. */
  readsCaptures = false
  /** Slots and births are counted together, which tells what existed before a region began. */
  private clock: number = PARAMETER + 1
  private steps = 0
  private region: Region = { parent: undefined, block: [], start: 0, loopStart: 0, done: new Map(), swapped: new Map() }

  constructor(
    readonly mode: Mode,
    mostValues: number,
    /** Handed in because calls and expressions each contain the other. */
    private readonly runCall: (evaluator: PartialEvaluator, call: Call) => Value,
  ) {
    this.constants = new Constants(mostValues)
  }

  get block(): Block {
    return this.region.block
  }

  tick = (): number => this.clock++

  step(): void {
    if (++this.steps > MAX_STEPS) refuse('is too large, with its helpers')
  }

  call(call: Call): Value {
    return this.runCall(this, call)
  }

  cell(value: Value | undefined, isConstant = false): Cell {
    return { value, isConstant, born: this.tick() }
  }

  write(cell: Cell, value: Value | undefined): void {
    const { start, loopStart, swapped } = this.region
    if (cell.born < loopStart) refuse('assigns, inside a callback, to something outside it')
    if (cell.born < start && !swapped.has(cell)) swapped.set(cell, cell.value)
    cell.value = value
  }

  local(isArray: boolean, entries: Iterable<readonly [string, Value]>): Local {
    const fields = new Map<string, Cell>()
    for (const [key, value] of entries) {
      this.step()
      fields.set(key, this.cell(value))
    }
    return { kind: 'local', isArray, fields, born: this.tick(), isShared: false }
  }

  array(items: readonly Value[]): Local {
    return this.local(
      true,
      items.map((item, i) => [String(i), item]),
    )
  }

  addField(local: Local, key: string, value: Value): void {
    if (local.born < Math.max(this.region.start, this.region.loopStart))
      refuse('adds a field to an object under a condition or in a callback')
    local.fields.set(key, this.cell(value))
  }

  /** The operands of `expr` must be atoms. */
  operation(expr: Expr, harmless = false): Computed {
    this.step()
    const text = JSON.stringify(expr)
    const earlier = this.recall(text)
    if (earlier) return earlier
    const slot = this.tick()
    this.block.push({ kind: 'operation', slot, expr, harmless })
    this.region.done.set(text, slot)
    this.operations.set(slot, expr)
    return computed(slot)
  }

  /** `value` as an operand. */
  atom = (value: Value): Expr => {
    switch (value.kind) {
      case 'known':
        if (isCollection(value.value)) refuse('uses a captured Set or Map other than by `has`, `get` or `size`')
        return isObject(value.value) ? this.constants.atomFor(value.value) : literal(value.value)
      case 'computed':
        return variable(value.slot)
      case 'local': {
        value.isShared = true
        const expr: Expr = value.isArray
          ? { kind: 'array', items: itemsOf(value).map(this.atom) }
          : { kind: 'object', fields: entriesOf(value).map(([key, field]) => [wellFormed(key), this.atom(field)]) }
        return variable(this.operation(expr, true).slot)
      }
      case 'closure':
        return refuse('uses a function as a value')
      case 'regex':
        return refuse('uses a regular expression as a value')
      case 'vector':
        return refuse('uses a vector other than through `map`')
      case 'unusable':
        return refuse(value.reason)
      case 'never':
        return UNDEFINED
    }
  }

  /** `test ? consequent() : alternate()` */
  branch(test: Value, consequent: () => Value, alternate: () => Value): Value {
    if (isLiteral(test)) return test.value ? consequent() : alternate()
    if (isReference(test)) return consequent()
    const atom = this.atom(test)
    const start = this.tick()
    const arms = [this.open(start), this.open(start)] as const
    const results = [this.within(arms[0], consequent), this.within(arms[1], alternate)]
    const branch: Branch = { kind: 'branch', test: atom, arms: [arms[0].block, arms[1].block], outputs: [] }
    // What an arm that always throws has left does not matter.
    const thrower = arms.findIndex(({ block }) => alwaysBails(block))
    const join = (values: Value[]): Value => this.join(branch, arms, thrower < 0 ? values : values.with(thrower, NEVER))
    const joined = Array.from(new Set([...arms[0].swapped.keys(), ...arms[1].swapped.keys()]), (cell) => {
      const [a, b] = arms.map(({ swapped }) => (swapped.has(cell) ? swapped.get(cell) : cell.value))
      return [cell, a && b && join([a, b])] as const
    })
    const result = join(results)
    for (const [cell, value] of joined) this.write(cell, value)
    this.block.push(branch)
    return result
  }

  /** Runs a callback once, for all the numbers of a vector. */
  alongVector(body: () => Value): Value {
    const outer = this.region
    this.region = { ...outer, loopStart: this.tick() }
    const item = body()
    this.region = outer
    return { kind: 'vector', item }
  }

  /** Runs a callback once, for all the items. `finish` wraps the atom that it gives. */
  loop(body: () => Value, finish: (body: Expr) => LoopExpr): Computed {
    const start = this.tick()
    const region = { ...this.open(start), loopStart: start }
    const expr = finish(this.within(region, () => this.atom(body())))
    const slot = this.tick()
    this.block.push({ kind: 'loop', slot, expr, block: region.block })
    this.operations.set(slot, expr)
    return computed(slot)
  }

  finish(result: Expr, block: Block = this.block): CompiledFunction {
    return {
      body: emit(block, result, this.tick),
      constants: this.constants.encode(),
      environment: this.environment.build(),
    }
  }

  private recall(text: string): Computed | undefined {
    for (let region: Region | undefined = this.region; region; region = region.parent) {
      const slot = region.done.get(text)
      if (slot !== undefined) return computed(slot)
    }
    return undefined
  }

  private open(start: number): Region {
    const parent = this.region
    return { parent, block: [], start, loopStart: parent.loopStart, done: new Map(), swapped: new Map() }
  }

  /** Runs `action` in `region`, with the cells as that region has left them. */
  private within<T>(region: Region, action: () => T): T {
    const swap = (): void => {
      for (const [cell, value] of region.swapped) {
        region.swapped.set(cell, cell.value)
        cell.value = value
      }
    }
    const outer = this.region
    this.region = region
    swap()
    const result = action()
    swap()
    this.region = outer
    return result
  }

  /** One value for after the branch, from the value that each arm left. */
  private join(branch: Branch, arms: readonly Region[], values: readonly Value[]): Value {
    this.step()
    const reached = values.filter((value) => value.kind !== 'never')
    if (reached.length === 0) return NEVER
    const [first, last] = [reached[0], reached[reached.length - 1]]
    if (isSame(first, last) && bornAt(first) < arms[0].start) return first
    if (this.mode !== 'step' && first.kind === 'local' && last.kind === 'local' && sameLayout(first, last)) {
      return this.joinFields(branch, arms, values, first)
    }
    for (const value of reached) {
      if (value.kind === 'unusable') return value
      if (value.kind === 'closure' || value.kind === 'regex') {
        return unusable('chooses between functions or regular expressions')
      }
    }
    const [a, b] = values.map((value, side) =>
      value.kind === 'never' ? undefined : this.within(arms[side], () => this.atom(value)),
    )
    const text = JSON.stringify([branch.test, a, b])
    const earlier = this.recall(text)
    if (earlier) return earlier
    const slot = this.tick()
    branch.outputs.push({ slot, values: [a, b] })
    this.region.done.set(text, slot)
    return computed(slot)
  }

  private joinFields(branch: Branch, arms: readonly Region[], values: readonly Value[], layout: Local): Local {
    const items = values.map((value, side) => {
      if (value.kind !== 'local') return []
      value.isShared = true
      return this.within(arms[side], () => (isTree(value) ? itemsOf(value) : refuse('holds one object in two places')))
    })
    const fields = Array.from(layout.fields.keys(), (key, i) => {
      const field = this.join(branch, arms, [items[0][i] ?? NEVER, items[1][i] ?? NEVER])
      return [key, field] as const
    })
    return { ...this.local(layout.isArray, fields), isShared: true }
  }
}
