// One context's Spark application. Its JVM starts when something is first asked of it.

import { deserialize } from 'node:v8'
import type { Attachment } from '../../backend/backend'
import { PairddError } from '../../common/errors'
import { unlessAborted } from '../../common/waiting'
import type { HadoopSpec } from '../../lineage/node'
import type { Message } from '../protocol/frames'
import type { Report } from '../protocol/tasks'
import { Gateway } from './gateway'
import { Graph } from './graph'
import { HadoopFormats } from './hadoop'
import type { SparkSettings } from './launch'
import { Parallelism } from './parallelism'
import { RUNTIME, runtimeFiles } from './runtime-files'

/** Who is told of a stage's tasks. */
export interface StageListener {
  taskStarted(position: number): void
  taskFinished(report: Report): void
}

export class Application {
  readonly graph: Graph = new Graph(() => this.gateway)
  readonly hadoop: HadoopFormats = new HadoopFormats(() => this.gateway, this.graph)
  readonly parallelism: Parallelism
  /** All that tasks have spilled, in bytes. */
  spilled = 0
  /** As of the last task to start. */
  cores: number | undefined

  readonly #settings: SparkSettings
  readonly #attachments: ReadonlyMap<string, Attachment>
  readonly #sent = new Map<string, Promise<unknown>>()
  readonly #listeners = new Map<number, WeakRef<StageListener>>()
  readonly #unreachable = new FinalizationRegistry<number>((id) => this.#listeners.delete(id))
  #gateway: Gateway | undefined
  #isStopped = false

  constructor(settings: SparkSettings, attachments: ReadonlyMap<string, Attachment>) {
    this.#settings = settings
    this.#attachments = attachments
    this.parallelism = new Parallelism(() => this.gateway, settings.conf)
  }

  get gateway(): Gateway {
    if (this.#gateway) return this.#gateway
    if (this.#isStopped)
      throw new PairddError('CONTEXT_STOPPED', 'This SparkContext has been stopped. Create a new one')
    this.#gateway = new Gateway(this.#settings, (message) => this.#hear(message))
    return this.#gateway
  }

  hadoopInput(spec: HadoopSpec): { countPartitions(): number; list(): Promise<void> } {
    const partitions = this.hadoop.partitionsOf(spec)
    return { countPartitions: () => partitions.now(), list: () => partitions.learn() }
  }

  listen(stage: number, listener: StageListener): void {
    this.#listeners.set(stage, new WeakRef(listener))
    this.#unreachable.register(listener, stage)
  }

  /** Has Spark distribute pairdd, and whatever has been attached since the last job. */
  async sendFiles(signal: AbortSignal): Promise<void> {
    if (!this.#sent.has(RUNTIME)) this.#send(RUNTIME, runtimeFiles())
    for (const [name, attachment] of this.#attachments) if (!this.#sent.has(name)) this.#send(name, attachment)
    await unlessAborted(Promise.all(this.#sent.values()), signal)
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    this.graph.stopListening()
    await this.#gateway?.stop()
  }

  #send(name: string, attachment: Attachment): void {
    const fields =
      attachment.kind === 'path' ? ['addFile', attachment.path] : ['addDirectory', name, ...attachment.files.flat()]
    const sending = this.gateway.ask({ description: name, fields })
    this.#sent.set(name, sending)
    sending.catch(() => this.#sent.delete(name))
  }

  #hear({ name, fields }: Message): void {
    if (name === 'started') {
      this.cores = Number(fields[2])
      this.#listeners.get(Number(fields[0]))?.deref()?.taskStarted(Number(fields[1]))
      return
    }
    const report: Report = deserialize(fields[0])
    this.spilled += report.spilled
    this.#listeners.get(report.stage)?.deref()?.taskFinished(report)
  }
}
