// The synthetic inputs. Each has a size at scale 1, and a function that makes the source of its lines. Nothing here
// depends on the machine or the clock, so a name and a scale always give the same bytes.

const MB = 1e6

/** Numbers in [0, 1): a counter run through `scramble`, which is all that a benchmark needs. */
function randomSource(seed) {
  let counter = scramble(seed)
  const random = () => scramble(counter++) / 2 ** 32
  const below = (n) => Math.floor(random() * n)
  const pick = (items) => items[below(items.length)]
  const letters = (length) => String.fromCharCode(...Array.from({ length }, () => 97 + below(26)))
  return { random, below, pick, letters }
}

/** A one-to-one shuffle of the 32-bit numbers. */
function scramble(n) {
  let x = Math.imul(n ^ (n >>> 16), 0x7feb352d)
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b)
  return (x ^ (x >>> 16)) >>> 0
}

/** Picks the item of rank r with a chance in proportion to 1 / r. */
function zipf(items, random) {
  let total = 0
  const bounds = Float64Array.from(items, (_, rank) => {
    total += 1 / (rank + 1)
    return total
  })
  return () => {
    const point = random() * total
    let [low, high] = [0, items.length - 1]
    while (low < high) {
      const middle = (low + high) >>> 1
      if (bounds[middle] < point) low = middle + 1
      else high = middle
    }
    return items[low]
  }
}

function distinct(count, make) {
  const items = new Set()
  while (items.size < count) items.add(make(items.size))
  return [...items]
}

function words() {
  const { random, below, letters } = randomSource(1)
  // Common words are short, as in prose.
  const vocabulary = distinct(168_000, (rank) => letters(Math.round(1.7 + 0.8 * Math.log10(rank + 1) + 2 * random())))
  const word = zipf(vocabulary, random)
  return () => Array.from({ length: 6 + below(13) }, word).join(' ')
}

function measurements() {
  const { random, below, pick, letters } = randomSource(2)
  const names = distinct(413, (i) => {
    const accent = i % 25 === 0 ? pick(['é', 'ü', 'ã', 'ł']) : ''
    return letters(1).toUpperCase() + letters(2 + below(5)) + accent + letters(below(6))
  })
  const stations = names.map((name) => ({ name, mean: below(350) - 50 }))
  return () => {
    const { name, mean } = pick(stations)
    const tenths = Math.round(mean + 200 * (random() + random() + random() - 1.5))
    return `${name};${(tenths / 10).toFixed(1)}`
  }
}

function sales(scale, hotShare = 0) {
  const { random, below } = randomSource(3)
  const customers = Math.ceil(3e6 * scale)
  return () => `u${random() < hotShare ? 1_000_000 : below(customers)},${below(1000)}`
}

/** `oddShare` of the events have a lone surrogate in their status. Those are never paid, so the answer is the same. */
function events(oddShare = 0) {
  const { random, below, pick, letters } = randomSource(4)
  const countries = distinct(50, () => letters(2).toUpperCase())
  const tags = distinct(200, () => letters(4 + below(5)))
  let id = 0
  return () => {
    const chance = random()
    const unpaid = pick(['open', 'refunded', 'failed'])
    return JSON.stringify({
      id: id++,
      time: 1_700_000_000_000 + below(1e10),
      user: { id: below(1e6), name: `${pick(tags)} ${pick(tags)}` },
      country: pick(countries),
      status: chance < 0.4 ? 'paid' : chance < 1 - oddShare ? unpaid : `${unpaid}\ud800`,
      amount: below(100_000) / 100,
      tags: Array.from({ length: below(4) }, () => pick(tags)),
    })
  }
}

/** CSV with a header. The last field is quoted, and now and then holds a line break and quotes. */
function payments() {
  const { below, pick, letters } = randomSource(10)
  const countries = distinct(200, () => letters(3).toUpperCase())
  const notes = distinct(500, () => `${letters(3 + below(8))}, ${letters(3 + below(12))}`)
  let id = -1
  return () => {
    if (id++ < 0) return 'id,day,customer,country,status,amount,note'
    const [day, status] = [`2024-0${1 + below(9)}-1${below(9)}`, pick(['paid', 'paid', 'failed', 'open'])]
    const note = below(20) > 0 ? pick(notes) : `${pick(notes)}\n""${letters(4)}""`
    return `${id},${day},c${below(1e6)},${pick(countries)},${status},${below(100_000) / 100},"${note}"`
  }
}

const userCount = (scale) => Math.ceil(1e6 * scale)
/** Distinct, sparse and below 2 ** 31. */
const userId = (user) => Math.imul(user, 0x2f0b4c47) & 0x7fffffff

function users() {
  const { below } = randomSource(5)
  let user = 0
  return () => `${userId(user++)},${18 + below(70)}`
}

/** One order in eleven is from no known user. */
function orders(scale, hotShare = 0) {
  const { random, below } = randomSource(6)
  let order = 0
  return () => `${order++},${userId(random() < hotShare ? 0 : below(1.1 * userCount(scale)))},${below(1000)}`
}

/** No key repeats, so there is one sorted order. */
function records() {
  const { below, pick, letters } = randomSource(7)
  const notes = distinct(5000, () => letters(15 + below(12)))
  let record = 0
  return () => `${letters(5)}${scramble(record++).toString(36).padStart(7, '0')},${below(100_000)},${pick(notes)}`
}

function accessLog() {
  const { random, below, pick, letters } = randomSource(8)
  const paths = distinct(
    1000,
    () => `/${letters(3 + below(5))}/${letters(4 + below(12))}${pick(['', '.html', '.png'])}`,
  )
  const path = zipf(paths, random)
  const agents = ['Mozilla/5.0 (X11; Linux x86_64) Gecko/20100101 Firefox/128.0', 'curl/8.5.0', 'Mozilla/5.0 (iPhone)']
  const two = (n) => String(below(n)).padStart(2, '0')
  return () => {
    const time = `${10 + below(19)}/Mar/2024:${two(24)}:${two(60)}:${two(60)} +0000`
    const request = `${random() < 0.85 ? 'GET' : 'POST'} ${path()} HTTP/1.1`
    const status = random() < 0.8 ? 200 : pick([301, 304, 404, 500])
    return `192.0.2.${below(256)} - - [${time}] "${request}" ${status} ${below(50_000)} "-" "${pick(agents)}"`
  }
}

function uniqueKeys() {
  const { below } = randomSource(9)
  let key = 0
  return () => `u${scramble(key++)},${below(1000)}`
}

export const uniqueKeyCount = (scale) => Math.ceil(20e6 * scale)

/** A file ends once it has `bytes` times the scale, or `lines(scale)` lines. */
export const DATASETS = {
  words: { bytes: 85 * MB, source: words },
  measurements: { bytes: 121 * MB, source: measurements },
  sales: { bytes: 75 * MB, source: sales },
  skewedSales: { bytes: 75 * MB, source: (scale) => sales(scale, 0.9) },
  events: { lines: (scale) => 770_000 * scale, source: () => events() },
  oddEvents: { lines: (scale) => 770_000 * scale, source: () => events(0.01) },
  payments: { bytes: 100 * MB, source: payments },
  users: { lines: userCount, source: users },
  orders: { bytes: 86 * MB, source: orders },
  skewedOrders: { bytes: 86 * MB, source: (scale) => orders(scale, 0.9) },
  records: { bytes: 100 * MB, source: records },
  accessLog: { bytes: 100 * MB, source: accessLog },
  uniqueKeys: { lines: uniqueKeyCount, source: uniqueKeys },
}
