// What a prototype chain says about its instances: which built-in they are, and whether their fields are all they hold.

/** The findings about one prototype. */
export interface Ancestry {
  /** The name of the nearest built-in class in the chain, of whichever realm. */
  builtin: string
  /** Whether a class of the user's stands before that built-in. */
  derived: boolean
  hasPrivateMembers: boolean
}

const found = new WeakMap<object, Ancestry>([
  [Buffer.prototype, { builtin: 'Buffer', derived: false, hasPrivateMembers: false }],
])

export function ancestryOf(prototype: object): Ancestry {
  let ancestry = found.get(prototype)
  if (ancestry === undefined) {
    ancestry = examine(prototype)
    found.set(prototype, ancestry)
  }
  return ancestry
}

function examine(prototype: object): Ancestry {
  const owner = ownFunction(prototype, 'constructor')
  if (owner !== undefined && isNative(owner) && owner.prototype === prototype) {
    // A user's subclass of `Iterator` has no more native state than one of `Object`.
    return { builtin: owner.name === 'Iterator' ? 'Object' : owner.name, derived: false, hasPrivateMembers: false }
  }
  // Built-in iterators and generators have no constructor.
  const next = ownFunction(prototype, 'next')
  if (next !== undefined && isNative(next)) return { builtin: 'Iterator', derived: false, hasPrivateMembers: false }

  const parent: object | null = Object.getPrototypeOf(prototype)
  const inherited = parent === null ? undefined : ancestryOf(parent)
  return {
    builtin: inherited?.builtin ?? 'Object',
    derived: true,
    hasPrivateMembers: inherited?.hasPrivateMembers || (owner !== undefined && declaresPrivateMembers(owner)),
  }
}

function ownFunction(prototype: object, name: string): CallableFunction | undefined {
  const value: unknown = Object.getOwnPropertyDescriptor(prototype, name)?.value
  return typeof value === 'function' ? value : undefined
}

function isNative(f: CallableFunction): boolean {
  return /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(f))
}

/** The helpers that TypeScript, esbuild, Babel and SWC call in place of `#name` for an older target. */
const LOWERED_PRIVATE = /\b_+(classPrivate(Field|Method)|privateAdd\b|class_private_)/

function declaresPrivateMembers(owner: CallableFunction): boolean {
  const source = Function.prototype.toString.call(owner)
  if (LOWERED_PRIVATE.test(source)) return true
  if (!source.startsWith('class') || !source.includes('#')) return false
  // The `#` may be in a string or a comment, or on a static member, which instances do not need.
  const acorn: typeof import('acorn') = require('acorn')
  try {
    const parsed = acorn.parseExpressionAt(source, 0, {
      ecmaVersion: 'latest',
      allowImportExportEverywhere: true,
      allowSuperOutsideMethod: true,
      checkPrivateFields: false,
    })
    if (parsed.type !== 'ClassExpression') return true
    return parsed.body.body.some(
      (member) => member.type !== 'StaticBlock' && !member.static && member.key.type === 'PrivateIdentifier',
    )
  } catch {
    return true
  }
}
