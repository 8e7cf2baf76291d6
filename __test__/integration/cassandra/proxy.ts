// Stands between a client and the real server, to watch their traffic and to break it.

import { once } from 'node:events'
import { type AddressInfo, connect, createServer, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'

const HEADER_BYTES = 9
const [ERROR, EXECUTE, BATCH] = [0x00, 0x0a, 0x0d]

interface ServerError {
  readonly code: number
  readonly message: string
}

export interface Proxy {
  readonly port: number
  connections: number
  open: number
  /** Pages asked for and writes sent. */
  requests: number
  mostUnanswered: number
  /** None of those reaches the server until this many have come. */
  gathers: number
  /** Told of the answer to each, from 1. It may `cut` the connection halfway through, `drop` it, or put an error in its place. */
  onAnswer: (nth: number) => 'cut' | 'drop' | ServerError | undefined
  /** Ends every connection, and takes no more. */
  goDown(): void
}

function eachFrame(socket: Socket, take: (frame: Buffer, stream: number) => void): void {
  let held = Buffer.alloc(0)
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk])
    while (held.length >= HEADER_BYTES && held.length >= HEADER_BYTES + held.readInt32BE(5)) {
      const frame = held.subarray(0, HEADER_BYTES + held.readInt32BE(5))
      held = held.subarray(frame.length)
      take(frame, frame.readInt16BE(2))
    }
  })
}

function errorInPlaceOf(answer: Buffer, { code, message }: ServerError): Buffer {
  const frame = Buffer.concat([answer.subarray(0, HEADER_BYTES), Buffer.alloc(6), Buffer.from(message)])
  // No flags.
  frame[1] = 0
  frame[4] = ERROR
  frame.writeInt32BE(frame.length - HEADER_BYTES, 5)
  frame.writeInt32BE(code, HEADER_BYTES)
  frame.writeUInt16BE(Buffer.byteLength(message), HEADER_BYTES + 4)
  return frame
}

/** For one test. */
export async function proxyTo(port: number): Promise<Proxy> {
  const clients = new Set<Socket>()
  const held: (() => void)[] = []
  let answers = 0
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ port, host: '127.0.0.1', noDelay: true })
    const unanswered = new Set<number>()
    proxy.connections++
    proxy.open = clients.add(client).size
    client.on('error', () => {})
    server.on('error', () => {})
    server.on('close', () => client.destroy())
    client.on('close', () => {
      server.destroy()
      clients.delete(client)
      proxy.open = clients.size
    })
    eachFrame(client, (frame, stream) => {
      if (frame[4] !== EXECUTE && frame[4] !== BATCH) return void server.write(frame)
      proxy.mostUnanswered = Math.max(proxy.mostUnanswered, unanswered.add(stream).size)
      held.push(() => server.write(frame))
      if (++proxy.requests >= proxy.gathers) for (const send of held.splice(0)) send()
    })
    eachFrame(server, (frame, stream) => {
      if (!client.writable) return
      const fate = unanswered.delete(stream) ? proxy.onAnswer(++answers) : undefined
      if (fate === 'cut') client.end(frame.subarray(0, frame.length >> 1))
      else if (fate !== 'drop') client.write(fate ? errorInPlaceOf(frame, fate) : frame)
    })
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const proxy: Proxy = {
    port: (listener.address() as AddressInfo).port,
    connections: 0,
    open: 0,
    requests: 0,
    mostUnanswered: 0,
    gathers: 0,
    onAnswer: () => undefined,
    goDown() {
      listener.close()
      for (const client of clients) client.destroy()
    },
  }
  onTestFinished(proxy.goDown)
  return proxy
}
