// Jobs on nested events in JSON Lines.

import { quoted } from '../sql.mjs'

export const input = 'events'
export const table = (path) =>
  `read_ndjson(${quoted(path)}, columns = {id: 'BIGINT', time: 'BIGINT', user: 'STRUCT(id INTEGER, name VARCHAR)',
     country: 'VARCHAR', status: 'VARCHAR', amount: 'DOUBLE', tags: 'VARCHAR[]'})`

function* pairsOf(items) {
  for (let i = 0; i < items.length; i++) {
    for (let j = i + 1; j < items.length; j++) yield [items[i], items[j]]
  }
}

const initials = (name) =>
  name
    .split(' ')
    .map((part) => part[0].toUpperCase())
    .join('')

export const jobs = {
  'revenue by day': {
    run: (sc, path) =>
      sc
        .jsonFile(path)
        .filter((event) => event.status === 'paid')
        .map((event) => [new Date(event.time).toISOString().slice(0, 10), event.amount])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT (epoch_ms(time)::DATE)::VARCHAR, sum(amount) FROM ${t} WHERE status = 'paid' GROUP BY 1`,
  },
  'first event by country': {
    run: (sc, path) =>
      sc
        .jsonFile(path)
        .keyBy((event) => event.country)
        .reduceByKey((a, b) => (b.time < a.time || (b.time === a.time && b.id < a.id) ? b : a))
        .mapValues((event) => event.user.name)
        .collect(),
    sql: (t) => `SELECT country, arg_min("user".name, time * 4000000 + id % 4000000) FROM ${t} GROUP BY 1`,
  },
  'tags that go together': {
    run: (sc, path) =>
      sc
        .jsonFile(path)
        .flatMap((event) => pairsOf([...new Set(event.tags)].sort()))
        .map(([a, b]) => [`${a} ${b}`, 1])
        .reduceByKey((a, b) => a + b)
        .filter(([, count]) => count > 55)
        .collect(),
    sql: (t) => `SELECT a || ' ' || b, count(*) FROM (SELECT a, unnest(own) AS b FROM
      (SELECT unnest(own) AS a, own FROM (SELECT list_distinct(tags) AS own FROM ${t} WHERE len(tags) > 1)))
      WHERE a < b GROUP BY a, b HAVING count(*) > 55`,
  },
  'spending by initials': {
    run: (sc, path) =>
      sc
        .jsonFile(path)
        .map((event) => {
          event.initials = initials(event.user.name)
          return event
        })
        .map((event) => [event.initials, event.amount])
        .reduceByKey((a, b) => a + b)
        .collect(),
    sql: (t) => `SELECT upper("user".name[1] || split_part("user".name, ' ', 2)[1]), sum(amount) FROM ${t} GROUP BY 1`,
  },
  'refunds by weekday': {
    run: (sc, path) =>
      sc
        .jsonFile(path)
        .filter(({ status }) => status === 'refunded')
        .map(({ time, amount }) => {
          const amounts = new Array(7).fill(0)
          amounts[new Date(time).getUTCDay()] = amount
          return amounts
        })
        .reduce((a, b) => a.map((amount, day) => amount + b[day]))
        .then((totals) => [...totals.entries()]),
    sql: (t) => `SELECT dayofweek(epoch_ms(time)), sum(amount) FROM ${t} WHERE status = 'refunded' GROUP BY 1`,
  },
}
