// Figures and names as the page writes them.

import { h } from './dom.mjs'

export const PLACES = { native: 'native', worker: 'JavaScript on workers', driver: 'JavaScript on the driver' }

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })
const exact = new Intl.NumberFormat('en', { maximumFractionDigits: 20 })
const short = (value) => (value >= 99.95 ? value.toFixed(0) : value.toFixed(1).replace(/\.0$/, ''))

export const number = (value) => exact.format(value)
export const count = (value) => (value < 100_000 ? number(value) : compact.format(value))
export const plural = (amount, noun) => `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`
export const percent = (part, whole) => `${whole > 0 ? Math.round((100 * part) / whole) : 0}%`

export function bytes(value) {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB']
  let unit = 0
  while (unit < units.length - 1 && value / 1024 ** unit >= 999.5) unit++
  return `${short(value / 1024 ** unit)} ${units[unit]}`
}

export function duration(ms) {
  if (ms < 999.5) return `${ms < 10 ? short(ms) : Math.round(ms)} ms`
  if (ms < 59_950) return `${short(ms / 1000)} s`
  const seconds = Math.round(ms / 1000)
  const minutes = Math.floor(seconds / 60)
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`
}

/** A call site by its file's name, with the whole path on hover. */
export function site(path) {
  return h('span.site', { title: path }, path.replace(/^.*[/\\]/, ''))
}

/** Shows what is between backticks as code. */
export function prose(text) {
  return text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? h('code', {}, part) : part))
}

export function badge(kind) {
  return h(`span.badge.${kind}`, {}, kind)
}

/** Such as `textFile → reduceByKey`. */
export function flowOf({ reads, operation }) {
  const from = [...new Set(reads.map((read) => (read.isCached ? 'cache' : read.operation)))].join(', ')
  return from === '' || from === operation ? operation : `${from} → ${operation}`
}

/** Where a stage's tasks spent most of their time. */
export function placeOf({ taskMs }) {
  return Object.keys(PLACES).reduce((a, b) => (taskMs[b] > taskMs[a] ? b : a))
}

export const stageLink = (job, stageId) => `#job=${job.id}&stage=${stageId}`
