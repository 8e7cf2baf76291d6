// The pool of worker threads. They start when first needed, and an idle one does not keep the process alive.

import { join } from 'node:path'
import { SHARE_ENV, Worker } from 'node:worker_threads'

import { PairddError } from '../../common/errors'
import { ambientState } from '../../runtime/ambient'
import type { FromWorker, TaskBinary, ToWorker } from '../../runtime/messages'
import type { Task } from '../../runtime/script'
import { onBroadcastDropped, serializedBroadcast } from '../../shared/broadcast'

/** How long a cancelled task gets to notice, in milliseconds, before its worker is ended. */
const GRACE = 200
const CONNECTED_GRACE = 2000

export type WorkerReply = FromWorker | { readonly kind: 'died'; readonly cause: Error }

/** Gives what a worker must be sent of a broadcast. */
type BroadcastSource = (id: number) => unknown

class PooledWorker {
  isAlive = true
  readonly ambient = ambientState()
  readonly #thread: Worker
  readonly #broadcasts = new Set<number>()
  #binary: WeakRef<TaskBinary> | undefined
  #settle: ((reply: WorkerReply) => void) | undefined

  constructor() {
    if ((process as { permission?: { has(scope: string): boolean } }).permission?.has('worker') === false) {
      const remedy = 'Start Node with --allow-worker beside --permission'
      throw new PairddError(
        'ACCESS_DENIED',
        `This job needs worker threads, which Node's permission model denies. ${remedy}`,
      )
    }
    // The driver's flags are for its own script: a loader such as tsx would only slow the start.
    this.#thread = new Worker(join(__dirname, '..', '..', 'runtime', 'worker.js'), {
      execArgv: [],
      env: SHARE_ENV,
      workerData: this.ambient,
    })
    let cause: Error | undefined
    this.#thread.on('message', (reply: FromWorker) => this.#settle?.(reply))
    this.#thread.on('error', (error) => {
      this.isAlive = false
      cause = error instanceof Error ? error : new Error(String(error))
    })
    this.#thread.on('exit', (code) => {
      this.isAlive = false
      this.#settle?.({ kind: 'died', cause: cause ?? new Error(`it exited with code ${code}`) })
    })
    this.#thread.unref()
  }

  async run(binary: TaskBinary, task: Task, signal: AbortSignal, serialized: BroadcastSource): Promise<WorkerReply> {
    let timer: NodeJS.Timeout | undefined
    const abort = (): void => {
      this.#post({ kind: 'cancel' })
      timer = setTimeout(() => this.end(), binary.script.isConnected ? CONNECTED_GRACE : GRACE)
    }
    signal.addEventListener('abort', abort)
    this.#thread.ref()
    try {
      const fresh = binary.closure.broadcasts.filter((id) => !this.#broadcasts.has(id))
      const broadcasts = fresh.map((id) => [id, serialized(id)] as const)
      const last = this.#binary?.deref()
      const script = last === binary ? undefined : binary.script
      this.#post({
        kind: 'task',
        task,
        script,
        closure: last?.closure === binary.closure ? undefined : binary.closure,
        broadcasts,
      })
      if (last !== binary) this.#binary = new WeakRef(binary)
      for (const id of fresh) this.#broadcasts.add(id)
      return await new Promise((resolve) => {
        this.#settle = resolve
      })
    } finally {
      clearTimeout(timer)
      signal.removeEventListener('abort', abort)
      this.#settle = undefined
      this.#thread.unref()
    }
  }

  dropBroadcast(id: number): void {
    if (this.#broadcasts.delete(id)) this.#post({ kind: 'dropBroadcast', id })
  }

  /** A worker blocked in a system call ends only when that returns, so its task is not kept waiting for it. */
  end(): Promise<unknown> {
    this.isAlive = false
    const ended = this.#thread.terminate()
    const cause = new Error('it was stopped')
    return Promise.race([ended, new Promise((resolve) => setTimeout(resolve, GRACE).unref())]).then(() =>
      this.#settle?.({ kind: 'died', cause }),
    )
  }

  #post(message: ToWorker): void {
    this.#thread.postMessage(message)
  }
}

/** The caller limits how many tasks run at once, and so how many workers there are. */
export class WorkerPool {
  readonly #all = new Set<PooledWorker>()
  readonly #idle: PooledWorker[] = []
  readonly #connected = new Set<Promise<unknown>>()
  readonly #stopListening = onBroadcastDropped((id) => {
    for (const worker of this.#all) worker.dropBroadcast(id)
  })
  readonly #serialized: BroadcastSource

  constructor(serialized: BroadcastSource = serializedBroadcast) {
    this.#serialized = serialized
  }

  async run(binary: TaskBinary, task: Task, signal: AbortSignal): Promise<WorkerReply> {
    signal.throwIfAborted()
    const worker = this.#take()
    const running = worker.run(binary, task, signal, this.#serialized)
    if (binary.script.isConnected) this.#connected.add(running)
    try {
      return await running
    } finally {
      this.#connected.delete(running)
      this.#idle.push(worker)
    }
  }

  /** Starts workers until there are `count`. */
  start(count: number): void {
    while (this.#all.size < count) this.#idle.push(this.#add())
  }

  #add(): PooledWorker {
    const worker = new PooledWorker()
    this.#all.add(worker)
    return worker
  }

  #take(): PooledWorker {
    for (let worker = this.#idle.pop(); worker; worker = this.#idle.pop()) {
      if (worker.isAlive && worker.ambient === ambientState()) return worker
      if (worker.isAlive) void worker.end()
      this.#all.delete(worker)
    }
    return this.#add()
  }

  /** The caller has cancelled the running tasks. */
  async stop(): Promise<void> {
    this.#stopListening()
    if (this.#connected.size > 0) await Promise.allSettled(this.#connected)
    await Promise.all([...this.#all].map((worker) => worker.end()))
    this.#all.clear()
  }
}
