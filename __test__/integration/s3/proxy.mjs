// Stands between the engine and the S3 server, and misbehaves as it is told. It is a process of its own because
// listing files holds up the thread of the test.
//
// `<fault> <times> <pattern>` applies a fault to the next requests whose method and URL match, and `log` changes
// nothing. Each is answered with the requests since the last, as JSON.

import { createServer, request } from 'node:http'
import { createInterface } from 'node:readline'

let rule = { fault: 'none', times: 0, pattern: /./ }
let log = []

function forward(incoming, outgoing, relay = (answer) => answer.pipe(outgoing)) {
  const { method, headers } = incoming
  const onward = request(process.argv[2] + incoming.url, { method, headers }, (answer) => {
    outgoing.writeHead(answer.statusCode, answer.headers)
    relay(answer)
  })
  incoming.pipe(onward.on('error', () => outgoing.destroy()))
}

const faults = {
  none: forward,
  busy: (_, outgoing) => outgoing.writeHead(503).end('<Error><Code>SlowDown</Code></Error>'),
  silent: () => {},
  // As S3 does, it repeats the request in its refusal.
  refuse: ({ headers }, outgoing) =>
    outgoing
      .writeHead(403)
      .end(
        `<Error><Code>AccessDenied</Code><Message>${headers.authorization}</Message>${JSON.stringify(headers)}</Error>`,
      ),
  cut: (incoming, outgoing) =>
    forward(incoming, outgoing, async (answer) => {
      const body = Buffer.concat(await answer.toArray())
      outgoing.write(body.subarray(0, body.length / 2), () => outgoing.destroy())
    }),
}

const server = createServer((incoming, outgoing) => {
  const line = `${incoming.method} ${incoming.url}`
  log.push(`${line} ${incoming.headers.range} ${incoming.headers.authorization}`)
  faults[rule.pattern.test(line) && rule.times-- > 0 ? rule.fault : 'none'](incoming, outgoing)
})
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`))

for await (const line of createInterface(process.stdin)) {
  const [fault, times, pattern] = line.split('\t')
  console.log(JSON.stringify(log))
  log = []
  if (fault !== 'log') rule = { fault, times: Number(times), pattern: new RegExp(pattern) }
}
process.exit()
