// Sums up a web server's log in the Common Log Format.
//
//   pairdd submit examples/access-log.mts [PATH]

import { fileURLToPath } from 'node:url'
import { SparkContext } from 'pairdd'

interface Request {
  client: string
  page: string
  status: number
  bytes: number
}

const LINE = /^(\S+) \S+ \S+ \[[^\]]+\] "\S+ ([^ ?]+)[^"]*" (\d{3}) (\d+|-)/

/** The request on a line, or none if the line is damaged. */
function parse(line: string): Request[] {
  const match = LINE.exec(line)
  if (!match) return []
  const [, client, page, status, bytes] = match
  return [{ client, page, status: Number(status), bytes: bytes === '-' ? 0 : Number(bytes) }]
}

const sc = new SparkContext()
const lines = sc.textFile(process.argv[2] ?? fileURLToPath(new URL('data/access.log', import.meta.url)))
const requests = lines.flatMap(parse).cache()

const total = await requests.count()
const damaged = (await lines.count()) - total
const clients = await requests
  .map((request) => request.client)
  .distinct()
  .count()
console.log(`Requests: ${total}, clients: ${clients}, damaged lines: ${damaged}`)

const statuses = await requests
  .map((request) => [request.status, 1])
  .reduceByKey((a, b) => a + b)
  .sortByKey()
  .collect()
for (const [status, count] of statuses) console.log(`Status ${status}: ${count}`)

const heaviest = await requests
  .map((request) => [request.page, request.bytes])
  .reduceByKey((a, b) => a + b)
  .top(3, ([, bytes]) => bytes)
for (const [page, bytes] of heaviest) console.log(`${page}: ${bytes} bytes`)
