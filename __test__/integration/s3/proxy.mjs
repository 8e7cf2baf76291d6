// Stands between the engine and the S3 server, and misbehaves as it is told. It is a process of its own because
// listing files holds up the thread of the test.
//
// `<fault> <times> <pattern> [skipped]` applies a fault to the next requests whose method and URL match, after letting
// `skipped` of them pass. `log` changes nothing, and `wait` answers once the fault has struck. Each is answered with the
// requests since the last, as JSON.

import { createHash, createHmac } from 'node:crypto'
import { createServer, request } from 'node:http'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'

let rule = { fault: 'none', times: 0, pattern: /./, skipped: 0 }
let log = []

const refusal = (code, more = '') => `<Error><Code>${code}</Code>${more}</Error>`

function relay(answer, outgoing) {
  answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers))
}

function forward(incoming, outgoing, onAnswer = relay, body = incoming) {
  const { method, headers } = incoming
  const onward = request(process.argv[2] + incoming.url, { method, headers }, (answer) => onAnswer(answer, outgoing))
  onward.on('error', () => outgoing.destroy())
  Buffer.isBuffer(body) ? onward.end(body) : body.pipe(onward)
}

/** The server takes any signature. This checks those of the tests' usual key, as S3 would. */
function isWellSigned({ method, url, headers }) {
  const [, scope, names, signature] =
    /=DUMMYKEY\/(\S+\/s3\/\S+), SignedHeaders=(\S+), Signature=(\w+)/.exec(headers.authorization) ?? []
  if (!scope) return true
  const escaped = (text) =>
    encodeURIComponent(text).replace(/[!'()*]/g, (each) => `%${each.charCodeAt(0).toString(16).toUpperCase()}`)
  const [path, query] = url.split('?')
  const signed = names.split(';')
  const canonical = [
    method,
    decodeURIComponent(path).split('/').map(escaped).join('/'),
    Array.from(new URLSearchParams(query), (pair) => pair.map(escaped).join('='))
      .sort()
      .join('&'),
    signed.map((name) => `${name}:${headers[name]}\n`).join(''),
    names,
    headers['x-amz-content-sha256'],
  ]
  const digest = createHash('sha256').update(canonical.join('\n')).digest('hex')
  const steps = [...scope.split('/'), ['AWS4-HMAC-SHA256', headers['x-amz-date'], scope, digest].join('\n')]
  const expected = steps.reduce((key, step) => createHmac('sha256', key).update(step).digest(), 'AWS4dummy/secret')
  const isCovered = Object.keys(headers).every((name) => !name.startsWith('x-amz-') || signed.includes(name))
  return isCovered && expected.toString('hex') === signature
}

const faults = {
  none: (incoming, outgoing) => forward(incoming, outgoing),
  busy: (_, outgoing) => outgoing.writeHead(503).end(refusal('SlowDown')),
  silent: () => {},
  // As S3 does, it repeats the request in its refusal.
  refuse({ headers }, outgoing) {
    const echo = `<Message>${headers.authorization}</Message><Request>${JSON.stringify(headers)}</Request>`
    outgoing.writeHead(403).end(refusal('AccessDenied', echo))
  },
  cut: (incoming, outgoing) =>
    forward(incoming, outgoing, async (answer) => {
      const body = Buffer.concat(await answer.toArray())
      outgoing.writeHead(answer.statusCode, answer.headers)
      outgoing.write(body.subarray(0, body.length / 2), () => outgoing.destroy())
    }),
  // The request is carried out, and its answer never comes.
  lost: (incoming, outgoing) =>
    forward(incoming, outgoing, (answer) => answer.resume().on('end', () => outgoing.destroy())),
  // It is passed on once the proxy is given another rule.
  async held(incoming, outgoing) {
    while (rule.fault === 'held') await sleep(5)
    forward(incoming, outgoing)
  },
  // These four answer 200 and do nothing.
  lateError: (_, outgoing) => outgoing.end(`\n  ${refusal('InvalidObjectState')}`),
  empty: (_, outgoing) => outgoing.end(),
  falseCopy: (_, outgoing) => outgoing.end('<CopyObjectResult><ETag>"false"</ETag></CopyObjectResult>'),
  keyRefused: (_, outgoing) => outgoing.end(`<DeleteResult>${refusal('AccessDenied')}</DeleteResult>`),
  // It takes a body at a megabyte a second.
  async slow(incoming, outgoing) {
    const chunks = []
    for await (const chunk of incoming) await sleep(chunk.length / 1000, chunks.push(chunk))
    forward(incoming, outgoing, relay, Buffer.concat(chunks))
  },
  // The bucket is in Ireland.
  elsewhere(incoming, outgoing) {
    if (incoming.headers.authorization.includes('/eu-west-1/')) return forward(incoming, outgoing)
    outgoing.writeHead(301, { 'x-amz-bucket-region': 'eu-west-1' }).end(refusal('PermanentRedirect'))
  },
  // The role has rights to `confined/out/*` alone.
  async confined(incoming, outgoing) {
    const { pathname, searchParams } = new URL(incoming.url, 'http://proxy')
    const body = Buffer.concat(await incoming.toArray())
    const keys = searchParams.has('delete')
      ? String(body).match(/(?<=<Key>)[^<]*/g)
      : [searchParams.get('prefix') ?? pathname.slice('/bucket/'.length)]
    if (keys.every((key) => key.startsWith('confined/out/'))) forward(incoming, outgoing, relay, body)
    else faults.refuse(incoming, outgoing)
  },
  // AWS's portal for single sign-on.
  portal(_, outgoing) {
    const keys = { accessKeyId: 'FROMSSO', secretAccessKey: 's', sessionToken: 't', expiration: Date.now() + 3_600_000 }
    outgoing.setHeader('content-type', 'application/json').end(JSON.stringify({ roleCredentials: keys }))
  },
}

const server = createServer(async (incoming, outgoing) => {
  const line = `${incoming.method} ${incoming.url}`
  const amazon = Object.entries(incoming.headers).filter(([name]) => name.startsWith('x-amz-'))
  const { range, authorization } = incoming.headers
  log.push([line, range, authorization, ...amazon.map((header) => header.join(':'))].map(String).join(' '))
  if (!isWellSigned(incoming)) return void outgoing.writeHead(403).end(refusal('SignatureDoesNotMatch'))
  const strikes = rule.pattern.test(line) && rule.skipped-- <= 0 && rule.times-- > 0
  rule.hasStruck ||= strikes
  try {
    await faults[strikes ? rule.fault : 'none'](incoming, outgoing)
  } catch {
    // The client has gone.
    outgoing.destroy()
  }
})
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`))

for await (const line of createInterface(process.stdin)) {
  const [fault, times, pattern, skipped = 0] = line.split('\t')
  while (fault === 'wait' && !rule.hasStruck) await sleep(5)
  console.log(JSON.stringify(log))
  log = []
  if (fault in faults) rule = { fault, times: Number(times), pattern: new RegExp(pattern), skipped: Number(skipped) }
}
process.exit()
