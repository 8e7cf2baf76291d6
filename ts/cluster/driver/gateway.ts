// The conversation with Spark's driver JVM. `Driver.java` is the other side.

import { join } from 'node:path'
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from 'node:worker_threads'
import { PairddError } from '../../common/errors'
import { type Field, frameOf, type Message, messageOf } from '../protocol/frames'
import { delayWarning, exitFailure, reportedFailure } from './failures'
import { launchOf, type SparkSettings } from './launch'
import type { Delay, Relayed, RelaySettings } from './relay'

/** The number of no request. A failure under it is the whole application's. */
const APPLICATION = 0

export interface Request {
  /** Shown on Spark's own page. */
  readonly description: string
  readonly fields: readonly Field[]
  readonly signal?: AbortSignal
  /** Told of the messages for this request before its last. If it throws, the request is cancelled. */
  onProgress?(name: string, fields: readonly Buffer[]): void
}

interface Pending extends Pick<Request, 'onProgress'> {
  resolve(answer: string): void
  reject(error: unknown): void
}

export class Gateway {
  readonly #master: string
  readonly #onNews: (message: Message) => void
  readonly #thread: Worker
  readonly #port: MessagePort
  readonly #posted = new Int32Array(new SharedArrayBuffer(4))
  readonly #pending = new Map<number, Pending>()
  readonly #warned = new Set<Delay>()
  readonly #exited: Promise<void>
  #onExit = (): void => undefined
  #lastRequest = APPLICATION
  #lastWords: unknown
  #failure: PairddError | undefined

  /** Starts the JVM. `onNews` is told of the messages that belong to no request. */
  constructor(settings: SparkSettings, onNews: (message: Message) => void) {
    const { settings: first, ...launch } = launchOf(settings)
    const { port1, port2 } = new MessageChannel()
    const workerData: RelaySettings = { ...launch, port: port2, posted: this.#posted }
    this.#master = settings.master
    this.#onNews = onNews
    this.#exited = new Promise((resolve) => {
      this.#onExit = resolve
    })
    this.#thread = new Worker(join(__dirname, 'relay.js'), { workerData, transferList: [port2], execArgv: [] })
    this.#thread.on('error', (error) => this.#receive({ kind: 'exited', log: String(error) })).unref()
    this.#port = port1.on('message', (relayed: Relayed) => this.#receive(relayed))
    this.#port.unref()
    this.send(['start', ...Object.entries(first).flat()])
  }

  /** For a message that has no answer. They are handled in order. */
  send(fields: readonly Field[]): void {
    if (this.#failure) return
    const frame = frameOf(fields)
    this.#port.postMessage(frame, [frame.buffer as ArrayBuffer])
  }

  ask(request: Request): Promise<string> {
    return new Promise((resolve, reject) => this.#start(request, resolve, reject))
  }

  /** Blocks until the answer has come. */
  askNow(request: Request): string {
    let settle: (() => string) | undefined
    this.#start(
      request,
      (answer) => {
        settle = () => answer
      },
      (error) => {
        settle = () => {
          throw error
        }
      },
    )
    while (!settle) {
      const seen = Atomics.load(this.#posted, 0)
      const received = receiveMessageOnPort(this.#port)
      if (received) this.#receive(received.message)
      else Atomics.wait(this.#posted, 0, seen)
    }
    return settle()
  }

  /** Resolves when the JVM has ended. */
  stop(): Promise<void> {
    if (!this.#failure) {
      this.#fail(new PairddError('CONTEXT_STOPPED', 'This SparkContext has been stopped. Create a new one'))
      this.#port.postMessage(null)
      this.#port.ref()
    }
    return this.#exited
  }

  #start(
    { description, fields, signal, onProgress }: Request,
    resolve: Pending['resolve'],
    reject: Pending['reject'],
  ): void {
    signal?.throwIfAborted()
    if (this.#failure) throw this.#failure
    const id = ++this.#lastRequest
    const abort = (): void => this.#cancel(id, signal?.reason)
    const leave =
      <T>(settle: (value: T) => void) =>
      (value: T): void => {
        signal?.removeEventListener('abort', abort)
        this.#pending.delete(id)
        // An idle context does not keep the process alive.
        if (this.#pending.size === 0) this.#port.unref()
        settle(value)
      }
    signal?.addEventListener('abort', abort)
    this.#pending.set(id, { resolve: leave(resolve), reject: leave(reject), onProgress })
    this.#port.ref()
    this.send(['request', id, description, ...fields])
  }

  #cancel(id: number, reason: unknown): void {
    this.send(['cancel', id])
    this.#pending.get(id)?.reject(reason)
  }

  #fail(failure: PairddError): void {
    this.#failure ??= failure
    for (const pending of this.#pending.values()) pending.reject(this.#failure)
  }

  #receive(relayed: Relayed): void {
    if (relayed.kind === 'message') this.#dispatch(messageOf(relayed.body))
    else if (relayed.kind === 'waiting') this.#warnOfWaiting(relayed.cause)
    else {
      this.#fail(exitFailure(this.#master, relayed.log, this.#lastWords))
      this.#port.close()
      void this.#thread.terminate()
      this.#onExit()
    }
  }

  #dispatch(message: Message): void {
    const { name, fields } = message
    if (name === 'report' || name === 'started') {
      this.#onNews(message)
      return
    }
    const [id, rest] = [Number(fields[0]), fields.slice(1)]
    const pending = this.#pending.get(id)
    try {
      if (id === APPLICATION) this.#lastWords = reportedFailure(String(rest[0]), rest[1])
      else if (name === 'done') pending?.resolve(String(rest[0]))
      else if (name === 'failed') pending?.reject(reportedFailure(String(rest[0]), rest[1]))
      else pending?.onProgress?.(name, rest)
    } catch (error) {
      this.#cancel(id, error)
    }
  }

  #warnOfWaiting(cause: Delay): void {
    if (!this.#warned.has(cause)) process.emitWarning(delayWarning(this.#master, cause), 'PairddWarning')
    this.#warned.add(cause)
  }
}
