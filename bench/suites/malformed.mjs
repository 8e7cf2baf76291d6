// What bad records cost: each reader on a clean file, and on the same file with one line in a hundred cut short.
//
// With PAIRDD_BASELINE set to the directory of another build, the clean files are also read by that one. This file is
// also the script that times one read, in a process of its own.

import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { DATA_DIRECTORY } from '../data.mjs'
import { atMost, milliseconds, under } from '../report.mjs'

export const title = 'Malformed records'

const SCRIPT = fileURLToPath(import.meta.url)
const DEFAULT_RUNS = 5
const ROWS = 1_500_000
/** Runs of one build differ by about this much. */
const NOISE = 1.05

const amount = (n) => ((n * 7919) % 100_000) / 100
const time = (n) => new Date(1.9e12 + n * 1000).toISOString()
const csv = (sc, path, mode) => sc.csvFile(path, { ...mode, columns: { amount: 'number', at: 'date' } })
const total = (rows) =>
  rows
    .filter((row) => row.amount > 10)
    .map((row) => row.amount)
    .sum()

const FORMATS = {
  csv: {
    title: 'CSV',
    header: 'id,at,city,note,amount\n',
    line: (n) => `${n},${time(n)},city ${n % 97},a note on order ${n},${amount(n)}`,
    job: (...args) => total(csv(...args)),
  },
  quoted: {
    title: 'CSV with quotes and CRLF',
    header: 'id,at,city,note,amount\r\n',
    line: (n) => `${n},${time(n)},"city ${n % 97}","a note, on order ${n}",${amount(n)}\r`,
    job: (...args) => total(csv(...args)),
  },
  json: {
    title: 'JSON Lines',
    header: '',
    line: (n) => JSON.stringify({ id: n, at: time(n), user: { city: `city ${n % 97}` }, amount: amount(n) }),
    job: (sc, path, mode) => total(sc.jsonFile(path, mode)),
  },
  text: {
    title: 'Text, with bad bytes',
    header: '',
    line: (n) => `${time(n)} INFO order ${n} of ${amount(n)} went to city ${n % 97}`,
    damage: (line) => `${line}\xff`,
    job: (sc, path, mode) =>
      sc
        .textFile(path, mode)
        .filter((line) => typeof line === 'string' && line.includes('city 7'))
        .count(),
  },
}

const CASES = {
  baseline: { isDamaged: false },
  clean: { isDamaged: false },
  dropMalformed: { isDamaged: true, options: { mode: 'dropMalformed' } },
  permissive: { isDamaged: true, options: { mode: 'permissive' } },
}

function ensureFile(format, isDamaged, rows) {
  const path = join(DATA_DIRECTORY, `orders-${format}-${isDamaged ? 'damaged' : 'clean'}-${rows}.txt`)
  if (existsSync(path)) return path
  const { header, line, damage = (text, n) => text.slice(0, 1 + (n % 37)) } = FORMATS[format]
  const lines = Array.from({ length: rows }, (_, n) => (isDamaged && n % 100 === 50 ? damage(line(n), n) : line(n)))
  mkdirSync(DATA_DIRECTORY, { recursive: true })
  writeFileSync(`${path}.partial`, `${header}${lines.join('\n')}\n`, { encoding: 'latin1', flush: true })
  renameSync(`${path}.partial`, path)
  return path
}

export function run({ scale, runs = DEFAULT_RUNS, threads }) {
  const baseline = process.env.PAIRDD_BASELINE
  const names = Object.keys(CASES).filter((name) => name !== 'baseline' || baseline)
  const [rows, targets] = [[], []]
  for (const [format, { title }] of Object.entries(FORMATS)) {
    const samples = Object.fromEntries(names.map((name) => [name, []]))
    // They take turns, so that a slow spell of the machine falls on all of them.
    for (let round = 0; round < runs; round++) {
      for (const name of names) {
        const path = ensureFile(format, CASES[name].isDamaged, Math.ceil(ROWS * scale))
        const job = { format, name, path, threads, library: name === 'baseline' ? baseline : '../..' }
        const flags = ['--no-warnings', SCRIPT, JSON.stringify(job)]
        samples[name].push(JSON.parse(execFileSync(process.execPath, flags, { encoding: 'utf8' })))
      }
    }
    for (const [one, other] of [
      ['baseline', 'clean'],
      ['dropMalformed', 'permissive'],
    ]) {
      if (samples[one] && samples[one][0].answer !== samples[other][0].answer) {
        throw new Error(`On ${title}, ${one} and ${other} disagree`)
      }
    }
    // These scans are so short that only their best times are steady.
    const ms = (name) => Math.min(...samples[name].map((sample) => sample.ms))
    rows.push([title, ...names.map((name) => milliseconds(ms(name)))])
    if (baseline) targets.push(atMost(`${title}: time against the baseline`, ms('clean') / ms('baseline'), NOISE))
    for (const mode of ['dropMalformed', 'permissive']) {
      targets.push(under(`${title}: time of ${mode} against a clean file`, ms(mode) / ms('clean'), 1.2))
    }
  }
  return { cells: [], tables: [{ title: 'Best time of a scan', header: ['', ...names], rows }], targets }
}

async function timeHere({ format, name, path, threads, library }) {
  const { SparkContext } = createRequire(import.meta.url)(library)
  const sc = new SparkContext({ master: `local[${threads}]` })
  // The first run loads the engine and brings the file into the page cache.
  const times = []
  let answer
  for (let round = 0; round < 3; round++) {
    const start = performance.now()
    answer = await FORMATS[format].job(sc, path, CASES[name].options)
    times.push(performance.now() - start)
  }
  console.log(JSON.stringify({ answer, ms: Math.min(...times) }))
  await sc.stop()
}

if (process.argv[1] === SCRIPT) await timeHere(JSON.parse(process.argv[2]))
