// What every thread has its own of: the language's and Node's globals, Node's modules, and pairdd's stateless ones.
// These cross by name, provided that nobody has replaced them.

import { builtinModules } from 'node:module'
import { dirname, sep } from 'node:path'
import { types } from 'node:util'
import { runInNewContext } from 'node:vm'
import { isNative, isProvided, loadedNodeModules, sourceOf } from '../snapshot/origin'
import { isObject } from '../snapshot/writer'

/** A root, then the properties that lead from it. */
export interface BuiltinPath {
  readonly root: 'global' | 'module' | 'namespace' | 'require'
  readonly keys: readonly string[]
}

interface Entry extends BuiltinPath {
  readonly owner?: object
  /** Its counterpart in an untouched realm, if the language defines it. */
  readonly pristine?: object | undefined
}

/** The modules of pairdd's whose exports mean the same on any thread. */
const OWN_MODULE =
  /^\.\.\/(common\/errors|(attachments|codec|connectors|operators)\/.*|native\/addon|shared\/task-scope)\.js$/
const OWN_ROOT = dirname(__dirname) + sep
const NODE_GLOBALS = new Set(['Buffer', 'console', 'crypto', 'global', 'globalThis', 'performance', 'process'])
const NODE_FUNCTIONS =
  /^((set|clear)(Timeout|Interval|Immediate)|queueMicrotask|structuredClone|fetch|atob|btoa|[A-Z].*)$/
/** These members of `process` differ on a cluster's executor, so they are read where the task runs. */
export const PROCESS_FACTS = ['arch', 'execPath', 'pid', 'platform', 'ppid', 'version', 'versions']
const NODE_MODULES = new Set(builtinModules)

const entries = new WeakMap<object, Entry>()
const scanned = new Set<string>()
const namespaces = new Map<string, object>()
let loadedCount = 0
let realm: object | undefined

function ownValue(object: object, key: PropertyKey): unknown {
  return Object.getOwnPropertyDescriptor(object, key)?.value
}

function isOwnModule({ root, keys }: BuiltinPath): boolean {
  return root === 'module' && keys[0].startsWith('.')
}

export function isOwnExport(value: object): boolean {
  const entry = entries.get(value)
  return entry !== undefined && isOwnModule(entry)
}

function load(name: string): object {
  return require(name.startsWith('.') ? name : `node:${name}`)
}

/** Loads a module of Node's, and lists its members. */
export function loadBuiltin(name: string): object {
  const module = load(name)
  refreshBuiltins()
  return module
}

/** Stands in for any module's `require`, where that is used only for built-in modules. */
export function requireBuiltin(specifier: string): object {
  return load(builtinModuleName(specifier) as string)
}
entries.set(requireBuiltin, { root: 'require', keys: [] })

/** Stands in for the worker's own `process[key]`. */
export function processMember(key: string): object {
  const standIn = (): undefined => undefined
  entries.set(standIn, { root: 'module', keys: ['process', key] })
  return standIn
}

export function isStandardGlobal(name: string): boolean {
  return NODE_GLOBALS.has(name) || Object.hasOwn(realm as object, name)
}

/** The name of the built-in module that `specifier` stands for, if any. */
export function builtinModuleName(specifier: string): string | undefined {
  const name = specifier.replace(/^node:/, '')
  return NODE_MODULES.has(name) ? name : undefined
}

function register(value: unknown, owner: object, key: string): void {
  if (!isObject(value) || entries.has(value)) return
  const { root, keys, pristine } = entries.get(owner) as Entry
  const counterpart = pristine && key !== 'console' ? ownValue(pristine, key) : undefined
  entries.set(value, { root, keys: [...keys, key], owner, pristine: isObject(counterpart) ? counterpart : undefined })
}

function scan(owner: object): void {
  for (const key of Object.getOwnPropertyNames(owner)) {
    const value = ownValue(owner, key)
    if (!isObject(value) || entries.has(value) || (typeof value !== 'function' && key.startsWith('_'))) continue
    register(value, owner, key)
    if (typeof value === 'function') register(ownValue(value, 'prototype'), value, 'prototype')
    else if (entries.get(value)?.pristine && key === 'prototype') scan(value)
  }
}

function scanModule(name: string): void {
  scanned.add(name)
  const module = load(name)
  if (!entries.has(module)) entries.set(module, { root: 'module', keys: [name] })
  if (module === process) return
  if (name.startsWith('.')) for (const [key, value] of Object.entries(module)) register(value, module, key)
  scan(module)
}

function scanGlobals(keys: readonly string[]): void {
  for (const key of keys) {
    const value = key === 'Buffer' ? Buffer : ownValue(globalThis, key)
    if (!isObject(value) || key === 'console' || value === globalThis) continue
    register(value, globalThis, key)
    scan(value)
  }
}

/** Lists whatever was loaded since the last call. No lazy getter is run. */
export function refreshBuiltins(): void {
  if (!realm) {
    realm = runInNewContext('globalThis') as object
    entries.set(globalThis, { root: 'global', keys: [], pristine: realm })
    scanGlobals([...Object.getOwnPropertyNames(realm), 'Buffer'])
    for (const name of ['console', 'process']) scanModule(name)
  }
  for (const file of Object.keys(require.cache)) {
    const name = file.startsWith(OWN_ROOT) ? `../${file.slice(OWN_ROOT.length).replaceAll(sep, '/')}` : ''
    if (OWN_MODULE.test(name) && !scanned.has(name)) scanModule(name)
  }
  const { names, next } = loadedNodeModules(loadedCount)
  if (next === loadedCount) return
  for (const name of names) if (!scanned.has(name)) scanModule(name)
  loadedCount = next
  scanGlobals(
    Object.getOwnPropertyNames(globalThis).filter(
      (key) =>
        NODE_FUNCTIONS.test(key) &&
        typeof ownValue(globalThis, key) === 'function' &&
        !entries.has(ownValue(globalThis, key) as object),
    ),
  )
}

/** Whether `value`, found at `owner[key]`, is what another thread would find there. */
function isOriginal(owner: object, key: string, value: unknown): boolean {
  const entry = entries.get(owner) as Entry
  if (isOwnModule(entry)) return true
  if (owner === globalThis && NODE_GLOBALS.has(key)) return key !== 'console' || value === load('console')
  if (entry.pristine && Object.hasOwn(entry.pristine, key)) {
    const original = ownValue(entry.pristine, key)
    if (typeof original === 'symbol' || (original === undefined && ownValue(owner, key) === undefined)) return true
    if (typeof original === 'function') return typeof value === 'function' && sourceOf(value) === sourceOf(original)
    return isObject(original) ? isObject(value) && !types.isProxy(value) : Object.is(original, value)
  }
  if (typeof value !== 'function') return !entry.pristine || typeof value === 'symbol'
  if (types.isProxy(value) || (owner === globalThis && !NODE_FUNCTIONS.test(key))) return false
  // A native function moved from elsewhere, as in `console.log = console.error`, keeps its own name.
  if (isNative(value) && (entry.pristine || owner === console)) return value.name === key || value.name === ''
  return (
    isProvided(value) ||
    (isNative(value) && entry.root !== 'global' && value.name.toLowerCase().includes(key.toLowerCase()))
  )
}

/** Where another thread finds `value`, if it is a built-in. */
export function pathOf(value: object): BuiltinPath | undefined {
  const entry = entries.get(value)
  if (!entry?.owner) return entry && { root: entry.root, keys: entry.keys }
  if (!pathOf(entry.owner) || !isOriginal(entry.owner, entry.keys.at(-1) as string, value)) return undefined
  return { root: entry.root, keys: entry.keys }
}

/** Reads a member of a built-in. Nothing if it has been replaced or added. */
export function memberOf(owner: object, key: string): { readonly value: unknown } | undefined {
  let holder = owner
  while (!Object.hasOwn(holder, key) && entries.has(Object.getPrototypeOf(holder)))
    holder = Object.getPrototypeOf(holder)
  let value: unknown
  try {
    value = Reflect.get(owner, key)
  } catch {
    // A getter on a prototype, which needs an instance.
    return { value: undefined }
  }
  if (value === undefined && !Object.hasOwn(holder, key)) return { value }
  if (!isOriginal(holder, key, value)) return undefined
  if (isObject(value) && !pathOf(value)) {
    entries.delete(value)
    register(value, holder, key)
  }
  return { value }
}

/** The names of a built-in's methods that have been replaced or added. */
export function patchesOf(owner: object): string[] {
  return Object.getOwnPropertyNames(owner).filter((key) => {
    const value = ownValue(owner, key)
    return typeof value === 'function' && !isOriginal(owner, key, value)
  })
}

const TypedArray = Object.getPrototypeOf(Int8Array)
const LITERAL_TYPES = [Object, Function, Array, String, Number, Boolean, BigInt, RegExp, Map, Set, Date, Promise, Error]

/** Any member called `key` that was replaced on, or added to, a prototype that values have without naming it. */
export function patchedMethod(key: string): string | undefined {
  for (const type of [...LITERAL_TYPES, TypedArray, Buffer]) {
    const descriptor = Object.getOwnPropertyDescriptor(type.prototype, key)
    if (!descriptor) continue
    const member: unknown = descriptor.get ?? descriptor.value
    const isIntact =
      descriptor.get || !entries.has(type.prototype)
        ? typeof member !== 'function' || isProvided(member)
        : isOriginal(type.prototype, key, member)
    if (!isIntact) return `${type.name}.prototype.${key}`
  }
  return undefined
}

/** The names of all the members that `patchedMethod` would find. */
export function patchedMethodNames(): string[] {
  return LITERAL_TYPES.flatMap((type) => patchesOf(type.prototype))
}

/** What `import * as` gives for a built-in module, however a loader or a bundler spells it. */
function namespaceOf(name: string): object {
  let namespace = namespaces.get(name)
  if (!namespace) {
    const module = load(name)
    namespace = Object.create(null) as object
    for (const key of Object.keys(module)) {
      Object.defineProperty(namespace, key, { enumerable: true, get: () => Reflect.get(module, key) })
    }
    Object.defineProperty(namespace, 'default', { enumerable: true, value: module })
    namespaces.set(name, namespace)
    entries.set(namespace, { root: 'namespace', keys: [name] })
  }
  return namespace
}

/** If `object` is a namespace of a built-in module, the one that stands for them all. */
export function asBuiltinNamespace(object: object): object | undefined {
  const module = ownValue(object, 'default')
  if (!isObject(module) || !entries.has(module)) return undefined
  const name = [...scanned].find((candidate) => !candidate.startsWith('.') && load(candidate) === module)
  if (name === undefined) return undefined
  const agrees = (key: string): boolean => {
    const descriptor = Object.getOwnPropertyDescriptor(module, key)
    if (key === 'default' || key === 'module.exports' || descriptor?.get) return true
    return Object.is(Reflect.get(object, key), descriptor?.value) || (descriptor !== undefined && module === process)
  }
  const keys = Object.keys(object)
  if (keys.length < 2 || !keys.every(agrees)) return undefined
  return module === process ? process : namespaceOf(name)
}

export function resolveBuiltin({ root, keys }: BuiltinPath): unknown {
  if (root === 'require') return requireBuiltin
  const start = root === 'global' ? globalThis : root === 'module' ? load(keys[0]) : namespaceOf(keys[0])
  return keys.slice(root === 'global' ? 0 : 1).reduce<unknown>((owner, key) => Reflect.get(owner as object, key), start)
}
