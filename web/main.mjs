// Keeps the page up to date. The address says which job and stage are shown; with none, it follows the latest job.

import { contextView, holdingsView, jobListView } from './context.mjs'
import { h, present } from './dom.mjs'
import { jobView } from './job.mjs'

const PERIOD = 1000
/** Answering is work for the driver's thread, so the page waits this many times as long as its answers took. */
const BACKOFF = 100

const shown = new Map()
let overview
let job
let cost = 0
let timer
let round = 0

async function get(path) {
  const response = await fetch(`api/${path}`)
  cost += Number(response.headers.get('server-timing')?.split('dur=')[1] ?? 0)
  if (response.status === 404) return undefined
  if (!response.ok) throw new Error(await response.text())
  return response.json()
}

function chosen(name) {
  return Number(new URLSearchParams(location.hash.slice(1)).get(name)) || undefined
}

/** The scroll position that puts a box's current item in the middle. */
function toCurrent(box) {
  const item = box.querySelector('[aria-current]')
  return [
    item.offsetLeft + (item.offsetWidth - box.clientWidth) / 2,
    item.offsetTop + (item.offsetHeight - box.clientHeight) / 2,
  ]
}

/** Redraws a region only if its inputs have changed, and keeps its focus and scroll positions. */
function show(id, view, ...inputs) {
  const key = JSON.stringify(inputs)
  if (shown.get(id) === key) return
  shown.set(id, key)
  const region = document.getElementById(id)
  const all = (selector) => [...region.querySelectorAll(selector)]
  const focused = all('a').find((link) => link === document.activeElement)
  const scrolled = new Map(all('[data-scroll]').map((box) => [box.dataset.scroll, [box.scrollLeft, box.scrollTop]]))
  region.replaceChildren(...present([view(...inputs)]))
  for (const box of all('[data-scroll]')) box.scrollTo(...(scrolled.get(box.dataset.scroll) ?? toCurrent(box)))
  if (!focused) return
  const twin = all('a').find((link) => link.href === focused.href && link.className === focused.className)
  twin?.focus({ preventScroll: true })
}

function mainView(job, stageId, isChosen) {
  if (job) return jobView(job, stageId)
  return h(
    'p.empty',
    {},
    isChosen ? 'That job is not in the history.' : 'No job has run yet. Call an action, such as count().',
  )
}

function draw(isLive) {
  if (!overview) return
  const { jobs, omittedJobs, cached, accumulators, ...context } = overview
  document.title = `${context.appName} · pairdd`
  show('context', contextView, context, isLive)
  show('jobs', jobListView, jobs, omittedJobs, job?.id, chosen('job') === undefined)
  show('job', mainView, job, chosen('stage'), chosen('job') !== undefined)
  show('holdings', holdingsView, cached, accumulators)
}

async function fetchJob({ jobs }) {
  const summary = jobs.find(({ id }) => id === (chosen('job') ?? jobs.at(-1).id))
  if (!summary) return undefined
  // A port that is reused by another process starts its jobs from 1 again.
  const isFinal = job?.id === summary.id && job.startedAt === summary.startedAt && job.state !== 'running'
  return isFinal ? job : get(`jobs/${summary.id}`)
}

async function refresh() {
  clearTimeout(timer)
  const own = ++round
  cost = 0
  const fresh = await get('overview')
    .then(async (latest) => [latest, await fetchJob(latest)])
    .catch(() => undefined)
  if (own !== round) return
  if (fresh) [overview, job] = fresh
  if (!document.hidden) timer = setTimeout(refresh, Math.max(PERIOD, BACKOFF * cost))
  draw(fresh !== undefined)
}

addEventListener('hashchange', refresh)
document.addEventListener('visibilitychange', refresh)
refresh()
