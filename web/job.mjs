// One job: why it is slow, where its time went, and one of its stages.

import { extent, h, section } from './dom.mjs'
import { graphView } from './graph.mjs'
import { stageView } from './stage.mjs'
import { badge, duration, flowOf, PLACES, percent, placeOf, plural, prose, site, stageLink } from './words.mjs'

function titleView(job) {
  const about = [
    job.description,
    job.group === null ? null : `group ${job.group}`,
    `started at ${new Date(job.startedAt).toLocaleTimeString()}`,
  ]
  return h(
    'div.title',
    {},
    h('h1', {}, `Job ${job.id}: ${job.action} `, site(job.site)),
    badge(job.state),
    h('span.total', {}, duration(job.durationMs)),
    h('p.muted', {}, about.filter(Boolean).join(' · ')),
  )
}

function failureView({ state, failure }) {
  const view = section(
    state === 'failed' ? 'Failure' : 'Cancelled',
    h('code', {}, failure.code),
    h('pre', {}, failure.message),
  )
  view.classList.toggle('failure', state === 'failed')
  return view
}

function findingView(job, { title, detail, advice, stages, durationMs }) {
  const where = stages.length === 1 ? `stage ${stages[0]}` : plural(stages.length, 'stage')
  return h(
    'li',
    {},
    h(
      'div.share',
      { title: 'The share of the job’s time that this is true of' },
      h('b', {}, percent(Math.min(durationMs, job.durationMs), job.durationMs)),
      stages.length > 0 && h('a', { href: stageLink(job, stages[0]) }, where),
    ),
    h('div', {}, h('h3', {}, title), h('p', {}, prose(detail)), h('p.muted', {}, advice)),
  )
}

function findingsView(job) {
  if (job.findings.length === 0 && job.failure) return null
  const items = job.findings.map((finding) => findingView(job, finding))
  const nothing = `Nothing stands out${job.state === 'running' ? ' so far' : ''}.`
  return section('What slows it down', null, items.length > 0 ? h('ol.findings', {}, items) : h('p.muted', {}, nothing))
}

function stageRow(job, stage, isShown) {
  const state = stage.state === 'running' ? ` ${stage.finishedTasks}/${stage.totalTasks} ` : ' '
  const style = extent(stage.startMs, stage.durationMs, job.durationMs)
  return h(
    'a.time',
    { href: stageLink(job, stage.id), 'aria-current': isShown ? 'true' : undefined },
    h(
      'span.name',
      {},
      h('span.muted', {}, `${stage.id} `),
      flowOf(stage),
      state,
      stage.state !== 'succeeded' && badge(stage.state),
    ),
    h('span.track', { title: PLACES[placeOf(stage)] }, h(`span.bar.${placeOf(stage)}`, { style })),
    h('span.number', {}, duration(stage.durationMs)),
    h('span.number.muted', {}, percent(stage.durationMs, job.durationMs)),
  )
}

function timesView(job, shown) {
  const legend = Object.entries(PLACES).map(([place, words]) => h(`span.key.${place}`, {}, words))
  const outside = h(
    'div.time.muted',
    { title: 'Planning, listing files, finishing shuffles and building the result' },
    h('span.name', {}, 'outside stages'),
    h('span'),
    h('span.number', {}, duration(job.outsideStagesMs)),
    h('span.number', {}, percent(job.outsideStagesMs, job.durationMs)),
  )
  const rows = job.stages.map((stage) => stageRow(job, stage, stage === shown))
  return section(
    'Time by stage',
    h('span.legend', {}, legend),
    h('div.times', { 'data-scroll': `times ${job.id} ${shown.id}` }, rows, outside),
    job.omittedStages > 0 && h('p.note', {}, `${plural(job.omittedStages, 'quick stage')} no longer kept.`),
  )
}

/** The stage that was asked for, or else the one most worth a look. */
function stageToShow({ stages }, id) {
  return (
    stages.find((stage) => stage.id === id) ??
    stages.findLast(({ state }) => state === 'failed' || state === 'running') ??
    stages.toSorted((a, b) => b.durationMs - a.durationMs)[0]
  )
}

export function jobView(job, stageId) {
  const stage = stageToShow(job, stageId)
  return [
    titleView(job),
    job.failure && failureView(job),
    findingsView(job),
    stage && [timesView(job, stage), stageView(stage), graphView(job, stage)],
  ]
}
