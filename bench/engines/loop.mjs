// What one would write first: one thread, one loop and a Map.

import { forEachLine, summary, writeLines } from './lines.mjs'

function add(sums, key, value) {
  sums.set(key, (sums.get(key) ?? 0) + value)
}

export function wordCount({ inputs: [words] }) {
  const counts = new Map()
  forEachLine(words, (line) => {
    for (const word of line.split(' ')) add(counts, word, 1)
  })
  return summary(counts.values())
}

export function maxByKey({ inputs: [measurements] }) {
  const maxima = new Map()
  forEachLine(measurements, (line) => {
    const [station, temperature] = line.split(';')
    maxima.set(station, Math.max(maxima.get(station) ?? -Infinity, Number(temperature)))
  })
  return [...maxima]
}

export function sumByKey({ inputs: [sales] }) {
  const sums = new Map()
  forEachLine(sales, (line) => {
    const [customer, amount] = line.split(',')
    add(sums, customer, Number(amount))
  })
  return summary(sums.values())
}

export function jsonLines({ inputs: [events] }) {
  const sums = new Map()
  forEachLine(events, (line) => {
    const event = JSON.parse(line)
    if (event.status === 'paid') add(sums, event.country, event.amount)
  })
  return [...sums]
}

export function realText({ inputs: [text] }) {
  const counts = new Map()
  forEachLine(text, (line) => {
    for (const word of line.toLowerCase().split(/\W+/)) if (word !== '') add(counts, word, 1)
  })
  return summary(counts.values())
}

export function oneBillionRows({ inputs: [measurements] }) {
  const stations = new Map()
  forEachLine(measurements, (line) => {
    const [station, text] = line.split(';')
    const temperature = Number(text)
    const seen = stations.get(station)
    if (seen === undefined) {
      stations.set(station, { min: temperature, max: temperature, sum: temperature, count: 1 })
    } else {
      seen.min = Math.min(seen.min, temperature)
      seen.max = Math.max(seen.max, temperature)
      seen.sum += temperature
      seen.count++
    }
  })
  return [...stations].map(([station, { min, max, sum, count }]) => [station, min, sum / count, max])
}

export function accessLog({ inputs: [log] }) {
  const sums = new Map()
  forEachLine(log, (line) => {
    const match = line.match(/^\S+ \S+ \S+ \[[^\]]+\] "GET (\S+) [^"]*" 200 (\d+)/)
    if (match !== null) add(sums, match[1], Number(match[2]))
  })
  return [...sums]
}

export function join({ inputs: [orders, users] }) {
  const ages = new Map()
  forEachLine(users, (line) => {
    const [user, age] = line.split(',')
    ages.set(Number(user), Number(age))
  })
  let [count, sum] = [0, 0]
  forEachLine(orders, (line) => {
    const [, user, amount] = line.split(',')
    const age = ages.get(Number(user))
    if (age === undefined) return
    count++
    sum += Number(amount) * age
  })
  return [[count, sum]]
}

export function sort({ inputs: [records], output }) {
  const lines = []
  forEachLine(records, (line) => lines.push(line))
  // The key leads the line and has a fixed width.
  writeLines(output, lines.sort())
}
