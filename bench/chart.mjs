// Draws the side-by-side times as an SVG. `node bench/chart.mjs [RESULTS.json] > chart.svg` does so alone.

import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { cellOf, milliseconds, titleOf } from './report.mjs'
import { ENGINES } from './workloads.mjs'

const SHOWN = ['pairdd', 'duckdb', 'polars', 'workers-tuned', 'loop']
const LABELS = { 'workers-tuned': 'tuned workers' }
const [COLUMNS, PANEL_WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW_HEIGHT, MARGIN] = [3, 290, 104, 110, 19, 16]

// The chart has a background of its own, so it stays readable where the page's theme is not the system's.
const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #57606a }
  .page { fill: #ffffff } .bar { fill: #afb8c1 } .bar.ours { fill: #0969da }
  text.title, text.ours { font-weight: 600; fill: #1f2328 }
  @media (prefers-color-scheme: dark) {
    text { fill: #9da7b1 } .page { fill: #0d1117 } .bar { fill: #484f58 } .bar.ours { fill: #4493f8 }
    text.title, text.ours { fill: #f0f6fc }
  }`

const text = (x, y, content, kind = '') => `<text x="${x}" y="${y}" class="${kind}">${content}</text>`

/** `cells` are those of the `compare` suite. */
export function chartOf(cells) {
  const timed = cells.filter(({ engine, ms }) => SHOWN.includes(engine) && ms !== undefined)
  const workloads = [...new Set(timed.map(({ workload }) => workload))]
  const panelHeight = (SHOWN.length + 2) * ROW_HEIGHT
  const width = 2 * MARGIN + COLUMNS * PANEL_WIDTH
  const height = 2 * MARGIN + Math.ceil(workloads.length / COLUMNS) * panelHeight + 12
  const panels = workloads.map((workload, i) => {
    const [x, y] = [MARGIN + (i % COLUMNS) * PANEL_WIDTH, MARGIN + Math.floor(i / COLUMNS) * panelHeight]
    const bars = SHOWN.flatMap((engine) => cellOf(timed, workload, engine) ?? [])
    return `<g transform="translate(${x} ${y})">\n${panelOf(bars)}\n</g>`
  })
  const caption = `Time on ${timed[0].threads} threads; shorter is better. Each panel has its own scale.`
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" role="img">
<title>The time that pairdd and other engines take on each workload</title>
<style>${STYLE}
</style>
<rect class="page" width="${width}" height="${height}" rx="6"/>
${panels.join('\n')}
${text(MARGIN, height - MARGIN, caption)}
</svg>
`
}

function panelOf(bars) {
  const longest = Math.max(...bars.map(({ ms }) => ms))
  const rows = bars.flatMap(({ engine, ms }, i) => {
    const [y, kind] = [(i + 1) * ROW_HEIGHT + 14, engine === 'pairdd' ? 'ours' : '']
    const length = Math.max(1, Math.round((BAR_WIDTH * ms) / longest))
    return [
      text(0, y, LABELS[engine] ?? ENGINES[engine].title, kind),
      `<rect class="bar ${kind}" x="${LABEL_WIDTH}" y="${y - 11}" width="${length}" height="13" rx="2"/>`,
      text(LABEL_WIDTH + length + 5, y, milliseconds(ms), kind),
    ]
  })
  return [text(0, 12, titleOf(bars[0]), 'title'), ...rows].join('\n')
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const results = JSON.parse(readFileSync(process.argv[2] ?? new URL('results.json', import.meta.url), 'utf8'))
  process.stdout.write(chartOf(results.compare.cells))
}
