// One stage: its figures, its functions and its tasks.

import { extent, h, section, table } from './dom.mjs'
import { badge, bytes, count, duration, flowOf, PLACES, percent, placeOf, plural, prose, site } from './words.mjs'

function figure(name, value, note, isWarning = false) {
  return h(isWarning ? 'div.warning' : 'div', {}, h('dt', {}, name), h('dd', {}, h('b', {}, value), note))
}

function figuresView(stage) {
  const { skew, fellBack, recordsIn, spilledBytes, finishedTasks, totalTasks, retries } = stage
  const tasks = finishedTasks === totalTasks ? count(totalTasks) : `${count(finishedTasks)} of ${count(totalTasks)}`
  const retried = retries > 0 ? `, ${count(retries)} retried` : ''
  return h(
    'dl.figures',
    {},
    figure('Tasks', tasks, plural(stage.partitions, 'partition') + retried, retries > 0),
    figure('Records in', count(recordsIn), bytes(stage.bytesIn)),
    figure('Records out', count(stage.recordsOut), bytes(stage.bytesOut)),
    figure('Fell back', count(fellBack), `${percent(fellBack, recordsIn)} of records`, fellBack > 0),
    stage.dropped > 0 && figure('Dropped', count(stage.dropped), 'malformed records', true),
    figure('Spilled', bytes(spilledBytes), null, spilledBytes > 0),
    skew && figure('Slowest task', duration(skew.slowest.durationMs), `median ${duration(skew.median.durationMs)}`),
  )
}

/** Takes off the indentation that a function's later lines have from its place in the file. */
function dedented(source) {
  const [first, ...rest] = source.split('\n')
  const indent = Math.min(...rest.filter((line) => line.trim() !== '').map((line) => line.search(/\S/)))
  return [first, ...rest.map((line) => line.slice(indent))].join('\n')
}

function functionsView(stage) {
  const { functions, omittedFunctions } = stage
  if (functions.length === 0) return h('p.note', {}, 'None of your functions runs in this stage.')
  const noteOn = ({ place, fellBack }) => {
    if (place === 'worker' && placeOf(stage) === 'driver') return 'The stage was small, so it stayed on the driver.'
    return fellBack > 0 && `${plural(fellBack, 'input record')} fell back to JavaScript here.`
  }
  const rows = functions.map((f) => [
    [h('b', {}, f.operation), ' ', site(f.site)],
    h('pre', {}, dedented(f.source)),
    [badge(f.place), ' ', f.reason !== null && prose(f.reason), h('div.muted', {}, noteOn(f))],
  ])
  return [
    h('div.functions', {}, table(['Function', 'Source', 'Where it ran, and why'], rows)),
    omittedFunctions > 0 && h('p.note', {}, `${plural(omittedFunctions, 'more function')} not shown.`),
  ]
}

function taskView(task, stage) {
  const records = task.isFinished
    ? `${count(task.recordsIn)} records in, ${count(task.recordsOut)} out`
    : 'not finished'
  return h(`span.bar.${task.place}${task.isFinished ? '' : '.unfinished'}`, {
    title: `Partition ${task.partition}: ${duration(task.durationMs)}, ${PLACES[task.place]}, ${records}`,
    style: extent(task.startMs, task.durationMs, stage.durationMs),
  })
}

function timelineView(stage) {
  const { tasks, finishedTasks, durationMs } = stage
  if (tasks.length === 0) return null
  const lanes = []
  for (const task of tasks) {
    lanes[task.lane] ??= h('div.track')
    lanes[task.lane].append(taskView(task, stage))
  }
  const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) => h('span', {}, duration(share * durationMs)))
  const isSampled = tasks.length < finishedTasks
  return [
    h(
      'h3.caption',
      {},
      isSampled ? `Tasks: a sample of ${tasks.length}, with the slowest` : 'Tasks, a row for each thread',
    ),
    h(lanes.length > 8 ? 'div.timeline.dense' : 'div.timeline', {}, lanes, h('div.ticks', {}, ticks)),
  ]
}

export function stageView(stage) {
  const title = `Stage ${stage.id}: ${flowOf(stage)}`
  return section(title, site(stage.site), figuresView(stage), functionsView(stage), timelineView(stage))
}
