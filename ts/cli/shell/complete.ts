// Completion on Tab. It reads properties, but calls nothing that was typed.

import { RDD } from '../../api/rdd'

const NAME = /[\p{ID_Continue}$]*$/u
const PATH_AND_DOT = /(?:[\p{ID_Continue}$]+\??\.)+$/u

function membersOf(value: unknown): string[] {
  const names = new Set<string>()
  // The indexes of a large array or string would take long to list, and cannot follow a dot.
  const isIndexed = typeof value === 'string' || Array.isArray(value) || ArrayBuffer.isView(value)
  if (isIndexed) names.add('length')
  let holder = isIndexed ? Object.getPrototypeOf(value) : Object(value ?? {})
  for (; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const name of Object.getOwnPropertyNames(holder)) names.add(name)
  }
  return [...names].filter((name) => name !== 'constructor' && /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name))
}

/** What the name that follows `before` would be a member of. */
function ownerAfter(before: string): unknown {
  if (!before.endsWith('.') || before.endsWith('...')) return globalThis
  // Here a call in the middle of a chain nearly always gives an RDD.
  if (/(^\s*|\))\.$/.test(before)) return RDD.prototype
  const path = PATH_AND_DOT.exec(before)?.[0].split(/\??\./).slice(0, -1)
  try {
    return path?.reduce<unknown>((owner, name) => Reflect.get(Object(owner), name), globalThis)
  } catch {
    return undefined
  }
}

/** The candidates, and the part of `line` that they complete. */
export function complete(line: string): [string[], string] {
  const start = line.search(NAME)
  const prefix = line.slice(start)
  const candidates = membersOf(ownerAfter(line.slice(0, start))).filter((name) => name.startsWith(prefix))
  return [candidates.sort(), prefix]
}
