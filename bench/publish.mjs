// Makes a run's results the published ones. Suites that were not run keep their figures.

import { execSync } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { chartOf } from './chart.mjs'
import { markdownOf } from './report.mjs'

const RESULTS = new URL('results.json', import.meta.url)
const PAGE = new URL('../docs/benchmarks.md', import.meta.url)
const CHART = new URL('../docs/benchmarks.svg', import.meta.url)
const FIGURES = /(?<=<!-- results -->).*(?=<!-- \/results -->)/s

/** `order` lists the suites as the page shows them. */
export function publish(results, order) {
  const page = readFileSync(PAGE, 'utf8')
  if (!FIGURES.test(page)) throw new Error('docs/benchmarks.md has lost its <!-- results --> markers')
  const all = { ...(existsSync(RESULTS) && JSON.parse(readFileSync(RESULTS, 'utf8'))), ...results }
  writeFileSync(RESULTS, `${JSON.stringify(all, null, 2)}\n`)

  const blocks = order.filter((suite) => suite in all).map((suite) => markdownOf(all[suite]))
  if ('compare' in all) {
    writeFileSync(CHART, chartOf(all.compare.cells))
    blocks.unshift('![The time that each engine takes on each workload](benchmarks.svg)')
  }
  const updated = page.replace(FIGURES, () => `\n${blocks.join('\n\n')}\n`)
  writeFileSync(PAGE, updated)
  // These are committed, so they must pass the lint.
  execSync('npx --no biome format --write bench/results.json docs/benchmarks.*', {
    cwd: new URL('..', import.meta.url),
  })
}
