// Follows each captured object through a stage's code: into variables, helpers, methods and callbacks.
//
// That finds which members to ship, which arrays are only ever read, and most writes before any task has run. Wherever
// the trail is lost, the object is exposed: shipped whole and frozen, so that the worker's guard finds the write instead.

import { types } from 'node:util'
import type { AnyNode, CallExpression, MemberExpression, NewExpression, Pattern } from 'acorn'
import { PairddError } from '../common/errors'
import { Accumulator } from '../shared/accumulator'
import { DRIVER_ONLY } from '../shared/driver-only'
import { Refusal } from '../snapshot/refusal'
import { isObject } from '../snapshot/writer'
import { builtinModuleName, loadBuiltin, pathOf, requireBuiltin } from './builtins'
import { textOf } from './code'
import type { CodeShell, SerializedClosure } from './deserializer'
import { Group, isCollection, type Step } from './groups'
import { refuseIfUnsafeToCall, refusePatches, writesToFirstArgument } from './hazards'
import { effectOf } from './methods'
import { ClosureSerializer, type FunctionSource, MAX_VALUES } from './serializer'
import { isFunction } from './syntax'
import {
  isPureBuiltin,
  mayBacktrack,
  mayChangeArguments,
  mayRunLong,
  mentionsClockOrChance,
  resetsLastIndex,
  type Traits,
} from './traits'
import { callOf, isWritten, useOf } from './uses'
import { type Environment, Variables } from './variables'

const MAX_FUNCTIONS = 1000
const MAX_STEPS = 100_000

/** Members of a built-in prototype that lead to nothing inside the object. */
const PLAIN_MEMBERS = new Set([
  'length',
  'size',
  'byteLength',
  'byteOffset',
  'lastIndex',
  'source',
  'flags',
  'constructor',
])

/** One function that the stage may call. */
interface Unit extends Environment {
  /** How the code spells it; empty for a function of the stage itself. */
  readonly label: string
  readonly followed: Map<AnyNode, Set<Group>>
  readonly results: Set<Group>
  readonly callers: [Unit, AnyNode][]
}

export class Tracer {
  readonly #internal: ReadonlySet<unknown>
  readonly #variables = new Variables()
  readonly #serializer = new ClosureSerializer((fn) => this.#prepare(fn))
  readonly #units = new Map<object, Unit>()
  readonly #roots = new Set<unknown>()
  readonly #groups = new Map<object, Group>()
  readonly #reached = new Set<Group>()
  readonly #trail: [Unit, AnyNode, Group][] = []
  readonly #mentions = new Set<string>()
  #callsUnnamed = false
  #steps = 0
  /** How much had been found when patches were last looked for. */
  #checkedAt = 0
  #label = ''
  /** False once the functions being read are ones that the stage only might call. */
  #isDirect = true

  /** `internal` are the values of pairdd's own making, whose variables never change. */
  constructor(internal: ReadonlySet<unknown>) {
    this.#internal = internal
  }

  /** Takes in one of the stage's values, and all that it leads to. */
  add(value: unknown): void {
    this.#isDirect = true
    this.#roots.add(value)
    if (!isObject(value)) {
      this.#serializer.reach(value, 'a value')
      return
    }
    const isPartitioner = typeof value === 'object' && 'getPartition' in value
    const group = this.#groupOf(
      value,
      isPartitioner ? 'the partitioner' : String(Reflect.get(value, 'name') || 'a value'),
    )
    this.#reach(group)
    if (typeof value === 'function' && !pathOf(value)) {
      this.#serializer.addFunction(value, group.label)
      const { code, isKnownStrict } = this.#unitOf(value, '')
      if (code.receivers.length > 0 && !isKnownStrict) throw new Refusal('uses `this`', 'this')
    } else if (isPartitioner) {
      this.#step(group, 'numPartitions')
      for (const methods of this.#step(group, 'getPartition').groups) this.#receive(methods, group)
    } else {
      this.#expose(group)
    }
    this.#settle()
  }

  /** Takes in a class whose instances may be among the records. */
  addClass(prototype: object, withMethods: boolean): void {
    this.#serializer.addClass(prototype, withMethods)
    this.#settle()
  }

  finish(values: readonly unknown[]): SerializedClosure {
    const units = [...this.#units]
    const reached = [...this.#reached].flatMap(({ values }) => values)
    const { mayWrite, ...closure } = this.#serializer.finish(values, this.#resetRegexes(), this.#internal)
    const isState = (value: unknown): boolean => !isObject(value) || !pathOf(value)
    const traits: Traits = {
      hasState:
        values.some((value) => typeof value === 'object' && !this.#internal.has(value)) ||
        units.some(
          ([fn, { values, inherent }]) =>
            !this.#internal.has(fn) && [...values].some(([name, value]) => !inherent.has(name) && isState(value)),
        ),
      mayWrite,
      mayChangeArguments: units.some(([, { code }]) => mayChangeArguments(code.parsed)),
      mayRunLong:
        units.some(([, { code }]) => mayRunLong(code.parsed)) ||
        hasCycle([...this.#units.values()]) ||
        closure.graph.shells.some(
          (shell) => shell.kind === 'leaf' && shell.value instanceof RegExp && mayBacktrack(shell.value.source),
        ),
      isRepeatable:
        !mayWrite &&
        !mentionsClockOrChance(this.#mentions) &&
        !reached.some((value) => value instanceof Accumulator) &&
        reached.map(pathOf).every((path) => !path || isPureBuiltin(path)),
    }
    return { ...closure, traits }
  }

  /** The captured regular expressions whose `lastIndex` carries nothing from one call to the next. */
  #resetRegexes(): Set<unknown> {
    const [reset, kept] = [new Set<unknown>(), new Set<unknown>()]
    for (const { values, code } of this.#units.values()) {
      for (const [name, value] of values) {
        if (value instanceof RegExp) (resetsLastIndex(code.parsed, name) ? reset : kept).add(value)
      }
    }
    return new Set([...reset].filter((regex) => !kept.has(regex)))
  }

  /** The driver's own accumulators and broadcasts, by the shells that stand for them. */
  get sharedVariables(): ReadonlyMap<CodeShell, object> {
    return this.#serializer.sharedVariables
  }

  #settle(): void {
    do {
      for (let next = this.#trail.pop(); next; next = this.#trail.pop()) this.#use(...next)
      this.#isDirect = false
      this.#serializer.needMethods(this.#callsUnnamed ? undefined : this.#mentions)
    } while (this.#serializer.drain() || this.#trail.length > 0)
    if (this.#checkedAt === this.#units.size + this.#reached.size) return
    this.#checkedAt = this.#units.size + this.#reached.size
    refusePatches(
      this.#mentions,
      this.#callsUnnamed,
      [...this.#reached].flatMap(({ builtins }) => builtins),
    )
  }

  #prepare(fn: object): FunctionSource {
    const label = this.#roots.has(fn) ? '' : String(Object.getOwnPropertyDescriptor(fn, 'name')?.value || this.#label)
    const { code, values, inherent, isKnownStrict } = this.#unitOf(fn, label)
    return {
      text: about(label, () => textOf(code, isKnownStrict)),
      variables: new Map([...values].filter(([name]) => !inherent.has(name))),
      usesSuper: code.receivers.some(({ type }) => type === 'Super') && code.parsed.method !== undefined,
      usesThis: code.receivers.length > 0,
    }
  }

  #unitOf(fn: object, label: string): Unit {
    const known = this.#units.get(fn)
    if (known) return known
    if (this.#units.size >= MAX_FUNCTIONS) throw new Refusal(`depends on more than ${MAX_FUNCTIONS} functions`)
    const environment = about(label, () => this.#variables.of(fn))
    const unit: Unit = { ...environment, label, followed: new Map(), results: new Set(), callers: [] }
    this.#units.set(fn, unit)
    const { code, values } = unit
    const { free, parents } = code.parsed.links
    for (const [name, value] of values) this.#refuseDriverOnly(value, name)
    for (const name of code.mentions) this.#mentions.add(name)
    this.#callsUnnamed ||= code.callsUnnamed
    for (const { name, uses } of free.values()) {
      if (uses.some((use) => isWritten(parents, use))) throw refusalIn(unit, `assigns to \`${name}\``, 'write')
      const value = values.get(name)
      if (this.#variables.mayBeUninitialised(unit, name))
        throw refusalIn(unit, `uses \`${name}\`, which has no value yet`)
      if (typeof value === 'string') this.#mentions.add(value)
      if (typeof value === 'symbol') this.#serializer.reach(value, name)
      for (const use of isObject(value) ? uses : []) {
        if (value === requireBuiltin) this.#require(unit, use)
        else this.#follow(unit, use, this.#groupOf(value as object, name))
      }
    }
    return unit
  }

  #refuseDriverOnly(value: unknown, label: string): void {
    if (!this.#isDirect || !isObject(value) || types.isProxy(value) || !(DRIVER_ONLY in value)) return
    throw new PairddError(
      'NOT_ALLOWED_IN_TASK',
      `A function that runs in tasks captures \`${label}\`, ${String(value[DRIVER_ONLY])}, which only the driver can use. ` +
        'Join the two RDDs, or work out what the function needs first and capture or broadcast that',
    )
  }

  #require(unit: Unit, use: AnyNode): void {
    const { parents } = unit.code.parsed.links
    if (useOf(parents, use).kind === 'none') return
    const call = callOf(parents, use)
    const specifier = call?.arguments[0]
    const name = specifier?.type === 'Literal' ? builtinModuleName(String(specifier.value)) : undefined
    if (!call || name === undefined || name === 'process') {
      throw refusalIn(unit, 'calls `require` for something other than a built-in module; move that call outside it')
    }
    this.#follow(unit, call, this.#groupOf(loadBuiltin(name), name))
  }

  #groupOf(value: object, label: string): Group {
    const group = this.#groups.get(value) ?? new Group([value], label)
    this.#groups.set(value, group)
    return group
  }

  #reach(group: Group): void {
    if (this.#reached.has(group)) return
    this.#reached.add(group)
    for (const value of group.isNamed ? group.values : []) {
      this.#refuseDriverOnly(value, group.label)
      this.#serializer.reach(value, group.label)
      // Refused here, it is never searched.
      const size = Array.isArray(value) ? value.length : value instanceof Map || value instanceof Set ? value.size : 0
      if (size > MAX_VALUES) this.#serializer.charge(size)
    }
  }

  #expose({ values, broadcast, label }: Group): void {
    if (values.some((value) => this.#variables.isProcess(value)))
      throw new Refusal('uses `process` without naming a member')
    if (!broadcast) for (const value of values) this.#serializer.expose(value, label)
    else if (values.length > 0) this.#serializer.expose(broadcast, label)
  }

  /** Notes that `node` may stand for the objects in `group`. */
  #follow(unit: Unit, node: AnyNode, group: Group): void {
    const groups = unit.followed.get(node) ?? new Set()
    if (groups.has(group) || group.values.length === 0) return
    unit.followed.set(node, groups.add(group))
    this.#trail.push([unit, node, group])
  }

  #use(unit: Unit, node: AnyNode, group: Group): void {
    this.#reach(group)
    this.#steps += 1 + (group.values.length >> 6)
    const use = useOf(unit.code.parsed.links.parents, node)
    if (this.#steps > MAX_STEPS) throw new Refusal('depends on too much code to check')
    if (use.kind === 'passed') this.#follow(unit, use.node, group)
    else if (use.kind === 'member') this.#member(unit, use.member, group)
    else if (use.kind === 'class') this.#unitsIn(group)
    else if (use.kind === 'called') this.#call(unit, use.call, group)
    else if (use.kind === 'argument') this.#argument(unit, use.call, use.position, group)
    else if (use.kind === 'iterated') this.#iterate(unit, use.pattern, group)
    else if (use.kind === 'unknown') this.#expose(group)
    else if (use.kind === 'bound') {
      this.#bind(unit, use.pattern, group)
      if (use.node) this.#follow(unit, use.node, group)
    } else if (use.kind === 'returned') {
      this.#expose(group)
      if (use.from !== unit.code.parsed.node) return
      unit.results.add(group)
      for (const [caller, call] of unit.callers) this.#follow(caller, call, group)
    }
  }

  #step(group: Group, key: string | undefined): Step {
    const step = group.step(key, this.#serializer, this.#variables)
    if (step.isLost || (key === undefined && this.#variables.isProcess(group.values[0]))) this.#expose(group)
    for (const found of step.groups) this.#reach(found)
    for (const getter of step.getters) {
      const getters = this.#groupOf(getter, `${group.label}.${key}`)
      this.#reach(getters)
      this.#receive(getters, group)
    }
    return step
  }

  #member(unit: Unit, member: MemberExpression, group: Group): void {
    const { parents } = unit.code.parsed.links
    const key = this.#variables.keyOf(unit, member)
    if (isWritten(parents, member)) {
      if (key === 'lastIndex' && group.values.every((value) => value instanceof RegExp)) return
      throw writeTo(unit, group)
    }
    const { groups, isInherited } = this.#step(group, key)
    const call = callOf(parents, member)
    for (const found of groups) {
      this.#follow(unit, member, found)
      if (call) this.#receive(found, group)
    }
    if (parents.get(member)?.type === 'TaggedTemplateExpression') this.#exposeUnlessBuiltin(group)
    else if (key === undefined && call && group.values.some(isCollection)) this.#expose(group)
    else if (key !== undefined && isInherited && call) this.#builtinMethod(unit, call, key, group)
    else if (key !== undefined && isInherited && !PLAIN_MEMBERS.has(key)) this.#expose(group)
    else if (key === 'call' || key === 'apply' || key === 'bind') {
      for (const builtin of group.builtins) refuseIfUnsafeToCall(builtin, group.label)
    }
  }

  #exposeUnlessBuiltin(group: Group): void {
    if (group.builtins.length < group.values.length) this.#expose(group)
  }

  /** The user's functions in a group, which the code is about to call. */
  #unitsIn({ values, label }: Group): Unit[] {
    const functions = values.filter((value) => typeof value === 'function' && !pathOf(value))
    this.#label = label
    for (const fn of functions) this.#serializer.addFunction(fn, label)
    return functions.map((fn) => this.#unitOf(fn, label))
  }

  /** `methods` are called with `group` as their `this`. */
  #receive(methods: Group, group: Group): void {
    for (const method of this.#unitsIn(methods)) {
      for (const receiver of method.code.receivers) {
        if (receiver.type === 'Super') this.#expose(group)
        else this.#follow(method, receiver, group)
      }
    }
  }

  #call(unit: Unit, call: CallExpression | NewExpression, group: Group): void {
    for (const builtin of group.builtins) refuseIfUnsafeToCall(builtin, group.label)
    for (const callee of this.#unitsIn(group)) {
      callee.callers.push([unit, call])
      for (const result of callee.results) this.#follow(unit, call, result)
    }
  }

  #argument(unit: Unit, call: CallExpression | NewExpression, position: number, group: Group): void {
    const callee = this.#variables.evaluate(unit, call.callee)?.value
    if (position === 0 && writesToFirstArgument(callee)) throw writeTo(unit, group)
    if (callee === Array.isArray) return
    const isPlaced = call.arguments.slice(0, position).every(({ type }) => type !== 'SpreadElement')
    if (typeof callee === 'function' && !pathOf(callee) && isPlaced) {
      const helper = this.#unitOf(callee, callee.name)
      const { node, source } = helper.code.parsed
      if (isFunction(node) && takesOnly(node.params, Number.POSITIVE_INFINITY) && !/\barguments\b/.test(source)) {
        this.#bind(helper, node.params[position], group)
        return
      }
    }
    this.#expose(group)
  }

  #builtinMethod(unit: Unit, call: CallExpression, name: string, group: Group): void {
    const effect = group.values.every(isCollection) ? effectOf(name, group.values) : undefined
    if (effect === undefined) this.#expose(group)
    else if (effect === 'writes') throw writeTo(unit, group)
    if (effect === undefined || effect === 'reads') return
    const [callback] = call.arguments
    const arity = effect === 'reduces' ? 3 : 2
    const takesCallback = effect !== 'picks' && effect !== 'copies'
    const parameters =
      callback?.type === 'ArrowFunctionExpression' && takesOnly(callback.params, arity) ? callback.params : undefined
    // A callback's last argument is the collection itself.
    if (takesCallback && !parameters) this.#expose(group)
    const startsWithElement =
      effect === 'reduces' && (call.arguments.length < 2 || call.arguments[1].type === 'SpreadElement')
    for (const elements of this.#step(group, undefined).groups) {
      if (effect === 'copies' || effect === 'filters') this.#expose(elements)
      if (effect === 'picks' || effect === 'finds' || startsWithElement) this.#follow(unit, call, elements)
      if (!takesCallback || !parameters) continue
      if (effect !== 'reduces' || startsWithElement) this.#bind(unit, parameters[0], elements)
      if (effect === 'reduces' || !group.values.every(Array.isArray)) this.#bind(unit, parameters[1], elements)
    }
  }

  #iterate(unit: Unit, pattern: Pattern | undefined, group: Group): void {
    if (!group.values.every(isCollection)) {
      this.#expose(group)
      return
    }
    const maps = group.values.filter((value) => value instanceof Map).length
    // A Map gives each key and value in a new array.
    const isEntry = maps === group.values.length && pattern?.type === 'ArrayPattern'
    const targets = maps === 0 ? [pattern] : isEntry ? pattern.elements : [undefined]
    for (const elements of this.#step(group, undefined).groups) {
      for (const target of targets) {
        if (target === undefined) this.#expose(elements)
        else this.#bind(unit, target, elements)
      }
    }
  }

  #bind(unit: Unit, pattern: Pattern | null | undefined, group: Group): void {
    if (!pattern) return
    if (pattern.type === 'Identifier') {
      const variable = unit.code.parsed.links.variables.get(pattern)
      if (!variable) this.#expose(group)
      for (const use of variable?.uses ?? []) this.#follow(unit, use, group)
    } else if (pattern.type === 'AssignmentPattern') {
      this.#bind(unit, pattern.left, group)
    } else if (pattern.type === 'ArrayPattern' && group.values.every(Array.isArray)) {
      pattern.elements.forEach((element, i) => {
        const key = element?.type === 'RestElement' ? undefined : String(i)
        for (const found of this.#step(group, key).groups) this.#bind(unit, element, found)
      })
    } else if (pattern.type === 'ObjectPattern') {
      for (const property of pattern.properties) {
        const key = property.type === 'Property' ? this.#variables.keyOf(unit, property) : undefined
        const { groups, isInherited } = this.#step(group, key)
        if (property.type !== 'Property' || (isInherited && !PLAIN_MEMBERS.has(key as string))) this.#expose(group)
        else for (const found of groups) this.#bind(unit, property.value, found)
      }
    } else {
      this.#expose(group)
    }
  }
}

/** Whether some function calls itself, perhaps through others. */
function hasCycle(units: readonly Unit[]): boolean {
  const [open, done] = [new Set<Unit>(), new Set<Unit>()]
  const leadsBack = (unit: Unit): boolean => {
    if (done.has(unit)) return false
    if (open.has(unit)) return true
    open.add(unit)
    const found = unit.callers.some(([caller]) => leadsBack(caller))
    done.add(unit)
    return found
  }
  return units.some(leadsBack)
}

function takesOnly(parameters: readonly Pattern[], count: number): boolean {
  return parameters.length <= count && parameters.every(({ type }) => type !== 'RestElement')
}

function refusalIn({ label }: Pick<Unit, 'label'>, reason: string, kind?: Refusal['kind']): Refusal {
  return new Refusal(label ? `depends on \`${label}\`, which ${reason}` : reason, kind)
}

function writeTo(unit: Unit, { label, broadcast }: Group): Refusal {
  return refusalIn(unit, broadcast ? `may write to the broadcast \`${label}\`` : `writes to \`${label}\``, 'write')
}

/** Says which function a refusal from `read` is about. */
function about<T>(label: string, read: () => T): T {
  try {
    return read()
  } catch (error) {
    throw error instanceof Refusal ? refusalIn({ label }, error.message, error.kind) : error
  }
}
