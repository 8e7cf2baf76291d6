// The benchmark's command line. docs/benchmarks.md describes the method.

import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { DATA_DIRECTORY } from './data.mjs'
import { PEERS } from './peers.mjs'
import { publish } from './publish.mjs'
import { markdownOf } from './report.mjs'
import { ENGINES, WORKLOADS } from './workloads.mjs'

const SUITES = [
  'everyday',
  'compare',
  'startup',
  'keys',
  'rules',
  'costs',
  'malformed',
  'scaling',
  'memory',
  'page',
  'spark',
  'cluster',
  'plan',
  'cassandra',
  'hbase',
]

const USAGE = `Usage: npm run bench -- [options]
  --suite A,B      ${SUITES.join(', ')} or all (default: compare,startup)
  --workloads A,B  only these: ${Object.keys(WORKLOADS).join(', ')}
  --engines A,B    only these: ${Object.keys(ENGINES).join(', ')}
  --scale X        multiplies the size of every input (default: 1, about 100 MB)
  --runs N         runs of each job (default: 3, or 1 for a job that takes over 4 s)
  --threads N      threads for each engine (default: one for each core)
  --text FILE      real text to use in place of Debian's dict-gcide
  --json FILE      where the results go (default: bench/data/results.json)
  --publish        also write them to bench/results.json, docs/benchmarks.md and docs/benchmarks.svg`

function parseCommandLine() {
  const valued = ['suite', 'workloads', 'engines', 'scale', 'runs', 'threads', 'text', 'json']
  const { values } = parseArgs({
    options: {
      ...Object.fromEntries(valued.map((name) => [name, { type: 'string' }])),
      publish: { type: 'boolean' },
      help: { type: 'boolean' },
    },
  })
  const list = (flag, known) => {
    const names = values[flag]?.split(',')
    const unknown = names?.find((name) => !known.includes(name))
    if (unknown !== undefined) throw new Error(`--${flag} has no choice called ${JSON.stringify(unknown)}`)
    return names
  }
  const only = (names) => (offered) => offered.filter((name) => names?.includes(name) ?? true)
  const positive = (flag, kind, isValid) => {
    if (values[flag] === undefined) return undefined
    const number = Number(values[flag])
    if (!(number > 0 && isValid(number))) throw new Error(`--${flag} takes a ${kind} above 0, not ${values[flag]}`)
    return number
  }
  if (values.text !== undefined && !existsSync(values.text)) throw new Error(`--text names no file: ${values.text}`)
  return {
    ...values,
    suites: values.suite === 'all' ? SUITES : (list('suite', SUITES) ?? ['compare', 'startup']),
    workloads: only(list('workloads', Object.keys(WORKLOADS))),
    engines: only(list('engines', Object.keys(ENGINES))),
    scale: positive('scale', 'number', Number.isFinite) ?? 1,
    runs: positive('runs', 'whole number', Number.isInteger),
    threads: positive('threads', 'whole number', Number.isInteger) ?? availableParallelism(),
    json: resolve(values.json ?? join(DATA_DIRECTORY, 'results.json')),
    /** The flags that bear on the figures, as typed. */
    typed: ['workloads', 'engines', 'scale', 'runs', 'threads', 'text']
      .filter((flag) => flag in values)
      .map((flag) => ` --${flag} ${flag === 'text' ? 'FILE' : values[flag]}`)
      .join(''),
  }
}

function describeSetup({ cells, software = [] }) {
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  const peers = Object.entries(PEERS).filter(([name]) => cells.some(({ engine }) => name.includes(engine)))
  const platform = [`${process.platform} ${process.arch}`, `Node ${process.versions.node}`]
  return [machine, ...platform, ...peers.map((peer) => peer.join(' ')), ...software].join(', ')
}

async function main(options) {
  const results = {}
  mkdirSync(dirname(options.json), { recursive: true })
  for (const name of options.suites) {
    const suite = await import(`./suites/${name}.mjs`)
    const result = await suite.run(options)
    const command = `npm run bench -- --suite ${name}${options.typed}`
    results[name] = { title: suite.title, command, setup: describeSetup(result), ...result }
    console.log(`\n${markdownOf(results[name])}\n`)
    writeFileSync(options.json, `${JSON.stringify(results, null, 2)}\n`)
    if (options.publish) publish(results, SUITES)
  }
  console.error(`The results are in ${options.json}`)
  // A missed target is a finding, and so is a peer that runs out of memory. A failure of pairdd's is a fault.
  const cells = Object.values(results).flatMap((result) => result.cells)
  if (cells.some(({ engine, failure }) => failure !== undefined && engine.startsWith('pairdd'))) process.exitCode = 1
}

let options
try {
  options = parseCommandLine()
} catch (error) {
  console.error(`${error.message}\n\n${USAGE}`)
  process.exit(2)
}
if (options.help) console.log(USAGE)
else await main(options)
