// Variables that tasks add to and the driver reads. Each task adds to a partial result of its own.

import { inspect } from 'node:util'
import { copyOf, decodeRecords, encodeRecords, UnknownClass } from '../codec'
import { PairddError } from '../common/errors'
import { violate } from '../snapshot/guard'
import {
  currentScope,
  inTask,
  type Receiver,
  receivers,
  type TaskScope,
  type TaskState,
  type Update,
} from './task-scope'

/** How to accumulate a type of your own. `add` and `merge` may change their first argument, and return the result. */
export interface AccumulatorSpec<In, Out> {
  /** Each task starts from a copy of this, so merging it in must change nothing. */
  readonly zero: Out
  readonly add: (total: Out, value: In) => Out
  readonly merge: (total: Out, other: Out) => Out
}

/** @internal */
export type AccumulatorKind = 'long' | 'double' | 'collection' | 'custom'

/** @internal What a worker needs to make its own. */
export interface Recipe {
  readonly type: AccumulatorKind
  readonly rule: object | undefined
}

interface Tally {
  sum: number
  count: number
}

interface Partial extends TaskState {
  total: unknown
}

type Rule = AccumulatorSpec<unknown, unknown>

function tallyRule(accepts: (value: unknown) => boolean, wanted: string): AccumulatorSpec<unknown, Tally> {
  return {
    zero: { sum: 0, count: 0 },
    add(tally, value) {
      if (!accepts(value))
        throw new PairddError('INVALID_ARGUMENT', `${wanted}, not ${inspect(value, { depth: 0, maxStringLength: 40 })}`)
      tally.sum += value as number
      tally.count++
      return tally
    },
    merge: (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
  }
}

const COLLECTION: AccumulatorSpec<unknown, unknown[]> = {
  zero: [],
  add(values, value) {
    // The task may go on to change what it added.
    values.push(copyOf(value))
    return values
  },
  merge(values, others) {
    for (const value of others) values.push(value)
    return values
  },
}

const RULES = {
  long: tallyRule(Number.isInteger, 'A long accumulator adds whole numbers') as Rule,
  double: tallyRule((value) => typeof value === 'number', 'A double accumulator adds numbers') as Rule,
  collection: COLLECTION as Rule,
}

const recipes = new WeakMap<object, Recipe>()
let nextId = 0

/**
 * A variable that tasks only add to. A task's additions count once, when it succeeds, however often it was tried.
 * @example
 * const odd = sc.longAccumulator('odd numbers')
 * await sc.range(0, 10).foreach((n) => odd.add(n % 2))
 * odd.value // 5
 */
export class Accumulator<In, Out> {
  readonly id: number
  readonly name: string | undefined
  readonly #type: AccumulatorKind
  readonly #rule: Rule
  /** Absent on a worker. */
  readonly #receiver: Receiver | undefined
  #total: unknown
  /** The last task to add, so that its later additions need no lookup. */
  #scope: TaskScope | undefined
  #partial: Partial | undefined

  /** @internal `remoteId` makes a worker's counterpart of the driver's accumulator. */
  constructor(type: AccumulatorKind, rule: Rule, name: string | undefined, remoteId?: number) {
    if (name !== undefined && typeof name !== 'string') {
      throw new PairddError('INVALID_ARGUMENT', `An accumulator's name is a string, not ${inspect(name, { depth: 0 })}`)
    }
    this.id = remoteId ?? nextId++
    this.name = name
    this.#type = type
    this.#rule = rule
    if (remoteId !== undefined) return
    this.#total = copyOf(rule.zero)
    this.#receiver = (partial) => this.#merge(decodeRecords(partial as Uint8Array))
    receivers.add(this.id, this.#receiver)
    recipes.set(this, { type, rule: type === 'custom' ? { zero: rule.zero, add: rule.add } : undefined })
  }

  /** What has been added so far. Only the driver can read it. */
  get value(): Out {
    const total = this.total()
    return (this.#type === 'collection' ? [...(total as unknown[])] : total) as Out
  }

  /** In a task, counts when the task succeeds. Anywhere else, counts at once. */
  add(value: In): void {
    const scope = currentScope()
    if (scope === undefined) {
      if (this.#receiver) this.#total = this.#rule.add(this.#total, value)
      else violate('adds to an accumulator after its task has ended')
      return
    }
    const partial = scope === this.#scope ? (this.#partial as Partial) : this.#enter(scope)
    partial.total = this.#rule.add(partial.total, value)
  }

  /** Goes back to zero. Only the driver can. */
  reset(): void {
    this.#checkOnDriver('reset')
    this.#total = copyOf(this.#rule.zero)
  }

  /** @internal */
  protected total(): unknown {
    this.#checkOnDriver('read')
    return this.#total
  }

  #checkOnDriver(verb: string): void {
    if (this.#receiver && !inTask()) return
    throw new PairddError(
      'NOT_ALLOWED_IN_TASK',
      `A task can only add to ${this.#describe()}; ${verb} it on the driver, once the action has finished`,
    )
  }

  #describe(): string {
    return this.name === undefined ? 'an accumulator' : `the accumulator '${this.name}'`
  }

  #enter(scope: TaskScope): Partial {
    const partial = scope.stateOf(
      this,
      (): Partial => ({
        total: copyOf(this.#rule.zero),
        finish: () => {
          this.#scope = undefined
          this.#partial = undefined
          return [this.id, this.#encode(partial.total)]
        },
      }),
    )
    this.#scope = scope
    this.#partial = partial
    return partial
  }

  #encode(total: unknown): Uint8Array {
    try {
      return encodeRecords(this.#type === 'collection' ? (total as unknown[]) : [total])
    } catch (error) {
      if (error instanceof UnknownClass) violate(`adds to an accumulator, but ${error.message}`)
      throw new PairddError(
        'NOT_SERIALIZABLE',
        `The total of ${this.#describe()} must be data. ${(error as Error).message}`,
      )
    }
  }

  #merge(records: unknown[]): void {
    try {
      this.#total = this.#rule.merge(this.#total, this.#type === 'collection' ? records : records[0])
    } catch (cause) {
      const message = cause instanceof Error ? cause.message : inspect(cause)
      throw new PairddError('USER_FUNCTION_FAILED', `The merge function of ${this.#describe()} threw: ${message}`, {
        cause,
      })
    }
  }
}

/** An accumulator of numbers, which also counts them. */
export class NumberAccumulator extends Accumulator<number, number> {
  /** The sum. */
  override get value(): number {
    return this.sum
  }

  get sum(): number {
    return (this.total() as Tally).sum
  }

  /** How many numbers were added. */
  get count(): number {
    return (this.total() as Tally).count
  }

  /** Their mean, or `NaN` if there were none. */
  get avg(): number {
    return this.sum / this.count
  }
}

export function longAccumulator(name?: string): NumberAccumulator {
  return new NumberAccumulator('long', RULES.long, name)
}

export function doubleAccumulator(name?: string): NumberAccumulator {
  return new NumberAccumulator('double', RULES.double, name)
}

export function collectionAccumulator<T>(name?: string): Accumulator<T, T[]> {
  return new Accumulator('collection', RULES.collection, name)
}

export function customAccumulator<In, Out>(rule: AccumulatorSpec<In, Out>, name?: string): Accumulator<In, Out> {
  if (typeof rule?.add !== 'function' || typeof rule.merge !== 'function' || !('zero' in rule)) {
    throw new PairddError(
      'INVALID_ARGUMENT',
      'accumulator needs { zero, add, merge }, where add and merge are functions',
    )
  }
  return new Accumulator('custom', { zero: copyOf(rule.zero), add: rule.add, merge: rule.merge } as Rule, name)
}

/** @internal What compiled code added to an accumulator of numbers. */
export function tallyUpdate(id: number, sum: number, count: number): Update {
  return [id, encodeRecords([{ sum, count } satisfies Tally])]
}

/** @internal */
export function recipeOf(accumulator: object): Recipe {
  return recipes.get(accumulator) as Recipe
}

/** @internal */
export function remoteAccumulator(id: number, name: string | undefined, type: AccumulatorKind, rule: unknown): object {
  if (type === 'long' || type === 'double') return new NumberAccumulator(type, RULES[type], name, id)
  return new Accumulator(type, type === 'custom' ? (rule as Rule) : RULES.collection, name, id)
}
