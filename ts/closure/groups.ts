// The objects that one expression may stand for, and where a member of them leads.

import { types } from 'node:util'
import { Accumulator } from '../shared/accumulator'
import { Broadcast } from '../shared/broadcast'
import { Refusal } from '../snapshot/refusal'
import { isObject } from '../snapshot/writer'
import { memberOf, pathOf } from './builtins'
import { refuseIfUnsafeToSearch } from './hazards'
import type { ClosureSerializer } from './serializer'
import type { Variables } from './variables'

/** Past these, objects are no longer followed but taken to be exposed. */
const MAX_DEPTH = 12
const MAX_OBJECTS = 50_000

/** Where looking up one key, or any key, in a group leads. */
export interface Step {
  readonly groups: Group[]
  readonly getters: Set<object>
  /** Whether some object leaves the key to a built-in prototype. */
  isInherited: boolean
  /** Whether it leads somewhere that was not followed. */
  isLost: boolean
}

/** Holders whose members are all the language's, apart from their elements. */
export function isCollection(value: object): boolean {
  return (
    Array.isArray(value) ||
    ArrayBuffer.isView(value) ||
    value instanceof Map ||
    value instanceof Set ||
    value instanceof Date ||
    value instanceof RegExp
  )
}

/** A broadcast never changes, so what is learnt about it holds for every later job. */
const broadcastGroups = new WeakMap<object, Group>()

export class Group {
  readonly values: readonly object[]
  /** How the code spells it, such as `config.limits`. */
  readonly label: string
  readonly builtins: readonly object[]
  /** The broadcast that these objects are part of. */
  readonly broadcast: Broadcast<unknown> | undefined
  /** Whether they were reached by name all the way, and so not as part of something that is copied whole. */
  readonly isNamed: boolean
  readonly #depth: number
  readonly #steps = new Map<string | undefined, Step>()

  constructor(values: readonly object[], label: string, broadcast?: Broadcast<unknown>, isNamed = true, depth = 0) {
    this.values = values
    this.label = label
    this.builtins = values.filter(pathOf)
    this.broadcast = broadcast
    this.isNamed = isNamed
    this.#depth = depth
  }

  /** Looks up `key` in each object, and asks `serializer` for what that reads. With no key, all members or elements. */
  step(key: string | undefined, serializer: ClosureSerializer, variables: Variables): Step {
    let step = this.#steps.get(key)
    if (step) return step
    step = { groups: [], getters: new Set(), isInherited: false, isLost: this.#depth >= MAX_DEPTH }
    const label = key === undefined ? `${this.label}[...]` : `${this.label}.${key}`
    const found = new Set<object>()
    let isNamed = this.isNamed && key !== undefined
    for (const value of step.isLost ? [] : this.values) {
      let members: Iterable<unknown> = []
      if (types.isProxy(value) || value instanceof Accumulator) continue
      if (value instanceof Broadcast) {
        if (key === 'value') step.groups.push(groupInside(value, label))
        step.isLost ||= key === undefined
      } else if (this.builtins.length > 0 && pathOf(value)) {
        members = builtinMembers(value, key, this.label)
      } else if (isCollection(value)) {
        isNamed = false
        members = key === undefined ? elementsOf(value) : collectionMember(value, key, step)
      } else if (key === undefined) {
        members = this.#allMembers(value, step, serializer)
      } else {
        members = this.#member(value, key, step, serializer, variables)
      }
      for (const member of members) if (isObject(member) && found.size <= MAX_OBJECTS) found.add(member)
    }
    if (found.size > MAX_OBJECTS) step.isLost = true
    else if (found.size > 0) step.groups.push(new Group([...found], label, this.broadcast, isNamed, this.#depth + 1))
    this.#steps.set(key, step)
    return step
  }

  #allMembers(value: object, step: Step, serializer: ClosureSerializer): unknown[] {
    if (this.isNamed) serializer.copy(value, this.label)
    const prototype: unknown = Object.getPrototypeOf(value)
    step.isLost ||= prototype !== Object.prototype && prototype !== null
    return Reflect.ownKeys(value).map((key) => {
      const descriptor = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor
      step.isLost ||= descriptor.get !== undefined
      return descriptor.value
    })
  }

  #member(value: object, key: string, step: Step, serializer: ClosureSerializer, variables: Variables): unknown[] {
    if (variables.isProcess(value) && !Object.hasOwn(value, key) && key in process) {
      throw new Refusal(`uses \`process.${key}\`, which is not the same on a worker`)
    }
    for (let holder = value; holder !== null; holder = Object.getPrototypeOf(holder)) {
      if (holder !== value && pathOf(holder)) {
        step.isInherited ||= key in holder
        break
      }
      const descriptor = Object.getOwnPropertyDescriptor(holder, key)
      if (!descriptor) continue
      const seen = descriptor.get && this.isNamed ? variables.seeThrough(descriptor.get) : undefined
      if (this.isNamed) serializer.need(holder, key, seen && { value: seen.value, enumerable: descriptor.enumerable })
      if (seen || 'value' in descriptor) return [(seen ?? descriptor).value]
      if (descriptor.get) step.getters.add(descriptor.get)
      if (descriptor.set && this.isNamed) serializer.expose(descriptor.set, this.label)
      break
    }
    return []
  }
}

function groupInside(broadcast: Broadcast<unknown>, label: string): Group {
  const { value } = broadcast
  if (!isObject(value)) return new Group([], label, broadcast, false)
  const group = broadcastGroups.get(value) ?? new Group([value], label, broadcast, false)
  if (group.broadcast !== broadcast) return new Group([value], label, broadcast, false)
  broadcastGroups.set(value, group)
  return group
}

function builtinMembers(builtin: object, key: string | undefined, label: string): unknown[] {
  if (key === undefined) {
    refuseIfUnsafeToSearch(builtin, label)
    return []
  }
  const member = memberOf(builtin, key)
  if (!member) throw new Refusal(`uses \`${label}.${key}\`, which has been replaced or added`)
  if (member.value === process) throw new Refusal(`uses \`${label}.${key}\`, which is not the same on a worker`)
  return [member.value]
}

function collectionMember(collection: object, key: string, step: Step): unknown[] {
  if (Array.isArray(collection) && Object.hasOwn(collection, key)) {
    const descriptor = Object.getOwnPropertyDescriptor(collection, key) as PropertyDescriptor
    step.isLost ||= descriptor.get !== undefined
    return [descriptor.value]
  }
  step.isInherited ||= !/^\d+$/.test(key) && key in collection
  return []
}

function elementsOf(collection: object): Iterable<unknown> {
  if (Array.isArray(collection)) return Object.values(collection)
  if (collection instanceof Set) return collection
  const objects: object[] = []
  if (collection instanceof Map) {
    for (const [key, value] of collection) {
      if (isObject(key)) objects.push(key)
      if (isObject(value)) objects.push(value)
    }
  }
  return objects
}
