// Jobs on an access log in the combined format.

import { linesOf } from '../sql.mjs'

const LINE = /^(\S+) \S+ \S+ \[([^\]]+)\] "(\w+) (\S+) [^"]*" (\d{3}) (\d+) "[^"]*" "([^"]*)"$/
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec']

function parseTime(stamp) {
  const [day, month, year, hour, minute, second] = stamp.split(/[/: ]/)
  return new Date(Date.UTC(+year, MONTHS.indexOf(month), +day, +hour, +minute, +second))
}

class Request {
  constructor(line) {
    const match = LINE.exec(line)
    if (!match) throw new Error(`Not a request: ${line}`)
    this.client = match[1]
    this.stamp = match[2]
    this.method = match[3]
    this.path = match[4]
    this.status = Number(match[5])
    this.bytes = Number(match[6])
    this.agent = match[7]
  }

  get failed() {
    return this.status >= 400
  }
}

const BROWSERS = [
  { name: 'firefox', marker: 'Firefox/' },
  { name: 'mobile', marker: 'iPhone' },
]

function browserOf(agent) {
  for (const { name, marker } of BROWSERS) {
    if (agent.includes(marker)) return name
  }
  return 'other'
}

const requests = (sc, path) => sc.textFile(path).map((line) => new Request(line))

const requestsSql = (lines) => `(
  SELECT r.client, strptime(r.stamp[:20], '%d/%b/%Y:%H:%M:%S') AS at_time, r.method, r.path,
    r.status::INTEGER AS status, r.bytes::INTEGER AS bytes, r.agent
  FROM (SELECT regexp_extract(line, '${LINE.source}',
    ['client', 'stamp', 'method', 'path', 'status', 'bytes', 'agent']) AS r FROM ${lines}))`

export const input = 'accessLog'
export const table = (path) => requestsSql(linesOf(path))

export const jobs = {
  'failure rate by hour': {
    run: (sc, path) =>
      requests(sc, path)
        .map((request) => [parseTime(request.stamp).getUTCHours(), { all: 1, failed: request.failed ? 1 : 0 }])
        .reduceByKey((a, b) => ({ all: a.all + b.all, failed: a.failed + b.failed }))
        .mapValues(({ all, failed }) => failed / all)
        .collect(),
    sql: (t) => `SELECT hour(at_time), avg((status >= 400)::INTEGER) FROM ${t} GROUP BY 1`,
  },
  'bytes by browser': {
    run: (sc, path) =>
      requests(sc, path)
        .map(({ agent, bytes }) => [browserOf(agent), bytes])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (
      t,
    ) => `SELECT CASE WHEN contains(agent, 'Firefox/') THEN 'firefox' WHEN contains(agent, 'iPhone') THEN 'mobile'
      ELSE 'other' END, sum(bytes) FROM ${t} GROUP BY 1`,
  },
  'distinct clients by path': {
    run: (sc, path) =>
      requests(sc, path)
        .map((request) => [request.path, request.client])
        .aggregateByKey(
          new Set(),
          (clients, client) => clients.add(client),
          (a, b) => new Set([...a, ...b]),
        )
        .mapValues((clients) => clients.size)
        .collect(),
    sql: (t) => `SELECT path, count(DISTINCT client) FROM ${t} GROUP BY 1`,
  },
  'histogram of sizes': {
    run: (sc, path) =>
      requests(sc, path)
        .filter((request) => request.bytes > 0)
        .map((request) => [Math.floor(Math.log2(request.bytes)), 1])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT floor(log2(bytes)), count(*) FROM ${t} WHERE bytes > 0 GROUP BY 1`,
  },
  'longest pause by client': {
    run: (sc, path) =>
      requests(sc, path)
        .map((request) => [request.client, parseTime(request.stamp).getTime()])
        .groupByKey()
        .mapValues((times) => {
          times.sort((a, b) => a - b)
          let longest = 0
          for (let i = 1; i < times.length; i++) longest = Math.max(longest, times[i] - times[i - 1])
          return longest
        })
        .collect(),
    sql: (t) => `SELECT client, coalesce(max(pause), 0) FROM (SELECT client,
      ms - lag(ms) OVER (PARTITION BY client ORDER BY ms) AS pause
      FROM (SELECT client, epoch_ms(at_time) AS ms FROM ${t})) GROUP BY 1`,
  },
}
