// Reads the variables around a function. Only the inspector can see them, and it answers its own thread at once.

import type { Session } from 'node:inspector'

/** An entry of V8's `[[Scopes]]`: a shallow snapshot of one scope's variables, or the global object itself. */
interface Scope {
  readonly description: string
  readonly object: Record<string, unknown>
}

/** Values pass through this one object, which the inspector knows by id, so none is ever serialised. */
interface Mailbox {
  content: unknown
}

interface Connection {
  readonly session: Session
  readonly mailbox: Mailbox
  readonly objectId: string
}

interface Reply {
  readonly result: { readonly objectId: string }
  readonly internalProperties?: readonly { readonly name: string; readonly value: { readonly objectId: string } }[]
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
let connection: Connection | null | undefined

function post(session: Session, method: string, parameters: object): Reply {
  let reply: object | undefined
  session.post(method, parameters, (_error, result) => {
    reply = result
  })
  if (!reply) throw new Error(`The inspector did not answer ${method}`)
  return reply as Reply
}

function connect(): Connection | null {
  try {
    const session = new (require('node:inspector') as typeof import('node:inspector')).Session()
    session.connect()
    // The inspector evaluates in the main context, which under a test runner's sandbox is not ours.
    const global = (require('node:vm') as typeof import('node:vm')).runInThisContext('globalThis')
    const mailbox: Mailbox = { content: undefined }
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

function scopesOf({ session, mailbox, objectId }: Connection, fn: unknown): Scope[] {
  mailbox.content = fn
  try {
    const functionDeclaration = 'function () { return this.content }'
    const remote = post(session, 'Runtime.callFunctionOn', { objectId, objectGroup, functionDeclaration }).result
    const { internalProperties } = post(session, 'Runtime.getProperties', {
      objectId: remote.objectId,
      ownProperties: true,
    })
    const scopes = internalProperties?.find(({ name }) => name === '[[Scopes]]')
    if (!scopes) return []
    post(session, 'Runtime.callFunctionOn', {
      objectId,
      functionDeclaration: 'function (scopes) { this.content = scopes }',
      arguments: [{ objectId: scopes.value.objectId }],
    })
    return Array.from(mailbox.content as ArrayLike<Scope>)
  } finally {
    mailbox.content = undefined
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
  const captures = new Map<string, unknown>()
  if (names.length === 0) return { captures, global: globalThis, inModule: false }
  if (connection === undefined) connection = connect()
  if (!connection) return undefined
  let inModule = false
  try {
    for (const { description, object } of scopesOf(connection, fn)) {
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
