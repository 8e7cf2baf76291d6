import { PairddError } from '../common/errors'
import { fingerprintOf } from './fingerprint'
import { BY_VALUE } from './tags'

/**
 * A `Map` whose `get`, `has`, `set` and `delete` compare keys by value. Of several equal keys it keeps the first.
 * Primitive keys cost no more than in any `Map`.
 */
export class ValueMap<K, V> extends Map<K, V> {
  /** The keys that are objects, by fingerprint. */
  declare readonly [BY_VALUE]: Map<string, K>

  constructor(entries: Iterable<readonly [K, V]> = []) {
    super()
    Object.defineProperty(this, BY_VALUE, { value: new Map() })
    for (const [key, value] of entries) this.set(key, value)
  }

  override get(key: K): V | undefined {
    return super.get(storedKey(this, key))
  }

  override has(key: K): boolean {
    return super.has(storedKey(this, key))
  }

  override set(key: K, value: V): this {
    const fingerprint = fingerprintIfData(key)
    if (fingerprint === undefined) return super.set(key, value)
    const stored = this[BY_VALUE].get(fingerprint)
    if (stored === undefined) this[BY_VALUE].set(fingerprint, key)
    return super.set(stored ?? key, value)
  }

  override delete(key: K): boolean {
    const fingerprint = fingerprintIfData(key)
    if (fingerprint === undefined) return super.delete(key)
    const stored = this[BY_VALUE].get(fingerprint)
    this[BY_VALUE].delete(fingerprint)
    return super.delete(stored ?? key)
  }

  override clear(): void {
    this[BY_VALUE].clear()
    super.clear()
  }
}

const { constructor: _, ...overrides } = Object.getOwnPropertyDescriptors<object>(ValueMap.prototype)

/** As `new ValueMap(entries)`, but the result prints as a plain `Map` and is deeply equal to one. */
export function valueMap<K, V>(entries?: Iterable<readonly [K, V]>): Map<K, V> {
  return Object.defineProperties(Object.setPrototypeOf(new ValueMap(entries), Map.prototype), overrides)
}

/** Whether `value` is a map that compares its keys by value, so that a copy of it must too. */
export function isValueMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map && BY_VALUE in value
}

function storedKey<K>(map: ValueMap<K, unknown>, key: K): K {
  const fingerprint = fingerprintIfData(key)
  return fingerprint === undefined ? key : (map[BY_VALUE].get(fingerprint) ?? key)
}

/** Primitives, and objects that cannot be stored, are compared as any `Map` compares them. */
function fingerprintIfData(key: unknown): string | undefined {
  if (typeof key !== 'object' || key === null) return undefined
  try {
    return fingerprintOf(key)
  } catch (error) {
    if (error instanceof PairddError) return undefined
    throw error
  }
}
