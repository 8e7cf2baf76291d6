// What is around the job on show: the header, the list of jobs, and what the context holds.

import { extent, h, section, table } from './dom.mjs'
import { badge, bytes, count, duration, number, plural, site } from './words.mjs'

export function contextView({ appName, master, threads, memory }, isLive) {
  const { residentBytes, budgetBytes, spilledBytes } = memory
  const used = extent(0, Math.min(residentBytes, budgetBytes), budgetBytes)
  return [
    h('a.brand', { href: '#' }, h('img', { src: 'icon.svg', alt: '' }), 'pairdd'),
    h('span.app', {}, appName),
    h('span.muted', {}, `${master}, ${plural(threads, 'thread')}`),
    h(
      'span.memory',
      { title: 'Shuffled and cached data in memory, against pairdd.memory' },
      h('span.track', {}, h('span.bar', { style: used })),
      `${bytes(residentBytes)} of ${bytes(budgetBytes)}`,
      spilledBytes > 0 && `, ${bytes(spilledBytes)} spilled`,
    ),
    h('a', { href: 'api/status' }, 'JSON'),
    isLive ? badge('live') : badge('disconnected'),
  ]
}

function jobRow(job, longest, isShown) {
  const name = h('span.name', {}, h('span.muted', {}, `${job.id} `), job.description ?? job.action)
  const notes = job.findings.length > 0 && h('span.badge.warning', {}, plural(job.findings.length, 'finding'))
  return h(
    'a.job',
    { href: `#job=${job.id}`, 'aria-current': isShown ? 'true' : undefined },
    h('div', {}, name, h('span.number', {}, duration(job.durationMs))),
    h('div', {}, site(job.site), job.state === 'succeeded' ? notes : badge(job.state)),
    h('span.track', {}, h('span.bar', { style: extent(0, job.durationMs, longest) })),
  )
}

export function jobListView(jobs, omitted, shownId, isFollowing) {
  const longest = Math.max(0, ...jobs.map((job) => job.durationMs))
  return [
    h('div.heading', {}, h('h2', {}, 'Jobs'), !isFollowing && h('a', { href: '#' }, 'Follow the latest')),
    jobs.toReversed().map((job) => jobRow(job, longest, job.id === shownId)),
    omitted > 0 && h('p.note', {}, `${plural(omitted, 'older job')} no longer kept.`),
  ]
}

export function holdingsView(cached, accumulators) {
  const cachedRows = cached.map((rdd) => [
    [h('b', {}, rdd.name ?? `RDD ${rdd.rdd}`), h('div.muted', {}, `${rdd.operation} at `, site(rdd.site))],
    rdd.level,
    count(rdd.partitions),
    bytes(rdd.memoryBytes),
    bytes(rdd.diskBytes),
  ])
  const totals = accumulators.map(({ name, value }) => [
    h('b', {}, name),
    typeof value === 'number' ? number(value) : h('code', {}, value),
  ])
  return [
    cached.length > 0 &&
      section('Cached RDDs', null, table(['RDD', 'Level', '#Partitions', '#In memory', '#On disk'], cachedRows)),
    totals.length > 0 && section('Accumulators', null, table(['Name', 'Value'], totals)),
  ]
}
