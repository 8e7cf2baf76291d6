// Tells the functions that come with Node from those that a user or a package wrote.

import { builtinModules } from 'node:module'

const verdicts = new WeakMap<object, boolean>()
let nodeSources: string[] | undefined

export function sourceOf(fn: object): string {
  return Function.prototype.toString.call(fn)
}

export function isNative(fn: object): boolean {
  return sourceOf(fn).endsWith('{ [native code] }')
}

function readNodeSources(): string[] {
  const { noDeprecation } = process
  try {
    // Node has no other way to its own source. Without it, fewer functions count as Node's, and their stages stay on the driver.
    if (!noDeprecation) process.noDeprecation = true
    const { binding } = process as unknown as { binding(name: string): Record<string, unknown> }
    return Object.entries(binding('natives')).flatMap(([name, text]) =>
      typeof text === 'string' && !name.startsWith('internal/deps/') ? [text] : [],
    )
  } catch {
    return []
  } finally {
    if (!noDeprecation) process.noDeprecation = false
  }
}

/** Whether `fn` is native, and not just bound, or its text is part of Node's own JavaScript. */
export function isProvided(fn: object): boolean {
  let verdict = verdicts.get(fn)
  if (verdict === undefined) {
    const source = sourceOf(fn)
    if (isNative(fn)) {
      verdict = !String(Object.getOwnPropertyDescriptor(fn, 'name')?.value).startsWith('bound ')
    } else {
      nodeSources ??= readNodeSources()
      // A stub as short as `() => {}` is found in any large program.
      verdict =
        !/^(async )?\([\w., ]*\) => .{0,12}$|^function ?\w*\(\) ?{}$/.test(source) &&
        nodeSources.some((text) => text.includes(source))
    }
    verdicts.set(fn, verdict)
  }
  return verdict
}

const NODE_MODULES = new Set(builtinModules)
let listed = 0

/** The public modules of Node's that are loaded. With an earlier answer's `next`, only those that came since. */
export function loadedNodeModules(from: number): { readonly names: string[]; readonly next: number } {
  const loaded = (process as unknown as { moduleLoadList?: string[] }).moduleLoadList ?? []
  const names = loaded
    .slice(from)
    .map((line) => line.replace(/^NativeModule (internal\/(?=fs\/promises$))?/, ''))
    .filter((name) => NODE_MODULES.has(name) && !/^(_|sys$|punycode$)/.test(name))
  return { names, next: loaded.length }
}

const nodeExports = new WeakSet<object>()

/** Quicker than `isProvided`, and true only of what one of Node's modules exports by name. */
export function isNodeExport(fn: object): boolean {
  const { names, next } = loadedNodeModules(listed)
  listed = next
  for (const name of names) {
    const module: object = require(`node:${name}`)
    nodeExports.add(module)
    for (const { value } of Object.values(Object.getOwnPropertyDescriptors(module))) {
      if (typeof value === 'function') nodeExports.add(value)
    }
  }
  return nodeExports.has(fn)
}
