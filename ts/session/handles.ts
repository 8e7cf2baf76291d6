// The way from an RDD to its lineage node, for the modules that must not import the class.

import { invalid } from '../common/arguments'
import { PairddError } from '../common/errors'
import type { Node } from '../lineage/node'
import type { Session } from './index'

interface Lineage {
  readonly node: Node
  readonly session: Session
}

const lineages = new WeakMap<object, Lineage>()
const rdds = new WeakMap<Node, object>()

export function register(rdd: object, lineage: Lineage): void {
  lineages.set(rdd, lineage)
  rdds.set(lineage.node, rdd)
}

export function rddOf(node: Node): object | undefined {
  return rdds.get(node)
}

export function isRdd(value: unknown): boolean {
  return lineages.has(value as object)
}

/** The node of an RDD that a user passed, which must belong to the caller's context if it has one. */
export function nodeOf(caller: { readonly method: string; readonly session?: Session }, rdd: unknown): Node {
  const lineage = lineages.get(rdd as object)
  if (!lineage) throw invalid(caller, 'an RDD', rdd)
  if (caller.session && caller.session !== lineage.session) {
    throw new PairddError('INVALID_ARGUMENT', `${caller.method} was given an RDD of another SparkContext`)
  }
  return lineage.node
}
