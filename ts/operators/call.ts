// One call of a public method. Every operator gets one, and makes its nodes and task functions through it.

import { types } from 'node:util'
import { checkFunction } from '../common/arguments'
import { captureSite } from '../common/call-site'
import { PairddError } from '../common/errors'
import type { AnyFunction, Node, Partitioner, TaskFunction } from '../lineage/node'
import { ONLY_SOME_AWAIT } from '../runtime/failures'
import type { Session } from '../session'
import { inTask } from '../shared/task-scope'

/** What tells one node from another. */
export type NodeParts = Pick<Node, 'className' | 'operation' | 'parents' | 'partitioning' | 'list' | 'prepare' | 'name'>

// Across all contexts, since a RangePartitioner may bring one context's node to another. A parent's id is the lower.
let nextNodeId = 0

export class Call {
  readonly session: Session
  readonly method: string
  /** The functions of the user's that it was given. */
  readonly userFunctions: AnyFunction[] = []
  readonly partitioners: Partitioner[] = []
  readonly #site: () => string

  /** `maker` is the function that the public method called to make this. */
  constructor(session: Session, method: string, maker: AnyFunction) {
    this.session = session
    this.method = method
    this.#site = captureSite(maker)
    if (inTask()) {
      throw new PairddError(
        'NOT_ALLOWED_IN_TASK',
        `${method} at ${this.site} was called inside a task, but only the driver can use an RDD or a SparkContext. ` +
          'Join the two RDDs, or collect one of them first and broadcast the result',
      )
    }
  }

  get site(): string {
    return this.#site()
  }

  node(parts: NodeParts): Node {
    const site = this.#site
    if (parts.list) this.session.hasListings = true
    return {
      ...parts,
      id: nextNodeId++,
      method: this.method,
      partitioners: this.partitioners,
      get site() {
        return site()
      },
    }
  }

  /** A function of the user's, which tasks call directly or through `wrapper`. */
  userFunction(f: AnyFunction, wrapper: AnyFunction = f): TaskFunction {
    this.userFunctions.push(checkFunction(this, f))
    return this.#taskFunction(wrapper, f)
  }

  /** As `userFunction`, for a function whose result is used as it is. A promise would silently pass for `true` or a record. */
  synchronous(f: AnyFunction): TaskFunction {
    const userFunction = this.userFunction(f)
    if (!types.isAsyncFunction(f)) return userFunction
    throw new PairddError(
      'INVALID_ARGUMENT',
      `${this.method} at ${this.site} was given an async function, but ${ONLY_SOME_AWAIT}`,
    )
  }

  /** A function of pairdd's own. It is compiled or shipped as a user's is, so it captures only data and pure helpers. */
  internalFunction(fn: AnyFunction): TaskFunction {
    return this.#taskFunction(fn, undefined)
  }

  #taskFunction(fn: AnyFunction, userFunction: AnyFunction | undefined): TaskFunction {
    const site = this.#site
    return {
      fn,
      userFunction,
      operation: this.method,
      get site() {
        return site()
      },
    }
  }
}
