// Drops the parts of records that nothing later reads, before they are folded or shuffled.
//
// The engine already tells a source which fields its compiled steps read. This rule adds a last step that reads only what
// the sink, or the next stage, needs, so that the same holds across a fold, a join, a grouping or a sort.

import type { NativeStep } from '../../compile'
import type { Projection } from '../../compile/projection'
import type { Node } from '../../lineage/node'
import { named } from '../../runtime/failures'
import type { Label } from '../../runtime/script'
import { estimateBytes } from '../estimate'
import { shuffleSink } from '../exchange'
import type { JobFunctions } from '../functions'
import {
  aggregatorOf,
  labelOf,
  type Operator,
  type Pipeline,
  type ShuffleInput,
  type Source,
  type Stage,
} from '../stage-graph'
import type { Rule, RuleContext } from './rule'

const projections = (): typeof import('../../compile/projection') => require('../../compile/projection')

/** Below this the rule costs more than it saves. */
const LEAST_BYTES = 1 << 20

/** The names of the pruned shuffles that have been planned for each node. */
const prunedNames = new WeakMap<Node, Set<string>>()

export const projectionPushdown: Rule = (stage, context) => {
  const { pipelines, sink, node } = stage
  const readsShuffle = pipelines.length === 1 && pipelines[0].source.kind === 'shuffle'
  const aggregator = aggregatorOf(sink)
  if ((!readsShuffle && (!aggregator || aggregator.kind === 'reduce')) || estimateBytes(node) < LEAST_BYTES) return
  const folded = pruneForFold(stage, context.functions)
  const shuffled = readsShuffle ? pruneShuffles(folded ?? stage, context) : undefined
  const labels = [shuffled && labelOf(pipelines[0].source.node), folded && sink.label].flatMap((label) => label ?? [])
  const pruned = shuffled ?? folded
  return (
    pruned && { stage: pruned, note: `fields that are not read are dropped before ${labels.map(named).join(' and ')}` }
  )
}

/** The compiled steps, if all of them are, and none has effects. */
function nativeSteps({ operators }: Pipeline, functions: JobFunctions): NativeStep[] | undefined {
  const steps = functions.steps(operators)
  return steps.every((step) => typeof step !== 'string' && !step.hasEffects) ? (steps as NativeStep[]) : undefined
}

function prunerFor(projection: Projection, label: Label): Operator | undefined {
  const fn = projections().pruner(projection)
  return fn && { kind: 'map', label, f: { fn, userFunction: undefined, operation: label.operation, site: label.site } }
}

/** JavaScript has decoded its records whole already, so only a compiled pipeline gains. */
function withPruner(stage: Stage, pruner: Operator, functions: JobFunctions): Stage {
  const pipelines = stage.pipelines.map((pipeline) => {
    const pruned = { ...pipeline, operators: [...pipeline.operators, pruner] }
    return nativeSteps(pruned, functions) ? pruned : pipeline
  })
  return pipelines.some((pipeline, at) => pipeline !== stage.pipelines[at]) ? { ...stage, pipelines } : stage
}

function pruneForFold(stage: Stage, functions: JobFunctions): Stage | undefined {
  const { sink, pipelines } = stage
  const aggregator = aggregatorOf(sink)
  if (!aggregator || aggregator.kind === 'reduce') return undefined
  const fold = functions.fold(aggregator, undefined, sink.kind === 'shuffle')
  if (typeof fold === 'string' || (fold.readsCaptures && !functions.leaveCapturesAlone(pipelines, sink)))
    return undefined
  const { readByFold, pairsOf, WHOLE } = projections()
  const value = readByFold(aggregator, fold, WHOLE)
  const pruner = prunerFor(sink.kind === 'shuffle' ? pairsOf(value) : value, sink.label)
  const pruned = pruner && withPruner(stage, pruner, functions)
  return pruned === stage ? undefined : pruned
}

/** What is read of the values of one input, given what is read of the values that the operation gives. */
function readOfInput(
  source: Extract<Source, { kind: 'shuffle' }>,
  at: number,
  output: Projection,
  functions: JobFunctions,
): Projection {
  const { operation, inputs } = source
  const { partOf, itemsOf, readByFold, WHOLE, UNUSED } = projections()
  switch (operation.kind) {
    case 'partitionBy':
    case 'sort':
      return output
    case 'join':
      return operation.join !== 'subtract' ? partOf(output, at as 0 | 1) : at === 0 ? output : UNUSED
    case 'group':
      return inputs.length === 1 ? itemsOf(output) : inputs.length === 2 ? itemsOf(partOf(output, at as 0 | 1)) : WHOLE
    case 'combine': {
      const { aggregator } = operation
      const fold = functions.sourceFold(source)
      // Slots hold values of one exact shape, and any other fold has been pruned for in the stage that writes it.
      return aggregator.kind === 'reduce' && typeof fold === 'object' && !fold.slots
        ? readByFold(aggregator, fold, output)
        : WHOLE
    }
  }
}

function pruneShuffles(stage: Stage, context: RuleContext): Stage | undefined {
  const { blocks, functions, isCluster, pipelinesOf, plan } = context
  const [pipeline] = stage.pipelines
  const { source } = pipeline
  const steps = nativeSteps(pipeline, functions)
  if (isCluster || source.kind !== 'shuffle' || !steps) return undefined
  const fold = functions.sourceFold(source)
  // What a function reads may depend on its variables, so neither this stage nor one before it may write to them.
  if ([...steps, fold].some((own) => typeof own === 'object' && own.readsCaptures)) {
    const before = source.inputs.flatMap(({ parent }) => pipelinesOf(parent))
    if (typeof fold === 'string' || !functions.leaveCapturesAlone(before, stage.sink)) return undefined
  }
  const { readBySteps, partOf, pairsOf, UNUSED, WHOLE } = projections()
  const read = readBySteps(
    steps.map(({ step }) => step),
    stage.sink.kind === 'count' ? UNUSED : WHOLE,
  )
  const label = labelOf(source.node)

  const inputs = source.inputs.map((input, at): ShuffleInput => {
    const { owner, parent, exchange } = input
    if (owner !== source.node || input === stage.broadcastJoin?.smallSide || blocks.hasShuffle(owner, input.name))
      return input
    const pruner = prunerFor(pairsOf(readOfInput(source, at, partOf(read, 1), functions)), label)
    const compiled = pruner && functions.step(pruner)
    if (!pruner || typeof compiled !== 'object') return input
    // A whole shuffle would have served every later job. So once another job wants other fields, it is written whole.
    const name = `${input.name}: ${JSON.stringify(compiled.step)}`
    const names = prunedNames.get(owner) ?? new Set()
    const isOther = (own: string): boolean =>
      own !== name && own.startsWith(input.name) && blocks.hasShuffle(owner, own)
    const before = pipelinesOf(parent)
    if ([...names].some(isOther) || !functions.areRepeatable(before)) return input
    if (!before.some((own) => nativeSteps(own, functions))) return input
    prunedNames.set(owner, names.add(name))
    const sink = shuffleSink(label, exchange)
    return { ...input, name, stage: plan(parent, sink, (writer) => withPruner(writer, pruner, functions)) }
  })
  if (inputs.every((input, at) => input === source.inputs[at])) return undefined
  return { ...stage, pipelines: [{ ...pipeline, source: { ...source, inputs } }] }
}
