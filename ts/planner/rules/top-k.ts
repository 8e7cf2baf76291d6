// A sort followed by `take(n)` keeps the best n records in each task, and neither shuffles nor sorts the rest.

import { named } from '../../runtime/failures'
import { directPath, labelOf, type Operator, type TopSink } from '../stage-graph'
import type { Rule } from './rule'

/** Past this the kept records, which cannot spill, may outgrow the budget. */
const MOST_RECORDS = 50_000

const ONE_FOR_ONE: ReadonlySet<Operator['kind']> = new Set(['map', 'mapValues', 'keyBy', 'keys', 'values'])

export const topK: Rule = (stage, { blocks, functions, pipelinesOf, plan }) => {
  const { sink, pipelines } = stage
  if (sink.kind !== 'take' || sink.limit > MOST_RECORDS || !stage.isOneToOne || stage.numPartitions === 0) return
  const [{ source, operators }] = pipelines
  if (source.kind !== 'shuffle' || source.operation.kind !== 'sort') return
  const { ascending } = source.operation
  const [{ parent, exchange, owner, name }] = source.inputs
  const isTotalOrder = exchange.ranges?.pairs === parent && exchange.ranges.ascending === ascending
  if (!isTotalOrder || blocks.hasShuffle(owner, name) || !operators.every(({ kind }) => ONE_FOR_ONE.has(kind))) return

  const label = labelOf(source.node)
  const top: TopSink = { kind: 'top', label, observes: 'order', count: sink.limit, ascending, keyed: true }
  // A shuffle would have been kept for later jobs, which must now compute its input again.
  if (!functions.areRepeatable(pipelinesOf(parent))) return
  const pipeline = {
    source: { kind: 'top', node: source.node, stage: plan(parent, top), sink: top },
    operators,
  } as const
  return {
    stage: { ...stage, numPartitions: 1, pipelines: [pipeline], pathTo: directPath },
    note: `keeps only the first records of ${named(label)}, and sorts no others`,
  }
}
