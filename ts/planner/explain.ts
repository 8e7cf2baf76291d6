// Says what a job would do, without running it.

import type { FunctionReport } from '../common/observer'
import { finish } from '../common/waiting'
import type { Node } from '../lineage/node'
import { named } from '../runtime/failures'
import { compileStage } from './compile-stage'
import { Planner } from './planner'
import { functionReports } from './reports'
import type { PlanningContext } from './rules/rule'
import { labelOf, type Sink, type Source, type Stage, type StageRef } from './stage-graph'

const MOST_SOURCE = 80

/** A stage, and what becomes of its records. */
type Listed = readonly [stage: StageRef, purpose: string]

function lineFor({ operation, site, source, place, reason }: FunctionReport): string {
  const text = source.replace(/\s+/g, ' ')
  const short = text.length > MOST_SOURCE ? `${text.slice(0, MOST_SOURCE - 1)}…` : text
  return `  [${place}] ${named({ operation, site })}: ${short}${reason === undefined ? '' : `  (${reason})`}`
}

/** The stages that must run before a pipeline with this source. */
function stagesBefore(source: Source, { blocks }: PlanningContext): Listed[] {
  const reader = (): string => named(labelOf(source.node))
  switch (source.kind) {
    case 'range':
    case 'files':
    case 'collection':
    case 'hadoop':
      return []
    case 'cache':
      return blocks.isPinned(source.node)
        ? []
        : [[source.input.stage, 'keeps its partitions, unless they are kept already']]
    case 'concat':
    case 'zip':
      return source.inputs.map(({ stage }) => [stage, `holds its partitions for ${reader()}`])
    case 'shuffle':
      return source.inputs.map(({ stage, exchange }) => [
        stage,
        `${exchange.partitioning === 'inPlace' ? 'stays in place' : 'shuffles'} for ${reader()}`,
      ])
    case 'top':
      return [[source.stage, `keeps its first records for ${reader()}`]]
  }
}

/** What the rules would do besides, for the actions that observe less than `collect` does. */
function notesByAction(planner: Planner, { node, sink: { label }, notes }: Stage): string[] {
  const sinks: readonly (readonly [actions: string, sink: Sink])[] = [
    ['take or first', { kind: 'take', label, observes: 'partitions', limit: 1 }],
    ['count, sum or stats', { kind: 'count', label, observes: 'records' }],
  ]
  const names = notes.map((note) => note.split(':')[0])
  return sinks.flatMap(([actions, sink]) =>
    planner
      .plan(node, sink)
      .now()
      .notes.filter((note) => !names.includes(note.split(':')[0]))
      .map((note) => `  with ${actions}, rule ${note}`),
  )
}

export function explain(node: Node, context: PlanningContext): string {
  const planner = new Planner(context)
  const last = planner.plan(node, { kind: 'blocks', label: labelOf(node), observes: 'order' })
  const pending: Listed[] = [[last, 'gives the result']]
  const seen = new Set<string>()
  const described: { readonly stage: Stage; readonly lines: readonly string[] }[] = []
  for (const [ref, purpose] of pending) {
    const stage = ref.now()
    const lines = new Set<string>()
    for (const [at, compiled] of finish(compileStage(context.functions, stage, [...stage.pipelines.keys()]))) {
      const { source } = stage.pipelines[at]
      lines.add(`  reads ${source.kind === 'cache' ? 'the kept partitions of ' : ''}${named(labelOf(source.node))}`)
      for (const report of functionReports(compiled)) lines.add(lineFor(report))
      // A persisted node is a source twice: of those who read it, and of the stage that computes it.
      const key = `${source.kind} ${source.node.id}`
      if (!seen.has(key)) for (const before of stagesBefore(source, context).reverse()) pending.push(before)
      seen.add(key)
    }
    const rules = [
      ...stage.notes.map((note) => `  rule ${note}`),
      ...(ref === last ? notesByAction(planner, stage) : []),
    ]
    described.push({ stage, lines: [...lines, `  ${purpose}`, ...rules] })
  }
  return described
    .reverse()
    .sort((a, b) => a.stage.node.id - b.stage.node.id)
    .map(
      ({ stage: { numPartitions }, lines }, at) =>
        `Stage ${at + 1}, ${numPartitions} partition${numPartitions === 1 ? '' : 's'}\n${lines.join('\n')}`,
    )
    .join('\n')
}
