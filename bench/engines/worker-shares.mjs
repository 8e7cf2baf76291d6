// What each hand-written thread does with its share of the file. Fields are cut straight out of the chunk, with no
// line, array or pair in between, and a record costs one Map look-up. With the setting `lambdas`, lines are split as
// pairdd's jobs split them, so that the same user code is timed.

import { join as joinPath } from 'node:path'
import { chunksOf, forEachLine, writeLines } from './lines.mjs'

/** A Map from each key to where its numbers are in one typed array. */
export class Table {
  slots = new Map()
  values = new Float64Array(1024)

  constructor(...initial) {
    this.initial = initial
  }

  /** May replace `values`. */
  slotOf(key) {
    return this.slots.get(key) ?? this.#insert(key)
  }

  add(key, value) {
    const slot = this.slotOf(key)
    this.values[slot] += value
  }

  #insert(key) {
    const { initial } = this
    const slot = this.slots.size * initial.length
    if (slot + initial.length > this.values.length) {
      const larger = new Float64Array(2 * this.values.length)
      larger.set(this.values)
      this.values = larger
    }
    for (let i = 0; i < initial.length; i++) this.values[slot + i] = initial[i]
    this.slots.set(key, slot)
    return slot
  }
}

/** Calls `f(key, number)` for each line of two fields. */
function forEachPair(path, separator, f, part, parts, setting) {
  if (setting === 'lambdas') {
    const record = (line) => {
      const [key, number] = line.split(separator)
      f(key, Number(number))
    }
    return forEachLine(path, record, part, parts)
  }
  for (const text of chunksOf(path, part, parts)) {
    for (let start = 0; start < text.length; ) {
      const middle = text.indexOf(separator, start)
      const end = text.indexOf('\n', middle)
      f(text.slice(start, middle), Number(text.slice(middle + 1, end)))
      start = end + 1
    }
  }
}

function wordCount({ inputs: [words], setting }, part, parts) {
  const counts = new Table(0)
  if (setting === 'lambdas') {
    const record = (line) => {
      for (const word of line.split(' ')) counts.add(word, 1)
    }
    forEachLine(words, record, part, parts)
    return counts
  }
  for (const text of chunksOf(words, part, parts)) {
    for (let start = 0, end = 0; end < text.length; end++) {
      const unit = text.charCodeAt(end)
      if (unit !== 32 && unit !== 10) continue
      counts.add(text.slice(start, end), 1)
      start = end + 1
    }
  }
  return counts
}

function maxByKey({ inputs: [measurements], setting }, part, parts) {
  const maxima = new Table(-Infinity)
  const record = (station, temperature) => {
    const slot = maxima.slotOf(station)
    if (temperature > maxima.values[slot]) maxima.values[slot] = temperature
  }
  forEachPair(measurements, ';', record, part, parts, setting)
  return maxima
}

function sumByKey({ inputs: [sales], setting }, part, parts) {
  const sums = new Table(0)
  forEachPair(sales, ',', (customer, amount) => sums.add(customer, amount), part, parts, setting)
  return sums
}

function jsonLines({ inputs: [events] }, part, parts) {
  const sums = new Table(0)
  const record = (line) => {
    const event = JSON.parse(line)
    if (event.status === 'paid') sums.add(event.country, event.amount)
  }
  forEachLine(events, record, part, parts)
  return sums
}

function realText({ inputs: [path] }, part, parts) {
  const counts = new Table(0)
  for (const text of chunksOf(path, part, parts)) {
    for (const word of text.toLowerCase().match(/\w+/g) ?? []) counts.add(word, 1)
  }
  return counts
}

function oneBillionRows({ inputs: [measurements] }, part, parts) {
  const stations = new Table(Infinity, -Infinity, 0, 0)
  const record = (station, temperature) => {
    const slot = stations.slotOf(station)
    const { values } = stations
    if (temperature < values[slot]) values[slot] = temperature
    if (temperature > values[slot + 1]) values[slot + 1] = temperature
    values[slot + 2] += temperature
    values[slot + 3]++
  }
  forEachPair(measurements, ';', record, part, parts)
  return stations
}

function accessLog({ inputs: [log] }, part, parts) {
  const sums = new Table(0)
  const record = (line) => {
    const match = /^\S+ \S+ \S+ \[[^\]]+\] "GET (\S+) [^"]*" 200 (\d+)/.exec(line)
    if (match !== null) sums.add(match[1], Number(match[2]))
  }
  forEachLine(log, record, part, parts)
  return sums
}

/** Every thread reads all the users, which costs less than sending a Map across. */
function join({ inputs: [orders, users] }, part, parts) {
  const ages = new Map()
  forEachPair(users, ',', (user, age) => ages.set(Number(user), age))
  let [count, sum] = [0, 0]
  for (const text of chunksOf(orders, part, parts)) {
    for (let start = 0; start < text.length; ) {
      const first = text.indexOf(',', start)
      const second = text.indexOf(',', first + 1)
      const end = text.indexOf('\n', second)
      const age = ages.get(Number(text.slice(first + 1, second)))
      if (age !== undefined) {
        count++
        sum += Number(text.slice(second + 1, end)) * age
      }
      start = end + 1
    }
  }
  return [count, sum]
}

/**
 * Every thread reads the whole file and keeps its range of a sample, so nothing crosses threads. It deals lines into
 * buckets by their first two characters, since many small sorts stay in cache. The key leads the line.
 */
function sort({ inputs: [records], output }, part, parts) {
  const prefixOf = (line) => (line.charCodeAt(0) << 7) | line.charCodeAt(1)
  const [first] = chunksOf(records)
  const sample = Uint32Array.from(first.trimEnd().split('\n'), prefixOf).sort()
  const bound = (share) => (share === 0 ? 0 : (sample[Math.floor((sample.length * share) / parts)] ?? 1 << 14))
  const [low, high] = [bound(part), bound(part + 1)]
  const buckets = Array.from({ length: high - low }, () => [])
  forEachLine(records, (line) => {
    const prefix = prefixOf(line)
    if (prefix >= low && prefix < high) buckets[prefix - low].push(line)
  })
  const lines = [].concat(...buckets.map((bucket) => bucket.sort()))
  writeLines(joinPath(output, `part-${String(part).padStart(5, '0')}`), lines)
}

export const SHARES = { wordCount, maxByKey, sumByKey, jsonLines, realText, oneBillionRows, accessLog, join, sort }
