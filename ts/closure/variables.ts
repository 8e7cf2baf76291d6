// What each free name of a function stands for, and what can be worked out from that without running anything.

import { types } from 'node:util'
import type { AnyNode, MemberExpression, Property } from 'acorn'
import { isNative, isProvided } from '../snapshot/origin'
import { Refusal } from '../snapshot/refusal'
import { isObject } from '../snapshot/writer'
import {
  asBuiltinNamespace,
  isOwnExport,
  isStandardGlobal,
  memberOf,
  PROCESS_FACTS,
  pathOf,
  processMember,
  refreshBuiltins,
  requireBuiltin,
} from './builtins'
import { type Code, codeOf } from './code'
import { readSurroundings } from './scopes'
import { isFunction } from './syntax'
import { literalKey, type Use, useOf } from './uses'

export interface Environment {
  readonly code: Code
  /** Every free name that has a value. */
  readonly values: ReadonlyMap<string, unknown>
  /** The names that need no variable on a worker: the language's globals, and the function's own name. */
  readonly inherent: ReadonlySet<string>
  readonly isKnownStrict: boolean
}

/** A value, which may itself be `undefined`. */
export type Known = { readonly value: unknown } | undefined

const PROCESS_DATA = ['argv', 'execArgv'] as const
const PROCESS_METHODS = ['cpuUsage', 'cwd', 'hrtime', 'kill', 'memoryUsage', 'nextTick', 'uptime'] as const

/** How Vite's module runner names an import. For a CommonJS module it is a Proxy that only forwards. */
const VITE_IMPORT = /^__vi(te_ssr)?_import_\d+__$/

const SLOPPY_FUNCTIONS_SHOW = Object.hasOwn(new Function(), 'caller')

function isRequire(value: object): boolean {
  return typeof value === 'function' && value.name === 'require' && 'resolve' in value && 'cache' in value
}

/** What a getter gives, if its whole body is one `return`: the way that bundlers and loaders spell an export. */
function returnedBy(node: AnyNode): AnyNode | undefined {
  if (isFunction(node)) return node.body.type === 'BlockStatement' ? returnedBy(node.body) : node.body
  if (node.type === 'BlockStatement') return node.body.length === 1 ? returnedBy(node.body[0]) : undefined
  if (node.type === 'TryStatement' && !node.finalizer) return returnedBy(node.block)
  return node.type === 'ReturnStatement' ? (node.argument ?? undefined) : undefined
}

function expectsUndefined(parent: AnyNode, { kind }: Use): boolean {
  if (parent.type === 'BinaryExpression') return /^[=!]=/.test(parent.operator)
  return kind === 'none' || kind === 'passed' || ('optional' in parent && parent.optional)
}

/** One reading of the variables, for one stage. */
export class Variables {
  readonly #environments = new Map<object, Environment>()
  readonly #imports = new Map<object, Record<string, unknown>>()
  #process: object | undefined

  of(fn: object): Environment {
    let environment = this.#environments.get(fn)
    if (!environment) {
      environment = this.#read(fn)
      this.#environments.set(fn, environment)
    }
    return environment
  }

  /** Whether `value` stands for `process`, with those of its members that a worker can have. */
  isProcess(value: unknown): boolean {
    return value !== undefined && value === this.#process
  }

  /**
   * V8 may show a variable as `undefined` when its declaration has not run and reading it would throw. Only the driver
   * can tell, so that value is trusted only where the code is ready for it.
   */
  mayBeUninitialised(environment: Environment, name: string): boolean {
    if (name === 'undefined' || !environment.values.has(name) || environment.values.get(name) !== undefined)
      return false
    const { free, parents } = environment.code.parsed.links
    return !free.get(name)?.uses.some((node) => {
      const use = useOf(parents, node)
      if (use.kind !== 'argument') return expectsUndefined(parents.get(node) as AnyNode, use)
      const callee = this.evaluate(environment, use.call.callee)?.value
      return isObject(callee) && isOwnExport(callee)
    })
  }

  /** The value of a captured variable or of a chain of its members. */
  evaluate(environment: Environment, node: AnyNode): Known {
    const { links } = environment.code.parsed
    if (node.type === 'SequenceExpression') {
      const isIndirection = node.expressions.length === 2 && node.expressions[0].type === 'Literal'
      return isIndirection ? this.evaluate(environment, node.expressions[1]) : undefined
    }
    if (node.type === 'Identifier') {
      const isFree = links.variables.get(node) === links.free.get(node.name) && environment.values.has(node.name)
      return isFree ? { value: environment.values.get(node.name) } : undefined
    }
    if (node.type !== 'MemberExpression') return undefined
    const owner = this.evaluate(environment, node.object)?.value
    const key = this.keyOf(environment, node)
    if (!isObject(owner) || key === undefined) return undefined
    for (let holder = owner; holder !== null && !types.isProxy(holder); holder = Object.getPrototypeOf(holder)) {
      if (pathOf(holder)) return holder === owner ? memberOf(owner, key) : undefined
      const descriptor = Object.getOwnPropertyDescriptor(holder, key)
      if (descriptor) return descriptor.get ? this.seeThrough(descriptor.get) : { value: descriptor.value }
    }
    return undefined
  }

  keyOf(
    environment: Environment,
    node: MemberExpression | Pick<Property, 'type' | 'key' | 'computed'>,
  ): string | undefined {
    const literal = literalKey(node)
    if (literal !== undefined) return literal
    const key = this.evaluate(environment, node.type === 'MemberExpression' ? node.property : node.key)?.value
    return typeof key === 'string' || typeof key === 'number' ? String(key) : undefined
  }

  /** The value of a getter that only returns a variable. */
  seeThrough(getter: object): Known {
    if (types.isProxy(getter) || isNative(getter)) return undefined
    const { parsed } = codeOf(getter)
    const returned = parsed.usesThis ? undefined : returnedBy(parsed.node)
    return returned && this.evaluate(this.of(getter), returned)
  }

  #read(fn: object): Environment {
    if (isNative(fn)) throw new Refusal('is a bound or native function')
    const code = codeOf(fn)
    const { node, freeNames } = code.parsed
    const surroundings = readSurroundings(fn, freeNames)
    if (!surroundings)
      throw new Refusal('captures variables that cannot be read without the inspector, or is inside `with`')
    const values = new Map<string, unknown>()
    const inherent = new Set<string>()
    for (const name of freeNames) {
      const captured = surroundings.captures.has(name)
      if (name === node.id?.name) {
        // A declaration's name may have been given to another function since, as memoising does.
        const outer = captured ? surroundings.captures.get(name) : (Reflect.get(surroundings.global, name) ?? fn)
        if (outer !== fn) throw new Refusal(`calls itself as \`${name}\`, which also names something else`)
        values.set(name, fn)
        inherent.add(name)
      } else if (captured) {
        values.set(name, this.#standIn(name, surroundings.captures.get(name), code))
      } else if (surroundings.global !== globalThis) {
        throw new Refusal(`uses \`${name}\`, a global of another vm context`)
      } else if (name in globalThis && !['undefined', 'NaN', 'Infinity'].includes(name)) {
        const value = this.#standIn(name, readGlobal(name), code)
        const path = isObject(value) ? pathOf(value) : undefined
        if (path?.root === 'global' && path.keys.join() === name) inherent.add(name)
        values.set(name, value)
      }
    }
    const isPlain = node.type === 'FunctionExpression' && !node.async && !node.generator && !code.parsed.method
    const isKnownStrict =
      surroundings.inModule ||
      node.type === 'ClassExpression' ||
      (isPlain && SLOPPY_FUNCTIONS_SHOW && !Object.hasOwn(fn, 'caller'))
    return { code, values, inherent, isKnownStrict }
  }

  /** What is shipped for a variable that holds `value`: nearly always that value. */
  #standIn(name: string, value: unknown, code: Code): unknown {
    if (!isObject(value)) return value
    let object = value
    if (types.isProxy(value)) {
      if (!VITE_IMPORT.test(name)) return value
      object = asBuiltinNamespace(value) ?? this.#snapshot(value, code)
    } else if (isRequire(value)) {
      return requireBuiltin
    } else {
      object = asBuiltinNamespace(value) ?? value
    }
    if (object !== process) return object
    this.#process ??= processStandIn()
    return this.#process
  }

  #snapshot(namespace: object, { mentions }: Code): object {
    const snapshot = this.#imports.get(namespace) ?? {}
    this.#imports.set(namespace, snapshot)
    for (const key of [...Object.keys(namespace), ...mentions]) {
      if (key in namespace && !(key in snapshot)) snapshot[key] = Reflect.get(namespace, key)
    }
    return snapshot
  }
}

/** A global that a user defined, as the REPL's `function` and `var` do, is shipped like any captured variable. */
function readGlobal(name: string): unknown {
  const isComputed = Object.getOwnPropertyDescriptor(globalThis, name)?.get !== undefined
  const value: unknown = Reflect.get(globalThis, name)
  if (isComputed) refreshBuiltins()
  if (memberOf(globalThis, name) || (isObject(value) && pathOf(value))) return value
  if (isComputed) throw new Refusal(`uses the global \`${name}\`, which is a getter`)
  if (isStandardGlobal(name)) throw new Refusal(`uses \`${name}\`, which has been replaced`)
  return value
}

function processStandIn(): object {
  const standIn: Record<string, unknown> = { env: { ...process.env } }
  for (const key of PROCESS_DATA) standIn[key] = process[key]
  for (const key of PROCESS_FACTS) standIn[key] = processMember(key)
  for (const key of PROCESS_METHODS) if (isProvided(process[key])) standIn[key] = processMember(key)
  // Test runners replace it, but on a worker it should end the worker.
  standIn.exit = processMember('exit')
  standIn.default = standIn
  return standIn
}
