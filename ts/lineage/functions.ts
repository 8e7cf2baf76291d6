import type { Aggregator, Node, TaskFunction } from './node'

export function functionsOf(aggregator: Aggregator | undefined): TaskFunction[] {
  if (!aggregator) return []
  if (aggregator.kind === 'reduce') return [aggregator.merge]
  const { update, merge } = aggregator
  return aggregator.kind === 'create' ? [aggregator.create, update, merge] : [update, merge]
}

/** The functions that tasks call to compute a node from its parents. */
export function taskFunctionsOf({ operation }: Node): TaskFunction[] {
  if (operation.kind === 'partitions') return [operation.f]
  if (operation.kind === 'combine') return functionsOf(operation.aggregator)
  return operation.kind === 'step' && 'f' in operation.step ? [operation.step.f] : []
}
