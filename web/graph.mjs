// The graph of a job's stages. Data flows from left to right.

import { h, section, svg } from './dom.mjs'
import { bytes, count, duration, flowOf, placeOf, stageLink } from './words.mjs'

const [WIDTH, HEIGHT, GAP_X, GAP_Y] = [216, 68, 64, 16]

/** A stage goes in the column after the last that it reads, and in the first free row from that of its first input. */
function layOut(stages) {
  const cells = new Map()
  const freeRows = []
  for (const { id, after } of stages) {
    const inputs = after.flatMap((other) => cells.get(other) ?? [])
    const column = Math.max(0, ...inputs.map((input) => input.column + 1))
    const row = Math.max(freeRows[column] ?? 0, inputs[0]?.row ?? 0)
    freeRows[column] = row + 1
    cells.set(id, { column, row, x: column * (WIDTH + GAP_X), y: row * (HEIGHT + GAP_Y) })
  }
  return cells
}

function edgeView(from, to) {
  const [x1, y1, x2, y2] = [from.x + WIDTH, from.y + HEIGHT / 2, to.x, to.y + HEIGHT / 2]
  // One that skips columns runs in the gap below its row, and not behind other stages.
  const [below, turn] = [from.y + HEIGHT + GAP_Y / 2, x2 - GAP_X]
  const bend = (x, fromY, toY) => `C${x + GAP_X / 2} ${fromY} ${x + GAP_X / 2} ${toY} ${x + GAP_X} ${toY}`
  const way = turn === x1 ? bend(x1, y1, y2) : `${bend(x1, y1, below)}H${turn}${bend(turn, below, y2)}`
  return svg('path', { d: `M${x1} ${y1}${way}m-6 -4l6 4l-6 4` })
}

function nodeView(job, stage, { x, y }, isShown) {
  const figures = stage.state === 'succeeded' ? `${count(stage.recordsOut)} out, ${bytes(stage.bytesOut)}` : stage.state
  return h(
    `a.node.${stage.state === 'failed' ? 'failed' : placeOf(stage)}`,
    {
      href: stageLink(job, stage.id),
      title: flowOf(stage),
      'aria-current': isShown ? 'true' : undefined,
      style: { left: `${x}px`, top: `${y}px`, width: `${WIDTH}px`, height: `${HEIGHT}px` },
    },
    h('span.muted', {}, `Stage ${stage.id} · ${duration(stage.durationMs)}`),
    h('b', {}, flowOf(stage)),
    h('span.muted', {}, figures),
  )
}

export function graphView(job, shown) {
  const cells = layOut(job.stages)
  const width = Math.max(...[...cells.values()].map(({ x }) => x)) + WIDTH
  const height = Math.max(...[...cells.values()].map(({ y }) => y)) + HEIGHT + GAP_Y
  const edges = job.stages.map(({ id, after }) =>
    after.filter((other) => cells.has(other)).map((other) => edgeView(cells.get(other), cells.get(id))),
  )
  const nodes = job.stages.map((stage) => nodeView(job, stage, cells.get(stage.id), stage === shown))
  const graph = h(
    'div.graph',
    { 'data-scroll': `graph ${job.id} ${shown.id}` },
    svg('svg', { width, height }, edges),
    nodes,
  )
  return section('Stage graph', null, graph)
}
