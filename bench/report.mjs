// A suite's result is `{ cells, tables, targets }`. These functions make the tables and targets, and print them.
// A figure that could not be measured is NaN, which carries through any ratio.

import { ENGINES, WORKLOADS } from './workloads.mjs'

const orDash = (format) => (value) => (Number.isFinite(value) ? format(value) : '-')
const whole = (value) => Math.round(value).toLocaleString('en-US')

export const milliseconds = orDash((ms) => `${whole(ms)} ms`)
export const megabytes = orDash((bytes) => `${whole(bytes / 1e6)} MB`)
export const times = orDash((ratio) => `${ratio.toFixed(2)}×`)

export const timeOf = (cell) => (cell?.failure === undefined ? milliseconds(cell?.ms) : 'failed')
export const timeAndMemoryOf = (cell) => (cell?.ms ? `${timeOf(cell)}, ${megabytes(cell.peakBytes)}` : timeOf(cell))
export const titleOf = ({ workload, inputBytes }) => `${WORKLOADS[workload].title}, ${megabytes(inputBytes)}`

const target = (words, holds) => {
  return (what, measured, bound, format = times) => ({
    what,
    target: `${words} ${format(bound)}`,
    measured: format(measured),
    met: Number.isFinite(measured) ? holds(measured, bound) : undefined,
  })
}

export const atLeast = target('at least', (measured, bound) => measured >= bound)
export const above = target('above', (measured, bound) => measured > bound)
export const atMost = target('at most', (measured, bound) => measured <= bound)
export const under = target('under', (measured, bound) => measured < bound)

export function cellOf(cells, workload, engine) {
  return cells.find((cell) => cell.workload === workload && cell.engine === engine)
}

/** A row for each workload, and a column for each engine. */
export function grid(title, cells, engines, format) {
  const rows = [...new Set(cells.map(({ workload }) => workload))].map((workload) => [
    titleOf(cells.find((cell) => cell.workload === workload)),
    ...engines.map((engine) => format(cellOf(cells, workload, engine), workload)),
  ])
  return { title, header: ['', ...engines.map((engine) => ENGINES[engine].title)], rows }
}

export function markdownOf({ title, command, setup, tables, targets, cells }) {
  const verdict = (met) => (met === undefined ? 'not measured' : met ? 'met' : '**missed**')
  const targetTable = {
    title: 'Targets',
    header: ['', 'target', 'measured', ''],
    rows: targets.map(({ what, target, measured, met }) => [what, target, measured, verdict(met)]),
  }
  const failures = cells
    .filter(({ failure }) => failure !== undefined)
    .map((cell) => `- ${ENGINES[cell.engine].title} failed on ${titleOf(cell)}: \`${cell.failure.slice(0, 160)}\``)
  const blocks = [`### ${title}`, `\`${command}\` on ${setup}.`, ...[...tables, targetTable].map(tableOf)]
  return [...blocks, failures.join('\n')].filter((block) => block !== '').join('\n\n')
}

function tableOf({ title, header, rows }) {
  if (rows.length === 0) return ''
  const widths = header.map((_, i) => Math.max(4, ...[header, ...rows].map((row) => row[i].length)))
  const line = (row) =>
    `| ${row.map((text, i) => (i ? text.padStart(widths[i]) : text.padEnd(widths[i]))).join(' | ')} |`
  const rule = widths.map((width, i) => (i ? ':' : '-').padStart(width, '-'))
  return [`**${title}**\n`, ...[header, rule, ...rows].map(line)].join('\n')
}
