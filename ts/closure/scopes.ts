// Reads the variables around a function. Only the inspector can see them, and it answers its own thread at once.

import type { Session } from 'node:inspector'

/** An entry of V8's `[[Scopes]]`: a shallow snapshot of one scope's variables, or the global object itself. */
interface Scope {
  readonly description: string
  readonly object: Record<string, unknown>
}

/** Values pass through this one object, which the inspector knows by id, so none is ever serialised. */
type Mailbox = unknown[]

interface Connection {
  readonly session: Session
  readonly mailbox: Mailbox
  readonly objectId: string
}

interface Remote {
  readonly objectId: string
}

type Properties = readonly { readonly name: string; readonly value: Remote }[]

interface Reply<Result> {
  readonly result: Result
  readonly internalProperties?: Properties
}

/** What the names in a function stand for. */
export interface Surroundings {
  readonly captures: Map<string, unknown>
  /** Where any other name is looked up: not ours if the function comes from a `vm` context. */
  readonly global: object
  /** Whether the function is known to be in an ES module, and so strict. */
  readonly inModule: boolean
}

const objectGroup = 'pairdd'
const MOST_AT_ONCE = 500
let connection: Connection | null | undefined

function post<Result = Remote>(session: Session, method: string, parameters: object): Reply<Result> {
  let reply: object | undefined
  session.post(method, parameters, (_error, result) => {
    reply = result
  })
  if (!reply) throw new Error(`The inspector did not answer ${method}`)
  return reply as Reply<Result>
}

function connect(): Connection | null {
  try {
    const session = new (require('node:inspector') as typeof import('node:inspector')).Session()
    session.connect()
    // The inspector evaluates in the main context, which under a test runner's sandbox is not ours.
    const global = (require('node:vm') as typeof import('node:vm')).runInThisContext('globalThis')
    const mailbox: Mailbox = []
    global.__pairddMailbox = mailbox
    try {
      const { objectId } = post(session, 'Runtime.evaluate', { expression: '__pairddMailbox' }).result
      return { session, mailbox, objectId }
    } finally {
      delete global.__pairddMailbox
    }
  } catch {
    return null
  }
}

/** Each message to the inspector takes tens of microseconds, so all but one are shared by the functions. */
function scopesOf({ session, mailbox, objectId }: Connection, functions: readonly unknown[]): Scope[][] {
  mailbox.push(...functions)
  try {
    // What is reached through this handle is released with its group.
    const functionDeclaration = 'function () { return this.length === 1 ? this[0] : this }'
    const handle = post(session, 'Runtime.callFunctionOn', { objectId, objectGroup, functionDeclaration }).result
    const properties = ({ objectId }: Remote): Reply<Properties> =>
      post(session, 'Runtime.getProperties', { objectId, ownProperties: true })
    const remotes =
      functions.length === 1
        ? [handle]
        : properties(handle)
            .result.slice(0, functions.length)
            .map(({ value }) => value)
    const scopes = remotes.map((remote) =>
      properties(remote).internalProperties?.find(({ name }) => name === '[[Scopes]]'),
    )
    post(session, 'Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: 'function (...scopes) { this.length = 0; this.push(...scopes) }',
      arguments: scopes.map((own) => (own ? { objectId: own.value.objectId } : { value: [] })),
    })
    return mailbox.map((own) => Array.from(own as ArrayLike<Scope>))
  } finally {
    mailbox.length = 0
    post(session, 'Runtime.releaseObjectGroup', { objectGroup })
  }
}

type Reader = (fn: unknown, names: readonly string[]) => Surroundings | undefined

let earlier: Reader | undefined

/** While `work` runs, a function's surroundings are what `reader` says, if it knows the function. */
export function readThrough<T>(reader: Reader, work: () => T): T {
  const outer = earlier
  earlier = reader
  try {
    return work()
  } finally {
    earlier = outer
  }
}

/** For a running job, as they were when its action was called. */
export function readSurroundings(fn: unknown, names: readonly string[]): Surroundings | undefined {
  return earlier?.(fn, names) ?? readLive(fn, names)
}

/** Nothing when they cannot be known: no inspector, or a `with` block. */
export function readLive(fn: unknown, names: readonly string[]): Surroundings | undefined {
  return readAllLive([[fn, names]])[0]
}

export function readAllLive(
  requests: readonly (readonly [fn: unknown, names: readonly string[]])[],
): (Surroundings | undefined)[] {
  const functions = requests.flatMap(([fn, names]) => (names.length > 0 ? [fn] : []))
  if (functions.length > 0 && connection === undefined) connection = connect()
  const scopes: Scope[][] = []
  for (let from = 0; connection && from < functions.length; from += MOST_AT_ONCE) {
    const some = functions.slice(from, from + MOST_AT_ONCE)
    try {
      scopes.push(...scopesOf(connection, some))
    } catch {
      scopes.push(...some.map(() => []))
    }
  }
  let next = 0
  return requests.map(([, names]) =>
    names.length > 0
      ? lookUp(names, scopes[next++] ?? [])
      : { captures: new Map(), global: globalThis, inModule: false },
  )
}

function lookUp(names: readonly string[], scopes: readonly Scope[]): Surroundings | undefined {
  const captures = new Map<string, unknown>()
  let inModule = false
  try {
    for (const { description, object } of scopes) {
      if (description === 'Global') return { captures, global: object, inModule }
      inModule ||= description === 'Module'
      if (description.startsWith('With')) return undefined
      for (const name of names) {
        if (!captures.has(name) && Object.hasOwn(object, name)) captures.set(name, object[name])
      }
    }
  } catch {
    // Newer versions of V8 throw for a variable whose declaration has not run yet; older ones give `undefined`.
  }
  return undefined
}

/** The current values of those `names` that resolve in the scopes around `fn`. Any other name is a global. */
export function readCaptures(fn: unknown, names: readonly string[]): Map<string, unknown> | undefined {
  return readSurroundings(fn, names)?.captures
}
