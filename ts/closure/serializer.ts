// What a stage takes along. An object goes whole, or with only the members that were asked for; a class goes with the
// methods whose names the stage's code mentions. What is left out becomes a tripwire, so a wrong guess costs only time.

import { types } from 'node:util'
import { classIdOf } from '../codec'
import { Accumulator, recipeOf } from '../shared/accumulator'
import { Broadcast, contentsOf } from '../shared/broadcast'
import { DRIVER_ONLY } from '../shared/driver-only'
import { sourceOf } from '../snapshot/origin'
import { Refusal } from '../snapshot/refusal'
import { constructorOf, GraphWriter, isObject } from '../snapshot/writer'
import { pathOf } from './builtins'
import type { BroadcastShell, CodeShell, FunctionShell, SerializedClosure } from './deserializer'
import { refuseIfUnsafeToPass } from './hazards'

/** Up to a second of copying, which every action would repeat. Bytes count 64 to the value. */
export const MAX_VALUES = 2_000_000
/** Past this many members, those that are left out get no tripwires. */
const MAX_TRIPWIRES = 1000

/** Methods that the language or the engine calls without the code naming them. */
const IMPLICIT_METHODS = new Set(['toString', 'toLocaleString', 'valueOf', 'toJSON', 'next', 'return', 'throw', 'then'])

/** A function's text and variables. */
export interface FunctionSource {
  readonly text: string
  readonly variables: ReadonlyMap<string, unknown>
  readonly usesSuper: boolean
  readonly usesThis: boolean
}

function describeSymbol(symbol: symbol): CodeShell | undefined {
  const key = Symbol.keyFor(symbol)
  if (key !== undefined && !key.startsWith('nodejs.dispose')) return { kind: 'symbol', name: key, isRegistered: true }
  const name = symbol.description?.replace(/^(Symbol|nodejs)\./, '') ?? ''
  return Reflect.get(Symbol, name) === symbol ? { kind: 'symbol', name, isRegistered: false } : undefined
}

function canName(key: PropertyKey): boolean {
  return typeof key !== 'symbol' || describeSymbol(key) !== undefined
}

function objectsIn(holder: object, key: PropertyKey): object[] {
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor
  return [value, get, set].filter(isObject)
}

/** The own keys of a function or a prototype, without the links between the two and V8's own. */
function memberKeys(holder: object): PropertyKey[] {
  const links =
    typeof holder === 'function' ? ['prototype', 'arguments', 'caller'] : constructorOf(holder) ? ['constructor'] : []
  return Reflect.ownKeys(holder).filter((key) => canName(key) && !links.includes(key as string))
}

export class ClosureSerializer {
  readonly sharedVariables = new Map<CodeShell, object>()
  readonly #prepare: (fn: object) => FunctionSource
  readonly #writer: GraphWriter<CodeShell>
  readonly #functions = new Map<object, FunctionSource | undefined>()
  /** The members asked of each object that may not go whole, with the value of any getter that was seen through. */
  readonly #parts = new Map<object, Map<PropertyKey, PropertyDescriptor | undefined>>()
  /** The objects that go whole, each with the objects in it. */
  readonly #wholes = new Map<object, object[]>()
  readonly #exposed = new Set<object>()
  readonly #pending: { value: object; exposed: boolean; label: string }[] = []
  /** Prototypes, and whether their methods may be shipped. */
  readonly #classes = new Map<object, boolean>()
  /** How many names had been mentioned when each prototype was last searched for them. */
  readonly #searchedWith = new Map<object, number>()
  readonly #broadcasts = new Map<Broadcast<unknown>, BroadcastShell>()
  #values = 0
  /** The variable being copied, for messages. */
  #label = ''

  /** `prepare` is called once for each function that the stage may call. */
  constructor(prepare: (fn: object) => FunctionSource) {
    this.#prepare = prepare
    this.#writer = new GraphWriter<CodeShell>({
      claim: (value) => this.#claim(value),
      opaque: (_value, noun) => this.#refuse(noun),
      prototype: (prototype) => this.addClass(prototype, true),
      charge: (values) => this.charge(values),
    })
  }

  /** The code has a way to `value`. A function that it does not call is only a holder of members. */
  reach(value: unknown, label: string): void {
    this.#label = label
    if (typeof value === 'symbol') this.#writer.indexOf(value)
    if (!isObject(value)) return
    const shell = this.#writer.shellOf(value)
    if (shell.kind === 'object' || shell.kind === 'instance') this.#partsOf(value)
    else if (shell.kind !== 'custom') this.copy(value, label)
    else if (shell.custom.kind === 'prototype') this.addClass(value, true)
  }

  /** The code reads `holder[key]`. */
  need(holder: object, key: PropertyKey, descriptor?: PropertyDescriptor): void {
    this.#partsOf(holder).set(key, descriptor)
  }

  /** The code may read any part of `value`. */
  copy(value: object, label: string): void {
    if (!this.#wholes.has(value)) this.#pending.push({ value, exposed: false, label })
  }

  /** The code may do anything with `value`, and with whatever is in it. */
  expose(value: object, label: string): void {
    if (!this.#exposed.has(value)) this.#pending.push({ value, exposed: true, label })
  }

  /** The code may call `fn`. */
  addFunction(fn: object, label: string): void {
    this.reach(fn, label)
    if (!this.#functions.has(fn) || this.#functions.get(fn)) return
    const source = this.#prepare(fn)
    this.#functions.set(fn, source)
    for (const key of memberKeys(fn).filter((key) => typeof key === 'symbol')) {
      this.need(fn, key)
      for (const member of objectsIn(fn, key)) this.expose(member, label)
    }
    const parent: object = Object.getPrototypeOf(fn)
    if (typeof parent === 'function') this.addFunction(parent, label)
    const prototype: unknown = Object.getOwnPropertyDescriptor(fn, 'prototype')?.value
    if (!isObject(prototype) || Symbol.toStringTag in fn) return
    if (constructorOf(prototype) !== fn) this.need(fn, 'prototype')
    const isBare = Reflect.ownKeys(prototype).length === 1 && Object.getPrototypeOf(prototype) === Object.prototype
    if (constructorOf(prototype) !== fn || !isBare || source.usesThis || source.text.startsWith('class')) {
      this.addClass(prototype, true)
    }
  }

  addClass(prototype: object, withMethods: boolean): void {
    for (let link = prototype; link !== null && !pathOf(link); link = Object.getPrototypeOf(link)) {
      if (this.#classes.get(link) || this.#classes.get(link) === withMethods) return
      this.#classes.set(link, withMethods)
      this.#partsOf(link)
      this.#writer.indexOf(link)
    }
  }

  charge(values: number): void {
    this.#values += values
    if (this.#values > MAX_VALUES) this.#refuse('too much data to copy for each job; share it with sc.broadcast()')
  }

  /** Asks for the methods that code with these `mentions` might call. `undefined` stands for all names. */
  needMethods(mentions: ReadonlySet<string> | undefined): void {
    const count = mentions?.size ?? Number.POSITIVE_INFINITY
    for (const [prototype, withMethods] of this.#classes) {
      if (!withMethods || this.#searchedWith.get(prototype) === count) continue
      this.#searchedWith.set(prototype, count)
      const owner = constructorOf(prototype)
      const name = String(Reflect.get(owner ?? {}, 'name') ?? 'a prototype')
      if (owner && mentions?.has('constructor')) this.expose(owner, name)
      for (const key of memberKeys(prototype)) {
        if (typeof key === 'string' && mentions && !mentions.has(key) && !IMPLICIT_METHODS.has(key)) continue
        this.need(prototype, key)
        for (const member of objectsIn(prototype, key)) this.expose(member, `${name}.${String(key)}`)
      }
    }
  }

  /** Copies what was asked for, and says whether there was anything. */
  drain(): boolean {
    const hadWork = this.#pending.length > 0
    for (let next = this.#pending.pop(); next; next = this.#pending.pop()) {
      const { value, exposed, label } = next
      if (exposed ? this.#exposed.has(value) : this.#wholes.has(value)) continue
      this.#label = label
      const children = this.#wholes.get(value) ?? this.#takeWhole(value, label)
      if (exposed) this.#exposed.add(value)
      for (const child of children) {
        // Nothing follows the members of a function, or what a getter reads, once they are looked up by a computed name.
        if (exposed || typeof value === 'function') this.expose(child, label)
        else this.copy(child, label)
      }
    }
    return hadWork
  }

  /** A write to one of the `internal` roots, or to the `lastIndex` of a `reset` regular expression, loses nothing. */
  finish(
    roots: readonly unknown[],
    reset: ReadonlySet<unknown>,
    internal: ReadonlySet<unknown>,
  ): Omit<SerializedClosure, 'traits'> & { readonly mayWrite: boolean } {
    const writer = this.#writer
    writer.writeCells(undefined, roots)
    for (const [fn, source] of this.#functions) {
      if (source) this.#writeFunction(fn, source)
      const parent: object = Object.getPrototypeOf(fn)
      if (typeof parent === 'function' && parent !== Function.prototype) writer.writePrototype(fn, parent)
    }
    for (const [holder, parts] of this.#parts) this.#writeParts(holder, parts)
    for (const prototype of this.#classes.keys()) {
      if (constructorOf(prototype)) writer.writePrototype(prototype, Object.getPrototypeOf(prototype))
    }
    for (const [broadcast, shell] of this.#broadcasts) {
      shell.exposed = this.#exposed.has(broadcast)
      writer.writeCells(broadcast, contentsOf(broadcast).foreign)
    }
    const exposed = [...this.#exposed].filter((value) => Array.isArray(value) || value instanceof ArrayBuffer)
    const stateful = [...this.#wholes.keys()].filter(
      (value) => value instanceof RegExp && (value.global || value.sticky) && !reset.has(value),
    )
    const own = new Set([...internal].filter((value) => isObject(value) && typeof value !== 'function') as object[])
    for (const value of own) for (const child of this.#wholes.get(value) ?? []) own.add(child)
    const isData = (value: object): boolean => writer.shellOf(value).kind !== 'custom' && !(value instanceof RegExp)
    return {
      mayWrite: stateful.length > 0 || [...this.#exposed].some((value) => isData(value) && !own.has(value)),
      regexes: stateful.map((value) => writer.indexOf(value)),
      exposed: exposed.map((value) => writer.indexOf(value)),
      classes: [...this.#classes.keys()].map((prototype) => [classIdOf(prototype), writer.indexOf(prototype)]),
      broadcasts: [...this.#broadcasts.keys()].map(({ id }) => id),
      graph: writer.finish(),
    }
  }

  #refuse(noun: string): never {
    throw new Refusal(`captures \`${this.#label}\`, which is or holds ${noun}`)
  }

  #partsOf(holder: object): Map<PropertyKey, PropertyDescriptor | undefined> {
    const parts = this.#parts.get(holder) ?? new Map()
    this.#parts.set(holder, parts)
    return parts
  }

  #claim(value: object | symbol): CodeShell | undefined {
    if (typeof value === 'symbol') return describeSymbol(value) ?? this.#refuse('a symbol')
    if (types.isProxy(value)) return undefined
    const path = pathOf(value)
    if (path) return { kind: 'builtin', path }
    if (typeof value === 'function') {
      this.#functions.set(value, undefined)
      this.#partsOf(value)
      return { kind: 'function' }
    }
    if (value instanceof Broadcast) return this.#claimBroadcast(value)
    if (value instanceof Accumulator) {
      const { type, rule } = recipeOf(value)
      if (rule) this.expose(rule, this.#label)
      const shell = {
        kind: 'accumulator',
        id: value.id,
        name: value.name,
        type,
        rule: rule && this.#writer.indexOf(rule),
      } as const
      this.sharedVariables.set(shell, value)
      return shell
    }
    if (DRIVER_ONLY in value) this.#refuse(String(value[DRIVER_ONLY]))
    const owner = constructorOf(value)
    return owner && { kind: 'prototype', of: this.#writer.indexOf(owner) }
  }

  #claimBroadcast(broadcast: Broadcast<unknown>): BroadcastShell {
    const label = this.#label
    const { foreign, prototypes } = contentsOf(broadcast)
    const shell: BroadcastShell = { kind: 'broadcast', id: broadcast.id, exposed: false }
    this.#broadcasts.set(broadcast, shell)
    this.sharedVariables.set(shell, broadcast)
    for (const value of foreign) {
      if (typeof value === 'symbol') continue
      if (prototypes.has(value)) this.addClass(value, true)
      else this.expose(value, label)
    }
    return shell
  }

  #takeWhole(value: object, label: string): object[] {
    const children: object[] = []
    this.#wholes.set(value, children)
    this.charge(4)
    const shell = this.#writer.shellOf(value)
    if (shell.kind !== 'custom') {
      this.#writer.writeAll(value, (child) => children.push(child))
      if (ArrayBuffer.isView(value)) children.push(value.buffer)
    } else if (shell.custom.kind === 'builtin') {
      refuseIfUnsafeToPass(value, label)
    } else if (shell.custom.kind === 'function' || shell.custom.kind === 'prototype') {
      if (typeof value === 'function') this.addFunction(value, label)
      else this.reach(value, label)
      for (const key of memberKeys(value)) {
        this.need(value, key)
        children.push(...objectsIn(value, key))
      }
      const parent: object | null = Object.getPrototypeOf(value)
      if (parent && !pathOf(parent) && !(Symbol.toStringTag in parent && typeof value === 'function'))
        children.push(parent)
    }
    return children
  }

  #writeFunction(fn: object, { text, variables, usesSuper }: FunctionSource): void {
    const { custom } = this.#writer.shellOf(fn) as { custom: FunctionShell }
    Object.assign(custom, { text, names: [...variables.keys()] })
    const cells = [...variables.values()]
    if (usesSuper) cells.push(Object.getPrototypeOf(this.#homeOf(fn)))
    this.#writer.writeCells(fn, cells)
  }

  /** The class or prototype in which a method was written, which is where its `super` starts. */
  #homeOf(method: object): object {
    for (const holder of [...this.#classes.keys(), ...this.#functions.keys()]) {
      const owner = typeof holder === 'function' ? holder : constructorOf(holder)
      const holds = memberKeys(holder).some((key) => objectsIn(holder, key).includes(method))
      if (holds && owner && sourceOf(owner).includes(sourceOf(method))) return holder
    }
    throw new Refusal(`calls \`${Reflect.get(method, 'name')}\`, which uses \`super\` away from its class`)
  }

  #writeParts(holder: object, parts: ReadonlyMap<PropertyKey, PropertyDescriptor | undefined>): void {
    const isData = this.#writer.shellOf(holder).kind !== 'custom'
    if (isData && this.#wholes.has(holder)) return
    const isPrototype = this.#classes.has(holder)
    const keys = isData ? Reflect.ownKeys(holder).filter(canName) : memberKeys(holder)
    if (parts.has('prototype') && !isData && constructorOf(Reflect.get(holder, 'prototype')) !== holder)
      keys.push('prototype')
    for (const key of keys.length > MAX_TRIPWIRES && !isPrototype ? parts.keys() : keys) {
      const descriptor = parts.get(key) ?? (Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor)
      const isSimple = 'value' in descriptor && !isObject(descriptor.value) && typeof descriptor.value !== 'symbol'
      const isKept = parts.has(key) || (isSimple && (isPrototype || !isData))
      const isDefault = isPrototype && descriptor.writable === true && typeof descriptor.value !== 'function'
      this.#writer.writeProperty(holder, key, isKept ? (isDefault ? 'inherited' : 'value') : 'omitted', descriptor)
    }
  }
}
