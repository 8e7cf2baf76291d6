// The life of an action: it is registered for cancelling, notes what its functions capture, makes the checkpoints
// that are due, and then runs.

import type { Backend, Job } from '../backend/backend'
import type { Captures } from '../closure/captures'
import { checkOptions, invalid } from '../common/arguments'
import type { ActionOptions } from '../common/types'
import { unlessAborted } from '../common/waiting'
import { withAncestors } from '../lineage/ancestors'
import { taskFunctionsOf } from '../lineage/functions'
import type { Node } from '../lineage/node'
import type { Session } from '../session'
import type { Call } from './call'

export type Options = ActionOptions | undefined

type Extra = Pick<Job, 'partitions' | 'onPartition' | 'observer'>

/** In milliseconds. */
const LONG_CALL = 50

/** By an action's call, and by its signal, which is all that the job for a checkpoint has of it. */
const noted = new WeakMap<Call | AbortSignal, Captures | undefined>()

/** Notes what the functions that a job on `node` may run capture now. */
function noteCaptures(call: Call, node: Node): Captures | undefined {
  const { backend } = call.session
  const functions = new Set<object>(call.userFunctions)
  const members = new Set([node])
  for (const member of members) {
    for (const { userFunction } of taskFunctionsOf(member)) if (userFunction) functions.add(userFunction)
    for (const partitioner of member.partitioners) functions.add(partitioner)
    if (!backend.isComputed(member)) for (const parent of member.parents) members.add(parent)
  }
  if (functions.size === 0) return undefined
  return new (require('../closure/captures') as typeof import('../closure/captures')).Captures([...functions])
}

export function explain(call: Call, node: Node): string {
  return call.session.backend.explain(node, noteCaptures(call, node))
}

export function jobOf(call: Call, signal: AbortSignal, extra?: Extra): Job {
  return {
    observer: call.session.observerOf(signal),
    captures: noted.get(call) ?? noted.get(signal),
    ...extra,
    action: call.method,
    signal,
    get site() {
      return call.site
    },
  }
}

/** Runs an action on `node`. Bad options throw at once; all else rejects. `work` may run several backend jobs. */
export function run<R>(
  call: Call,
  node: Node,
  options: Options,
  work: (backend: Backend, job: Job) => Promise<R>,
): Promise<R> {
  const started = performance.now()
  return supervise(call, node, options, async (signal) => {
    await prepareLineage(call.session, node, signal)
    // Noting what thousands of functions capture cannot be done in slices, so planning must not add to it.
    if (performance.now() - started > LONG_CALL) await new Promise(setImmediate)
    signal.throwIfAborted()
    return work(call.session.backend, jobOf(call, signal))
  })
}

/** Keeps a job cancellable until what `begin` gives has settled. What `begin` itself throws is thrown at once. */
export function supervise<R>(
  call: Call,
  node: Node,
  options: Options,
  begin: (signal: AbortSignal) => Promise<R>,
): Promise<R> {
  const { signal, end } = call.session.startJob(call, signalOf(call, options))
  let work: Promise<R>
  try {
    if (!signal.aborted) noted.set(call, noteCaptures(call, node)).set(signal, noted.get(call))
    work = signal.aborted ? Promise.reject(signal.reason) : begin(signal)
  } catch (error) {
    end(error)
    throw error
  }
  return work.then(
    (result) => {
      end()
      return result
    },
    (error: unknown) => fail(signal.aborted ? signal.reason : error, end),
  )
}

/** The records of `node`, computed as they are asked for. The job starts with the first request. */
export function stream<T>(call: Call, node: Node, options: Options): AsyncIterableIterator<T> {
  const userSignal = signalOf(call, options)
  if (!call.session.isStopped) noted.set(call, noteCaptures(call, node))
  return (async function* () {
    const { signal, end } = call.session.startJob(call, userSignal, true)
    noted.set(signal, noted.get(call))
    try {
      signal.throwIfAborted()
      await prepareLineage(call.session, node, signal)
      for await (const batch of call.session.backend.stream(node, jobOf(call, signal))) {
        for (const record of batch) {
          signal.throwIfAborted()
          yield record as T
        }
      }
    } catch (error) {
      fail(signal.aborted ? signal.reason : error, end)
    } finally {
      end()
    }
  })()
}

function signalOf(call: Call, options: Options = {}): AbortSignal | undefined {
  const { signal } = checkOptions(call, options, ['signal'])
  if (signal === undefined || signal instanceof AbortSignal) return signal
  throw invalid(call, 'an AbortSignal for signal', signal)
}

function fail(error: unknown, end: (error: unknown) => void): never {
  end(error)
  throw error
}

/**
 * Lists remote partitions, so that nothing later waits for a server on the event loop. Then makes the checkpoints that are
 * due, ancestors first, so that the action reads them and nothing is computed twice.
 */
export async function prepareLineage(
  { checkpointers, hasListings }: Session,
  node: Node,
  signal: AbortSignal,
): Promise<void> {
  if (checkpointers.size === 0 && !hasListings) return
  const lineage = withAncestors(node)
  for (const { list } of lineage) if (list) await unlessAborted(list(), signal)
  const due = [...lineage].filter((member) => checkpointers.has(member)).sort((a, b) => a.id - b.id)
  for (const marked of due) await checkpointers.get(marked)?.(signal)
  signal.throwIfAborted()
}
